"""Workers on this machine."""

import gc
import multiprocessing
import os
import signal
import tempfile
import threading
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any

from sim_bridge.workers.base import Call, OnProgress, OnResult, Workers
from sim_bridge.world.sumo_process import SumoError

_progress: tuple[Any, int] | None = None  # In a worker: the shared array, and its own place in it.


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def report_progress(fraction: float) -> None:
    """From inside a call: how much of it is done."""
    if _progress:
        array, index = _progress
        array[index] = fraction


@dataclass(frozen=True)
class Processes(Workers):
    count: int

    def _run(
        self,
        function: Callable[..., Any],
        calls: Sequence[Call],
        on_result: OnResult,
        on_progress: OnProgress,
    ) -> None:
        context, waiting = _context(function), list(range(len(calls)))[::-1]
        progress = context.RawArray("d", len(calls))
        running: dict[Any, tuple[Any, int]] = {}
        with tempfile.TemporaryDirectory(prefix="rsu-workers-", ignore_cleanup_errors=True) as scratch:
            try:
                while waiting or running:
                    while waiting and len(running) < self.count:
                        index, (answer, pipe) = waiting.pop(), context.Pipe(duplex=False)
                        arguments = function, calls[index], scratch, (progress, index), pipe
                        worker = context.Process(target=_work, args=arguments)
                        with pipe:
                            worker.start()
                        running[answer] = worker, index
                    for answer in wait(list(running), timeout=0.25):
                        worker, index = running.pop(answer)
                        on_result(index, _collect(answer, worker, calls[index]))
                        progress[index] = 1.0
                    on_progress(sum(progress))
            finally:
                for worker, _ in running.values():
                    worker.kill()
                    worker.join()


def _context(function: Callable[..., Any]) -> Any:
    """Where it can, a new process is forked from one that has made the imports already."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([function.__module__, "libsumo", "sim_bridge.cli", "sim_bridge.run"])
    return context


def _collect(answer: Any, worker: Any, call: Call) -> Any:
    with answer:
        try:
            result, error = answer.recv()
        except EOFError, OSError:
            worker.join()
            how = f"signal {-worker.exitcode}" if worker.exitcode < 0 else f"exit code {worker.exitcode}"
            raise SumoError(f"SUMO crashed or was killed ({how}) on {call[0]!s:.200}") from None
    worker.join()
    if error:
        raise error
    return result


def _work(
    function: Callable[..., Any], call: Call, scratch: str, progress: tuple[Any, int], answer: Connection
) -> None:
    global _progress
    _progress = progress
    tempfile.tempdir = scratch  # The parent clears it, even after a crash.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # A run makes many short-lived objects and few cycles, so the collector can rest.
    gc.set_threshold(50_000)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        answer.send((function(*call), None))
    except Exception as error:
        error.add_note(traceback.format_exc())  # A traceback does not pickle.
        answer.send((None, error))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)

"""Running jobs on every core, and keeping each result as it comes."""

import gc
import multiprocessing
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from sim_bridge.cache import cache_root
from sim_bridge.study.jobs import Job, Result
from sim_bridge.world.sumo_process import SumoError
from v2x_messages.errors import InputError

Progress = Callable[[str, float, int], None]  # What is being done, the runs done, and their number.


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Runner:
    """Results are kept in `folder`, so an interrupted study resumes.

    Each run has a process of its own, because libsumo keeps some state from one simulation to the next, and
    may crash. A script that uses this needs the usual `if __name__ == "__main__"` guard.
    """

    folder: Path = field(default_factory=lambda: cache_root() / "runs")
    workers: int = field(default_factory=cores)
    on_progress: Progress = lambda *_: None

    def results(self, jobs: Sequence[Job], title: str = "Runs") -> list[Result]:
        jobs = [job.essential() for job in jobs]
        inputs = {scenario: scenario.fingerprint() for scenario in {job.scenario for job in jobs}}
        paths = [self.folder / f"{job.key(inputs[job.scenario])}.json" for job in jobs]
        known = {path: result for path in paths if (result := Result.load(path))}
        missing = {path: job for path, job in zip(paths, jobs, strict=True) if path not in known}
        stored, total = len(known), len(known) + len(missing)
        title = f"{title}, {total - stored} to make and {stored} kept"
        self.on_progress(title, stored, total)
        if missing:
            _run_apart(missing, self.workers, lambda done: self.on_progress(title, stored + done, total))
        for path in missing:
            if not (result := Result.load(path)):
                raise InputError(f"{path} vanished during the study; run it again")
            known[path] = result
        return [known[path] for path in paths]


def _context() -> Any:
    """Where it can, a new process is forked from one that has made the imports already."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["sim_bridge.study.comparison", "libsumo", "sim_bridge.cli"])
    return context


def _run_apart(jobs: dict[Path, Job], workers: int, report: Callable[[float], None]) -> None:
    context, waiting = _context(), list(enumerate(jobs.items()))[::-1]
    progress = context.RawArray("d", len(jobs))
    running: dict[Any, tuple[Any, Job]] = {}
    with tempfile.TemporaryDirectory(prefix="rsu-study-", ignore_cleanup_errors=True) as scratch:
        try:
            while waiting or running:
                while waiting and len(running) < workers:
                    index, (path, job) = waiting.pop()
                    answer, pipe = context.Pipe(duplex=False)
                    worker = context.Process(target=_work, args=(job, path, scratch, progress, index, pipe))
                    with pipe:
                        worker.start()
                    running[answer] = worker, job
                for answer in wait(list(running), timeout=0.25):
                    _collect(answer, *running.pop(answer))
                report(sum(progress))
        finally:
            for worker, _ in running.values():
                worker.kill()
                worker.join()


def _collect(answer: Any, worker: Any, job: Job) -> None:
    with answer:
        try:
            problem = answer.recv()
        except EOFError:
            worker.join()
            how = f"signal {-worker.exitcode}" if worker.exitcode < 0 else f"exit code {worker.exitcode}"
            raise SumoError(
                f"SUMO crashed or was killed ({how}) on seed {job.seed} with {job.advice or 'no advice'}; "
                "finished runs are kept for the next try"
            ) from None
    worker.join()
    if problem:
        raise InputError(problem)


def _work(job: Job, path: Path, scratch: str, progress: Any, index: int, answer: Connection) -> None:
    tempfile.tempdir = scratch  # The parent clears it, even after a crash.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # A run makes many short-lived objects and few cycles, so the collector can rest.
    gc.set_threshold(50_000)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        job.run(lambda world: progress.__setitem__(index, world.progress)).save(path)
    except InputError as error:
        answer.send(str(error))
    else:
        answer.send(None)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)

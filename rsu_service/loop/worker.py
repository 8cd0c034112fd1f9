"""The one thread that owns the engine: receive, step, publish, answer."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from rsu_service.loop.cycle import Clock, Cycle, Post
from rsu_service.turns import turn
from v2x_messages.outbound import Advisory

STUCK_AFTER = 10.0
LONG_TURN = 0.5  # Past this, questions no longer wait for a backlog of ticks.

log = logging.getLogger(__name__)


class Worker:
    """Runs `on_cycle` for each of the clock's cycles. In between come `each_second` and others' questions."""

    def __init__(
        self, clock: Clock, on_cycle: Callable[[Cycle], None], each_second: Callable[[], None]
    ) -> None:
        self._clock, self._on_cycle, self._each_second = clock, on_cycle, each_second
        self._posts: deque[Post] = deque()
        self._questions: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._wake = threading.Event()
        self._stopping = False
        self._heartbeat = time.monotonic()
        self._thread = threading.Thread(target=self._run, name="engine", daemon=True)

    def start(self) -> None:
        self._heartbeat = time.monotonic()
        self._thread.start()

    def stop(self) -> bool:
        """True once the thread has let go of the engine."""
        self._stopping = True
        self.wake()
        self._thread.join(timeout=3.0)
        return not self.alive

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def stuck(self) -> bool:
        return time.monotonic() - self._heartbeat > STUCK_AFTER

    def wake(self) -> None:
        self._wake.set()

    def post(self, post: Post) -> Future[Advisory]:
        self._posts.append(post)
        self.wake()
        return post.answer

    def ask[Answer](self, question: Callable[[], Answer]) -> Future[Answer]:
        """Run `question` between two cycles, so that it sees the engine whole."""
        answer: Future[Answer] = Future()
        self._questions.append((question, answer))
        self.wake()
        return answer

    def _run(self) -> None:
        second = time.monotonic() // 1
        try:
            while not self._stopping:
                self._wake.wait(self._clock.patience())
                self._wake.clear()
                self._turn()
                if second != (second := time.monotonic() // 1):
                    self.ask(self._each_second)
        except Exception:
            log.exception("the engine thread has died")

    def _turn(self) -> None:
        started = self._heartbeat = time.monotonic()
        # What was asked before this turn is answered after its cycles, so it sees every earlier tick.
        asked = len(self._questions)
        posts = [self._posts.popleft() for _ in range(len(self._posts))]
        for cycle in self._clock.cycles(
            [post for post in posts if post.answer.set_running_or_notify_cancel()]
        ):
            with turn():
                self._on_cycle(cycle)
            self._heartbeat = time.monotonic()
            if self._stopping:
                return
            if self._heartbeat - started > LONG_TURN:
                self._answer(len(self._questions))
                asked = 0
        self._answer(asked)

    def _answer(self, count: int) -> None:
        for _ in range(count):
            question, answer = self._questions.popleft()
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(question())
                except Exception as error:
                    answer.set_exception(error)

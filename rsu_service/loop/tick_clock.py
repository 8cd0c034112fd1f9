"""A simulator's clock. What each cycle holds depends on the order of the messages alone."""

import time
from collections import deque
from collections.abc import Iterator, Sequence

from rsu_service.limits import LIMITS
from rsu_service.loop.cycle import Cycle, Post, payload_bytes
from rsu_service.loop.intake import parse
from rsu_service.loop.rejections import Rejections
from rsu_service.mqtt import Message
from v2x_messages.errors import Rejected
from v2x_messages.inbound import Tick

_BATCHES_AHEAD = 16  # Beyond these, a simulator that does not wait for `done` queues at the broker.


class TickClock:
    def __init__(self, tick_topic: str, rejections: Rejections) -> None:
        self._tick_topic, self._rejections = tick_topic, rejections
        self._batches: deque[tuple[float, list[Message]]] = deque()
        self._waiting: list[Message] = []
        self._waiting_bytes = 0
        self._now: float | None = None
        self._ticked = False

    def put(self, messages: list[Message]) -> bool:
        self._batches.append((time.monotonic(), messages))
        return not self.has_room() or self._tick_topic in [message.topic for message in messages]

    def has_room(self) -> bool:
        return (
            len(self._batches) < _BATCHES_AHEAD
            or sum(len(batch) for _, batch in self._batches.copy()) < LIMITS.backlog
        )

    def patience(self) -> float:
        return 0.0 if self._batches else 0.1

    def cycles(self, posts: Sequence[Post]) -> Iterator[Cycle]:
        for _ in range(len(self._batches)):
            arrived, batch = self._batches.popleft()
            for message in batch:
                if message.topic != self._tick_topic:
                    self._keep(message)
                elif (now := self._read_tick(message)) is not None:
                    self._now, self._ticked = now, True
                    yield Cycle(now, self._take(), arrived, is_tick=True)
        for post in posts:
            self._now = self._time_for(post.report.time)
            yield Cycle(self._now, self._take(), post.arrived, [post])

    def _time_for(self, stamp: float) -> float:
        """A post is answered for its own time, so it moves the clock on, but not by a wild stamp."""
        if self._now is None or (not self._ticked and abs(stamp - self._now) > LIMITS.post_lead):
            return stamp
        return stamp if self._now < stamp <= self._now + LIMITS.post_lead else self._now

    def _keep(self, message: Message) -> None:
        size = payload_bytes((message,))
        if len(self._waiting) < LIMITS.waiting_for_tick and self._waiting_bytes < LIMITS.waiting_bytes:
            self._waiting.append(message)
            self._waiting_bytes += size
        else:
            self._rejections.add("overload", f"too much waits for a tick; send one on {self._tick_topic}")

    def _take(self) -> list[Message]:
        messages, self._waiting, self._waiting_bytes = self._waiting, [], 0
        return messages

    def _read_tick(self, message: Message) -> float | None:
        try:
            return parse(Tick, message.payload).time
        except Rejected as rejection:
            self._rejections.add(rejection.reason, str(rejection), message.topic)
            return None

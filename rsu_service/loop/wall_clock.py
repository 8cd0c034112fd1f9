"""The wall clock: a cycle every few milliseconds, on a backlog that sheds old vehicle reports first."""

import math
import threading
import time
from collections import Counter, deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import compress
from operator import not_

from rsu_service.limits import LIMITS
from rsu_service.loop.cycle import Cycle, Post, payload_bytes
from rsu_service.loop.rejections import Rejections
from rsu_service.mqtt import Message
from rsu_service.mqtt.client import BATCH
from v2x_messages.standards.edge import vehicle_key
from v2x_messages.topics import Topics

BUSY_PERIOD = 0.02  # A cycle has a fixed cost, so reports are gathered for this long.
SIGNAL_PERIOD = 0.005  # A signal's report may end everyone's advice, so it waits less.
IDLE_PERIOD = 0.1  # Advice is renewed and withdrawn on this timer when nothing arrives.
CATCH_UP = 0.25  # The longest that the engine rests while the network thread is behind.
TRICKLE = 20  # Messages in one read.


class WallClock:
    def __init__(self, topics: Topics, rejections: Rejections) -> None:
        self._cam, self._roadside = topics.of("cam", ""), (topics.of("spat", ""), topics.of("detector", ""))
        self._rejections = rejections
        self._lock = threading.Lock()
        self._vehicles: list[Message] = []
        self._keys: list[Hashable] = []  # Whose each of them is.
        self._signals: deque[Message] = deque()  # And detectors.
        self._signal_bytes = self._vehicle_bytes = 0
        self._shed_at = LIMITS.backlog
        self._trickled = self._behind = False
        self._arrived: float | None = None
        self._last_cycle = self._last_end = time.monotonic()
        self._rate = _StationRate(rejections)

    def put(self, messages: list[Message]) -> bool:
        cam = self._cam
        keys = [
            message[0] if message[0].startswith(cam) else self._key_on_other_topic(message)
            for message in messages
        ]
        vehicles = list(compress(messages, keys))
        if vehicles:
            self._trickled, self._behind = len(messages) < TRICKLE, len(messages) >= BATCH
        with self._lock:
            self._arrived = self._arrived or time.monotonic()
            for signal in compress(messages, map(not_, keys)):
                self._keep_signal(signal)
            self._keys += filter(None, keys)
            self._vehicles += vehicles
            self._vehicle_bytes += payload_bytes(vehicles)
            if len(self._vehicles) > 2 * self._shed_at or self._vehicle_bytes > LIMITS.waiting_bytes:
                self._shed()
        return len(vehicles) < len(messages)

    def _key_on_other_topic(self, message: Message) -> Hashable | None:
        if message.topic.startswith(self._roadside):
            return None
        _, found, rest = message.payload.partition(b'"station_id"')
        return found + rest[:300].partition(b",")[0] if found else vehicle_key(message.payload)

    def _keep_signal(self, message: Message) -> None:
        self._signals.append(message)
        self._signal_bytes += payload_bytes((message,))
        while len(self._signals) > LIMITS.waiting_signals or self._signal_bytes > LIMITS.waiting_bytes:
            self._signal_bytes -= payload_bytes((self._signals.popleft(),))
            self._rejections.add("overload", "signal reports arrive faster than they can be handled")

    def _shed(self) -> None:
        """Keep each vehicle's newest report; if that is still too much, the latest vehicles'."""
        newest = dict(zip(self._keys, self._vehicles, strict=True))
        keys, kept = (
            list(newest)[-LIMITS.waiting_vehicles :],
            list(newest.values())[-LIMITS.waiting_vehicles :],
        )
        while (size := payload_bytes(kept)) > LIMITS.waiting_bytes // 2:
            del keys[: len(kept) // 4 + 1], kept[: len(kept) // 4 + 1]
        if dropped := len(self._vehicles) - len(kept):
            self._rejections.add("overload", "only each vehicle's newest report is kept", count=dropped)
        self._keys, self._vehicles, self._vehicle_bytes = keys, kept, size
        self._shed_at = max(LIMITS.backlog, len(kept))

    def has_room(self) -> bool:
        """After a trickle, let messages gather in the socket: waking for each costs more than reading it."""
        trickled, self._trickled = self._trickled, False
        return not trickled

    def patience(self) -> float:
        remaining = self._due(BUSY_PERIOD) - time.monotonic()
        return min(max(remaining, 0.0), BUSY_PERIOD) if self._arrived or remaining > 0 else BUSY_PERIOD / 2

    def _due(self, period: float) -> float:
        # The two threads share one core, and a cycle is wasted on reports whose successors are still unread.
        if self._behind:
            return self._last_end + CATCH_UP
        return min(self._last_cycle + period, self._last_end + SIGNAL_PERIOD if self._signals else math.inf)

    def cycles(self, posts: Sequence[Post]) -> Iterator[Cycle]:
        started = time.monotonic()
        if not posts and started < self._due(BUSY_PERIOD if self._arrived else IDLE_PERIOD):
            return
        self._last_cycle, self._behind = started, False
        with self._lock:
            if len(self._vehicles) > LIMITS.backlog:
                self._shed()
            vehicles = zip(self._keys, self._vehicles, strict=True)
            signals, arrived = self._signals, self._arrived
            self._keys, self._vehicles, self._signals, self._arrived = [], [], deque(), None
            self._signal_bytes = self._vehicle_bytes = 0
        messages = [*signals, *self._rate.admit(vehicles, started)]
        yield Cycle(time.time(), messages, arrived or (posts[0].arrived if posts else None), posts)
        self._last_end = time.monotonic()


class _StationRate:
    """Holds back a station that sends too often. Its newest report goes through in the next second."""

    def __init__(self, rejections: Rejections) -> None:
        self._rejections = rejections
        self._second = 0
        self._counts: Counter[Hashable] = Counter()
        self._held: dict[Hashable, Message] = {}

    def admit(self, vehicles: Iterable[tuple[Hashable, Message]], now: float) -> list[Message]:
        admitted: list[Message] = []
        if int(now) != self._second:
            admitted += self._held.values()
            self._second, self._counts, self._held = int(now), Counter(), {}
        counts, limit = self._counts, LIMITS.reports_per_station_second
        for key, message in vehicles:
            counts[key] = count = counts.get(key, 0) + 1
            if count <= limit:
                admitted.append(message)
                continue
            if key in self._held:
                self._rejections.add("rate_limited", f"over {limit} reports a second", message.topic)
            self._held[key] = message
        return admitted

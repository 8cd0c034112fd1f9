"""What a clock hands to the worker."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Protocol

from rsu_service.mqtt import Message
from v2x_messages.inbound import VehicleReport
from v2x_messages.outbound import Advisory


@dataclass(frozen=True)
class Post:
    """A report that came over REST, and waits for its answer."""

    report: VehicleReport
    message: Message
    answer: Future[Advisory] = field(default_factory=Future)
    arrived: float = field(default_factory=time.monotonic)


@dataclass(frozen=True)
class Cycle:
    """One engine step. `arrived` is the monotonic time from which its latency counts."""

    now: float
    messages: list[Message]
    arrived: float | None = None
    posts: Sequence[Post] = ()
    is_tick: bool = False


class Clock(Protocol):
    """`put` and `has_room` are for the network thread, the rest for the worker."""

    def put(self, messages: list[Message]) -> bool:
        """Keep the messages. True if the worker should wake now."""

    def has_room(self) -> bool: ...

    def patience(self) -> float:
        """Seconds for which the worker may sleep."""

    def cycles(self, posts: Sequence[Post]) -> Iterator[Cycle]:
        """The cycles that are due. They take in all the posts."""


def payload_bytes(messages: Sequence[Message]) -> int:
    return sum([len(topic) + len(payload) for topic, payload, _ in messages])

"""The air that vehicle reports and advisories cross."""

import math
import random
from collections import deque
from collections.abc import Iterable

EPSILON = 1e-4


class Channel[Message]:
    """One direction of the radio: it loses some messages and holds the rest for a time."""

    def __init__(self, delay: float, loss: float, seed: str) -> None:
        self._delay, self._loss, self._chance = delay, loss, random.Random(seed)
        self._under_way: deque[tuple[float, list[Message]]] = deque()

    def send(self, messages: Iterable[Message], now: float) -> None:
        kept = [message for message in messages if not self._loss or self._chance.random() >= self._loss]
        self._under_way.append((now + self._delay, kept))

    def receive(self, now: float) -> list[Message]:
        arrived: list[Message] = []
        while self._under_way and self._under_way[0][0] <= now + EPSILON:
            arrived += self._under_way.popleft()[1]
        return arrived


def delays(delay: float, step_length: float) -> tuple[float, float]:
    """The delay up and down in whole steps, such that the round trip is rounded up only once."""
    up, both = (math.ceil(seconds / step_length - EPSILON) * step_length for seconds in (delay, 2 * delay))
    return up, both - up

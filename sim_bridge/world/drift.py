"""An error that wanders slowly."""

import math
import random


class Drift:
    """Three waves of random period and phase. It depends on time alone, so both runs of a pair share it."""

    def __init__(self, chance: random.Random, deviation: float, periods: tuple[float, float]) -> None:
        self._height = deviation * math.sqrt(2 / 3)
        self._waves = [(math.tau / chance.uniform(*periods), chance.uniform(0, math.tau)) for _ in range(3)]

    def at(self, time: float) -> float:
        (a, p), (b, q), (c, r) = self._waves
        return self._height * (math.sin(a * time + p) + math.sin(b * time + q) + math.sin(c * time + r))

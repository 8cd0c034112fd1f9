"""A share that is learned on site, case by case."""

import math
from dataclasses import dataclass


@dataclass(slots=True)
class FadingShare:
    """It starts at `assumed`, which counts as `weight` cases. Each new case keeps `memory` of the past."""

    assumed: float
    weight: float
    memory: float
    hits: float = 0.0
    cases: float = 0.0

    @property
    def share(self) -> float:
        return (self.hits + self.weight * self.assumed) / (self.cases + self.weight)

    def add(self, hit: bool) -> None:
        self.hits, self.cases = self.memory * self.hits + hit, self.memory * self.cases + 1

    def learned(self) -> list[float]:
        return [round(self.hits, 3), round(self.cases, 3)]

    def restore(self, learned: list[float]) -> None:
        hits, cases = learned
        if not 0 <= hits <= cases < math.inf:
            raise ValueError("not a learned share")
        self.hits, self.cases = hits, cases

"""Rear-end risk from shock-wave area, by the model of Essa and Sayed (2018)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class RiskParameters:
    """Conflicts are those with a time to collision of 1.5 s or less."""

    volume_exponent: float = 0.706
    constant: float = -1.797
    area_weight: float = 0.501
    largest_area: float = 3.93  # The most in their data, km·s. The exponential is not carried beyond it.
    standing_speed: float = 1.4
    spacing: float = 7.5
    longest_cycle: float = 600.0


RISK = RiskParameters()


def shockwave_area(
    speeds: Iterable[float],
    seconds: float,
    spacing: float = RISK.spacing,
    standing: float = RISK.standing_speed,
) -> float:
    """The km·s that vehicles at these speeds add in `seconds`. Summed over a cycle, it is a lane's area.

    The area between the wave that forms a queue and the wave that frees it is the road that standing vehicles
    fill, over time.
    """
    return sum(speed < standing for speed in speeds) * spacing * seconds / 1000


def expected_conflicts(volume: float, area: float) -> float:
    """Rear-end conflicts in one lane and cycle, from its vehicles and its shock-wave area in km·s."""
    exponent = RISK.constant + RISK.area_weight * min(area, RISK.largest_area)
    return math.pow(volume, RISK.volume_exponent) * math.exp(exponent)


@dataclass(frozen=True, slots=True)
class Cycle:
    """One lane, from the end of one green to the end of the next."""

    end: float
    seconds: float
    volume: float
    area: float

    @property
    def conflicts(self) -> float:
        return expected_conflicts(self.volume, self.area)


class CycleMeter:
    """Adds up a lane's present cycle, and keeps the last whole one."""

    def __init__(self) -> None:
        self.area = self.volume = 0.0  # So far in this cycle.
        self._last: Cycle | None = None
        self._began: float | None = None
        self._now = math.inf
        self._green = False

    def advance(
        self, now: float, green: bool, known: bool, standing_metres: float, unseen_rate: float
    ) -> None:
        """Move to `now`. A cycle in which the colour was not always `known` is dropped."""
        elapsed, self._now = now - self._now, now
        if elapsed > 0:
            self.area += standing_metres * elapsed / 1000
            self.volume += unseen_rate * elapsed
        if not known:
            self._began, self.area, self.volume = None, 0.0, 0.0
        elif self._green and not green:
            if self._began is not None and 0 < now - self._began <= RISK.longest_cycle:
                self._last = Cycle(now, now - self._began, self.volume, self.area)
            self._began, self.area, self.volume = now, 0.0, 0.0
        self._green = green

    @property
    def last(self) -> Cycle | None:
        return self._last if self._last and self._now - self._last.end <= RISK.longest_cycle else None

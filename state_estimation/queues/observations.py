"""What one connected vehicle shows of the unconnected ones before it, and how likely that is at each rate.

A vehicle that stands, or is held up in the moving queue, counts them. One that comes through freely only
bounds them. Good advice turns small counts into bounds, so an average of counts would climb; a likelihood
that takes both kinds (Tobin 1958) does not.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Grid = NDArray[np.float64]
MOST_COUNTED = 60


@dataclass(frozen=True)
class ErrorParameters:
    """Lane changes, side roads and slow starters leave gaps even when everyone is connected.

    A `sceptical` likelihood allows for those. It decides whether anyone is unseen, but would count too few.
    """

    false_place: float = 0.08  # The chance of an empty place in a standing queue,
    false_gap: float = 0.15  # and in a moving one.
    longer: float = 0.3  # The chance that a false gap is one vehicle longer still.
    wild: float = 0.002  # The least likelihood of anything.
    gap_sigma: float = 0.3  # Vehicles, for a count that is read from time,
    gap_sigma_share: float = 0.06  # and this share of the count.
    near_miss: float = 0.4  # Vehicles by which a bound is soft.


ERRORS = ErrorParameters()
_COUNTS = np.arange(MOST_COUNTED + 1)
_LOG_FACTORIALS = np.array([math.lgamma(count + 1) for count in _COUNTS])


def _false_gap(vehicles: int, chance: float) -> float:
    """The chance of seeing this many where there are none."""
    chance = min(chance, 0.6)
    return chance * (1 - ERRORS.longer) * ERRORS.longer ** (vehicles - 1) if vehicles else 1 - chance


@dataclass(frozen=True, slots=True)
class Count:
    """`vehicles` unconnected ones arrived in `seconds`. `doubt` is the chance of a mistaken lane."""

    vehicles: int
    seconds: float
    doubt: float = 0.0

    def chance(self, rates: Grid, connected: float, sceptical: bool = False) -> Grid:
        means = rates * self.seconds + 1e-9
        exact = np.exp(self.vehicles * np.log(means) - means - math.lgamma(self.vehicles + 1))
        seeming = np.exp(-means) * _false_gap(self.vehicles, ERRORS.false_place * sceptical + self.doubt)
        return np.asarray(exact * (self.vehicles > 0) + seeming + ERRORS.wild)


@dataclass(frozen=True, slots=True)
class Run:
    """`vehicles` unconnected ones stood in a row, behind a connected one (`closed`) or the stop line.

    It needs no signal timing, and holds when the queue has lasted through a green.
    """

    vehicles: int
    closed: bool
    doubt: float = 0.0

    def chance(self, rates: Grid, connected: float, sceptical: bool = False) -> Grid:
        share = connected / (connected + rates)
        exact = (1 - share) ** self.vehicles * (share if self.closed else 1.0)
        seeming = share * _false_gap(self.vehicles, ERRORS.false_place * sceptical + self.doubt)
        return np.asarray(exact * (self.vehicles > 0) + seeming + ERRORS.wild)


@dataclass(frozen=True, slots=True)
class Gap:
    """There was time to cross for `room` of those that arrived in `seconds`. If `full`, they used it all."""

    room: float
    seconds: float
    full: bool
    doubt: float = 0.0

    @property
    def vehicles(self) -> int:
        """How many it shows to have been there."""
        return round(self.room) if self.full else 0

    def chance(self, rates: Grid, connected: float, sceptical: bool = False) -> Grid:
        sigma = ERRORS.gap_sigma + ERRORS.gap_sigma_share * self.room
        counts = _COUNTS[: math.ceil(self.room + 4 * sigma) + 1]
        excess = counts - self.room
        if self.full:
            fits = np.exp(-((excess / sigma) ** 2) / 2)
            fits /= fits.sum()
            false = ERRORS.false_gap * sceptical + self.doubt
            fits[0] = sum(fit * _false_gap(count, false) for count, fit in enumerate(fits.tolist()))
        else:
            fits = (1 - np.tanh((excess - ERRORS.near_miss) / sigma)) / 2
        means = (rates * self.seconds + 1e-9)[:, None]
        return np.asarray(
            np.exp(counts * np.log(means) - means - _LOG_FACTORIALS[counts]) @ fits + ERRORS.wild
        )


Clue = Count | Run | Gap

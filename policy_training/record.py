"""What a simulation leaves to learn from. SUMO and the sandbox give the same, so they share the rewards."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from policies.onnx.model import Rows

Values = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


class Outlook(NamedTuple):
    """Vehicles and their slots, with times in seconds from now."""

    distance: Values
    speed: Values
    limit: Values
    floor: Values
    opens: Values  # Negative once its green has begun.
    closes: Values
    tail: Values
    release: Values
    crossing: Values

    def of(self, chosen: Indices | Flags) -> Outlook:
        return Outlook(*(column[chosen] for column in self))


class Moments(NamedTuple):
    """The true motion after each decision, a row for each vehicle and simulation step, in order of time."""

    decision: Indices
    speed: Values
    acceleration: Values
    crossed: Flags  # It was past the stop line already.


@dataclass(frozen=True)
class Record:
    """Decisions about vehicles, ordered by trail and then by time."""

    trail: Indices
    inputs: Rows
    outputs: Rows
    outlook: Outlook
    off_course: Values  # From 0 to 1: how far the guard overruled it.
    moments: Moments
    seconds: float  # Of one moment.

    @property
    def last(self) -> Flags:
        """Whether a decision ends its trail."""
        return np.asarray(np.diff(self.trail, append=-1) != 0)

    @property
    def delays(self) -> Values:
        """For each decision, the seconds by which the vehicle's crossing slipped before the next."""
        crossing = self.outlook.crossing
        following = ~self.last * np.roll(crossing, -1)
        return np.asarray(self.integral(~self.moments.crossed) + following - crossing)

    def integral(self, rates: ArrayLike) -> Values:
        """For each decision, the integral over its moments of something given per second."""
        weights = np.broadcast_to(np.asarray(rates, float), self.moments.decision.shape)
        sums: Values = np.bincount(self.moments.decision, weights, len(self.trail)).astype(float)
        return self.seconds * sums

    def so_far(self, amounts: Values) -> Values:
        """For each decision, the sum of its amount and those before it in its trail."""
        totals = np.cumsum(amounts)
        return np.asarray(totals - (totals - amounts)[self.trail.searchsorted(self.trail)])

    def most_so_far(self, amounts: Values) -> Values:
        """Likewise the greatest, of amounts that are not negative."""
        steps = self.trail * (amounts.max() + 1)
        return np.asarray(np.maximum.accumulate(amounts + steps) - steps)

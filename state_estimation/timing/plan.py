"""A fixed-time plan: greens that come again in every cycle."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from state_estimation.timing.forecast import Green

GREENS_AHEAD = 3

Floats = NDArray[np.float64]
Seconds = Annotated[float, Field(ge=-1e12, le=1e12)]
Cycle = Annotated[float, Field(ge=1, le=3600)]
Share = Annotated[float, Field(ge=0, le=1)]


class PlannedGreen(NamedTuple):
    """One showing of a green, with the fields of `Green`. Whole cycles lead to the others."""

    start: Seconds
    end: Seconds
    sure_start: Seconds
    sure_end: Seconds
    confidence: Share
    earliest_start: Seconds
    latest_end: Seconds

    def shifted(self, by: float, confidence: float) -> Green:
        return Green(
            self.start + by,
            self.end + by,
            self.sure_start + by,
            self.sure_end + by,
            min(self.confidence, confidence),
            self.earliest_start + by,
            self.latest_end + by,
            learned=True,
            fixed=True,
        )


def wrap[Span: (float, Floats)](offset: Span, cycle: float) -> Span:
    """The same point of the cycle, as an offset of at most half a cycle either way."""
    return (offset + cycle / 2) % cycle - cycle / 2


def coming_greens(
    planned: Sequence[PlannedGreen], cycle: float, after: float, confidence: float
) -> tuple[Green, ...]:
    """The first few greens that end later than `after`."""
    showings = []
    for green in planned:
        first = math.floor((after - green.end) / cycle) + 1
        showings += [(green.start + n * cycle, n, green) for n in range(first, first + GREENS_AHEAD)]
    return tuple(green.shifted(n * cycle, confidence) for _, n, green in sorted(showings)[:GREENS_AHEAD])

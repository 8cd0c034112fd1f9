"""What is known about a signal group's coming greens, whatever the source."""

from dataclasses import dataclass
from typing import NamedTuple

from v2x_messages.fields import Colour, TimingSource

SHARP = 3.0  # Seconds.
USABLE = 0.7  # A promise with less confidence is neither published nor advised on.


class Green(NamedTuple):
    """One green. It is promised, with `confidence`, from `sure_start` to `sure_end`.

    `start` and `end` are best guesses. Uncertainty narrows the promise, and may leave none: `sure_start`
    is infinite when the red has no known bound. For a green that is showing, `sure_start` has passed.
    `learned` marks a green that is not the controller's word alone, and `fixed` is set where it is known
    whether the signal is fixed-time. `announced` says that the controller has given a latest start, so the
    green comes whether or not anyone calls it.
    """

    start: float
    end: float | None
    sure_start: float
    sure_end: float
    confidence: float
    earliest_start: float
    latest_end: float
    learned: bool = False
    fixed: bool | None = None
    announced: bool = False

    @property
    def is_fixed(self) -> bool:
        """Whether traffic cannot move this green's start or end by more than a moment."""
        if self.fixed is not None:
            return self.fixed
        return self.sure_start - self.earliest_start <= SHARP and self.latest_end - self.sure_end <= SHARP

    def is_promised(self, now: float) -> bool:
        """Whether some of the promise is still to come, with enough confidence to advise on."""
        return self.confidence >= USABLE and self.sure_start < self.sure_end > now

    @property
    def is_sharp(self) -> bool:
        """Whether the promise also pins the start, to within `SHARP` of `start`."""
        return self.sure_start - SHARP <= self.start <= self.earliest_start + SHARP


@dataclass(frozen=True, slots=True)
class Forecast:
    """A group's colour, and its greens in order from the present or next one.

    `reason` says why there are no greens. `since` is when the colour began, and `red_since` when the last
    green ended, where known.
    """

    colour: Colour
    source: TimingSource
    greens: tuple[Green, ...] = ()
    reason: str = ""
    since: float | None = None
    red_since: float | None = None

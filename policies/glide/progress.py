"""Whether traffic moves as it was forecast to. This shows hold-ups whose cause no report names."""

import math
from dataclasses import dataclass, field

from state_estimation.fading_share import FadingShare
from state_estimation.view import View


@dataclass(frozen=True)
class ProgressParameters:
    period: float = 0.9  # Least seconds between two looks, so that frequent reports count for no more.
    acceleration_memory: float = 1.5  # Seconds.
    plan_memory: float = 12.0  # Seconds.
    other_green: float = 10.0  # A green that starts this many seconds sooner or later is another one.
    crawling: float = 3.0  # m/s
    start_up: tuple[float, float] = (3.0, 1.2)  # Seconds until a queue moves, and more for each one ahead.
    assumed_stalled: float = 0.03
    assumed_lost: float = 0.005
    prior_weight: float = 30.0  # The assumed shares count as this many looks.
    memory: float = 0.998  # What a lane keeps at each look.


PROGRESS = ProgressParameters()


def _share(assumed: float) -> FadingShare:
    return FadingShare(assumed, PROGRESS.prior_weight, PROGRESS.memory)


@dataclass(slots=True)
class LaneRecord:
    """Of the looks at vehicles that were to cross on the green that was showing."""

    stalled: FadingShare = field(default_factory=lambda: _share(PROGRESS.assumed_stalled))
    lost: FadingShare = field(default_factory=lambda: _share(PROGRESS.assumed_lost))


class Progress:
    """One vehicle on one approach. `slip` is how much later its crossing is than it lately was to be."""

    __slots__ = ("_green_start", "_looked", "_planned", "_speed", "acceleration", "since", "slip")

    def __init__(self, seen: View) -> None:
        self.since = self._looked = seen.now
        self.acceleration = self.slip = 0.0
        self._speed, self._green_start = seen.speed, seen.slot.green.start
        self._planned = None if seen.slot.doubtful else seen.slot.crossing

    def update(self, seen: View, lane: LaneRecord) -> None:
        now, slot = seen.now, seen.slot
        if (elapsed := now - self._looked) < PROGRESS.period:
            return
        change = (seen.speed - self._speed) / elapsed - self.acceleration
        self.acceleration += change * _faded(elapsed, PROGRESS.acceleration_memory)

        moved = abs(max(slot.green.start, now) - max(self._green_start, now)) > PROGRESS.other_green
        if self._planned is not None and self._green_start < now:
            lane.lost.add(moved)
            first, each = PROGRESS.start_up
            if slot.green.start + first + each * slot.ahead < now:
                lane.stalled.add(seen.speed < PROGRESS.crawling)

        if moved or self._planned is None:
            self._planned, self.slip = None if slot.doubtful else slot.crossing, 0.0
        else:
            self._planned += (slot.crossing - self._planned) * _faded(elapsed, PROGRESS.plan_memory)
            self.slip = slot.crossing - self._planned
        self._looked, self._speed, self._green_start = now, seen.speed, slot.green.start


def _faded(elapsed: float, memory: float) -> float:
    return 1 - math.exp(-elapsed / memory)

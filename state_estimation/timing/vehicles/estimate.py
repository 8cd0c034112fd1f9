"""An estimated plan, and whether a stand or a crossing agrees with it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from state_estimation.timing.plan import PlannedGreen, Share, wrap
from state_estimation.timing.vehicles.cycle import Rhythm
from state_estimation.timing.vehicles.greens import GreenFit
from state_estimation.timing.vehicles.observations import Groups, Layout, Sample, Stand, start_sigma
from state_estimation.timing.vehicles.parameters import VEHICLES


@dataclass
class Estimate:
    rhythm: Rhythm
    greens: dict[int, list[PlannedGreen]]
    # The shares of each group's stands and crossings that the plan does not explain, even while it holds.
    odd_stands: dict[int, Share] = field(default_factory=dict)
    odd_crossings: dict[int, Share] = field(default_factory=dict)

    def covers(self, groups: Groups) -> bool:
        return all(group in self.greens for group in groups)

    def crossed_on_red(self, groups: Groups, time: float) -> bool:
        return all(
            (time - green.earliest_start + 0.5) % self.rhythm.cycle
            > green.latest_end - green.earliest_start + VEHICLES.yellow + 1.5
            for green in self._greens_of(groups)
        )

    def stood_on_green(self, groups: Groups, stand: Stand) -> bool:
        """Whether the vehicle was held while a green was promised, whichever of the groups it uses."""
        return all(any(self._overlaps(green, stand) for green in self.greens[group]) for group in groups)

    def explains(self, groups: Groups, stand: Stand) -> bool:
        """Whether the stand lay in a red, and ended with it."""
        start = stand.moved_off - VEHICLES.reaction - self.rhythm.pace * stand.distance
        slack = 2 * start_sigma(stand.distance)
        return not self.stood_on_green(groups, stand) and any(
            abs(wrap(start - green.start, self.rhythm.cycle)) <= slack + green.sure_start - green.start
            for green in self._greens_of(groups)
        )

    def _greens_of(self, groups: Groups) -> Iterator[PlannedGreen]:
        return (green for group in groups for green in self.greens[group])

    def _overlaps(self, green: PlannedGreen, stand: Stand) -> bool:
        slack = 2 * start_sigma(stand.distance)
        delay = self.rhythm.pace * stand.distance
        first = stand.halted - VEHICLES.braking - delay + slack / 2
        last = stand.moved_off - VEHICLES.reaction - delay - slack
        shift = math.ceil((first - green.sure_end) / self.rhythm.cycle) * self.rhythm.cycle
        return green.sure_start < green.sure_end and max(first, green.sure_start + shift) < last


def fit_estimate(samples: dict[Groups, Sample], layout: Layout, rhythm: Rhythm, now: float) -> Estimate:
    """Fit every group's greens, and trust each as far as its own vehicles bear it out."""
    fit = GreenFit(samples, layout, rhythm, now)
    estimate = Estimate(rhythm, {group: greens for group in layout.approach if (greens := fit.greens(group))})
    trust = {}
    for group in estimate.greens:
        own = [sample for groups, sample in samples.items() if group in groups]
        stands = [
            Stand(*row)
            for s in own
            for row in zip(s.halted.tolist(), s.moved_off.tolist(), s.distance.tolist(), strict=True)
        ]
        crossed = [time for sample in own for time in sample.crossed.tolist()]
        on_red = sum(estimate.crossed_on_red((group,), time) for time in crossed)
        unexplained = [stand for stand in stands if not estimate.explains((group,), stand)]
        yields = group in layout.yielding
        held = 0 if yields else sum(estimate.stood_on_green((group,), stand) for stand in unexplained)
        estimate.odd_stands[group] = (len(unexplained) + (2.0 if yields else 0.5)) / (len(stands) + 8)
        estimate.odd_crossings[group] = (on_red + 0.3) / (len(crossed) + 15)
        trust[group] = max(1 - (held + on_red + 0.5) / (max(len(crossed), len(stands)) + 3), 0.0)
    for group, greens in estimate.greens.items():
        greens[:] = [green._replace(confidence=green.confidence * trust[group]) for green in greens]
    return estimate

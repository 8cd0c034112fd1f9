"""An estimated plan, and whether a stand or a crossing agrees with it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from state_estimation.timing.forecast import Forecast
from state_estimation.timing.plan import PlannedGreen, Share, coming_greens, wrap
from state_estimation.timing.vehicles.cycle import Rhythm
from state_estimation.timing.vehicles.greens import GreenFit
from state_estimation.timing.vehicles.observations import Groups, Layout, Sample, Stand, start_sigma
from state_estimation.timing.vehicles.parameters import VEHICLES
from v2x_messages.fields import Colour


class Odds(NamedTuple):
    """How often a group's vehicles disagree with the plan even while it holds: buses stop, exits block."""

    stand: Share
    halt: Share
    crossing: Share


@dataclass
class Estimate:
    rhythm: Rhythm
    greens: dict[int, list[PlannedGreen]]
    odds: dict[int, Odds] = field(default_factory=dict)

    def forecast(self, group: int, now: float, confidence: float) -> tuple[float, Forecast]:
        """The time at which the colour will change, and the forecast until then."""
        planned, cycle = self.greens[group], self.rhythm.cycle
        greens = coming_greens(planned, cycle, now, confidence)
        red_since = now - min((now - green.end) % cycle for green in planned)
        colour: Colour
        if greens[0].start <= now:
            colour, since, until = "green", greens[0].start, greens[0].end or now
        elif now < red_since + VEHICLES.yellow:
            colour, since, until = "yellow", red_since, red_since + VEHICLES.yellow
        else:
            colour, since, until = "red", red_since + VEHICLES.yellow, greens[0].start
        return until, Forecast(colour, "estimated", greens, "", since, red_since)

    def is_whole(self, group: int) -> bool:
        return bool(self.greens[group]) and group in self.odds

    def covers(self, groups: Groups) -> bool:
        return all(group in self.greens for group in groups)

    def crossed_on_red(self, groups: Groups, time: float) -> bool:
        return all(
            (time - green.earliest_start + 0.5) % self.rhythm.cycle
            > green.latest_end - green.earliest_start + VEHICLES.yellow + 1.5
            for green in self._greens_of(groups)
        )

    def foresaw(self, groups: Groups, time: float) -> bool:
        """Whether a crossing lies in a promised green, and so adds nothing to it."""
        return self.covers(groups) and any(
            (time - green.sure_start) % self.rhythm.cycle < green.sure_end - green.sure_start
            for green in self._greens_of(groups)
        )

    def crossed_late(self, groups: Groups, time: float) -> bool:
        """Whether the vehicle bears out the last seconds of a promise."""
        late = VEHICLES.yellow + 1
        return any(
            abs(wrap(time - g.sure_end - 1, self.rhythm.cycle)) < late for g in self._greens_of(groups)
        )

    def halted_on_green(self, groups: Groups, stand: Stand) -> bool:
        """Whether the vehicle was stopped during a promised green, and not just kept waiting into one."""
        red = stand.halted - VEHICLES.braking - self.rhythm.pace * stand.distance
        return self.stood_on_green(groups, stand) and any(
            (red - green.sure_start) % self.rhythm.cycle < green.sure_end - green.sure_start
            for green in self._greens_of(groups)
        )

    def stood_on_green(self, groups: Groups, stand: Stand) -> bool:
        """Whether the vehicle was held while a green was promised, whichever of the groups it uses."""
        return all(any(self._overlaps(green, stand) for green in self.greens[group]) for group in groups)

    def explains(self, groups: Groups, stand: Stand) -> bool:
        """Whether the stand lay in a red, and ended with it."""
        return self.starts_on_time(groups, stand) and not self.stood_on_green(groups, stand)

    def starts_on_time(self, groups: Groups, stand: Stand) -> bool:
        start = stand.moved_off - VEHICLES.reaction - self.rhythm.pace * stand.distance
        slack = 2 * start_sigma(stand.distance)
        return any(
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
        halted = sum(estimate.halted_on_green((group,), stand) for stand in unexplained)
        estimate.odds[group] = Odds(
            stand=(len(unexplained) + (2.0 if yields else 0.5)) / (len(stands) + 8),
            halt=1.0 if yields else min((3 * halted + 0.15) / (len(crossed) + 15), 1.0),
            crossing=(on_red + 0.3) / (len(crossed) + 15),
        )
        trust[group] = max(1 - (held + on_red + 0.5) / (max(len(crossed), len(stands)) + 3), 0.0)
    for group, greens in estimate.greens.items():
        greens[:] = [green._replace(confidence=green.confidence * trust[group]) for green in greens]
    return estimate

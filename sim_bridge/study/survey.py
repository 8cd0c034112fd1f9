"""Studies of many scenarios, as a distribution over them."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from sim_bridge.options import Options
from sim_bridge.scenarios.control import control_of
from sim_bridge.scoring.outcome import Group
from sim_bridge.study.calibration import Forecast
from sim_bridge.study.comparison import Arm, Study
from sim_bridge.study.measures import half_width, mean

HARM = 5.0  # A scenario is harmed when its travel time rises by more than this many per cent.
HEADLINE = ("fuel", "travel_time", "stops")
_OF_FOLLOWERS = ("made_green", "stood_at_red", "met_red", "met_red_unwarned")


@dataclass(frozen=True)
class Spread:
    """One measure's change in each scenario, in per cent. Every scenario counts the same."""

    changes: Sequence[float]

    @property
    def mean(self) -> float:
        return mean(self.changes)

    @property
    def margin(self) -> float:
        """Half of the mean's 95% interval, taking the scenarios as a sample of streets."""
        return half_width(self.changes)

    @property
    def median(self) -> float:
        return statistics.median(self.changes) if self.changes else math.nan

    @property
    def worst(self) -> float:
        return max(self.changes, default=math.nan)

    def share_above(self, percent: float) -> float:
        return mean([change > percent for change in self.changes])


@dataclass(frozen=True)
class Survey:
    """Studies with the same options, seeds and arms."""

    studies: Sequence[Study]

    @property
    def options(self) -> Options:
        return self.studies[0].options

    @property
    def arms(self) -> list[Arm]:
        """By share, with our policies before the device."""
        return sorted(self.studies[0].arms, key=lambda arm: arm.share)

    @property
    def emission_classes(self) -> list[str]:
        return sorted({name for study in self.studies for name in study.unadvised[0].emission_classes})

    def spread(self, arm: Arm, measure: str, group: Group = "all") -> Spread:
        changes = (change_in(study, arm, measure, group) for study in self.studies)
        return Spread([change for change in changes if not math.isnan(change)])

    def lead(self, arm: Arm, rival: Arm, measure: str) -> Spread:
        """One arm's change minus another's, in points. What a scenario does to both cancels out."""
        leads = (change_in(study, arm, measure) - change_in(study, rival, measure) for study in self.studies)
        return Spread([lead for lead in leads if not math.isnan(lead)])

    def harmed(self, arm: Arm) -> float:
        return self.spread(arm, "travel_time").share_above(HARM)

    def worst(self, arm: Arm, count: int = 5) -> list[Study]:
        """Those that lose most travel time."""
        return sorted(self.studies, key=lambda study: -change_in(study, arm, "travel_time"))[:count]

    def by_control(self) -> dict[str, Survey]:
        groups: dict[str, list[Study]] = {}
        for study in self.studies:
            groups.setdefault(control_of(study.scenario), []).append(study)
        return {control: Survey(studies) for control, studies in groups.items()}

    def forecasts(self, arm: Arm) -> list[Forecast]:
        return [forecast for study in self.studies for forecast in study.forecasts(arm)]

    def mean(self, arm: Arm, measure: str) -> float:
        """A measure of the advice itself, in which a run weighs as much as the drivers that it is about."""
        pairs = []
        for study in self.studies:
            for scores, connected in zip(study.scores(arm), study.scores(arm, "connected"), strict=True):
                drivers = connected["trips"] * (scores["followed"] if measure in _OF_FOLLOWERS else 1)
                if drivers > 0 and not math.isnan(scores[measure]):
                    pairs.append((scores[measure], drivers))
        if not pairs:
            return math.nan
        values, weights = zip(*pairs, strict=True)
        return float(
            statistics.median(values) if measure == "advice_changes" else statistics.fmean(values, weights)
        )


def change_in(study: Study, arm: Arm, measure: str, group: Group = "all") -> float:
    """In per cent. Where all cars are electric, battery energy stands for fuel."""
    return study.difference(arm, study.consumption if measure == "fuel" else measure, group).percent

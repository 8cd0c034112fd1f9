"""One intersection's timing, from the best source at hand."""

import math
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter

from state_estimation.timing.colours.predictor import ColourMemory, ColourPredictor
from state_estimation.timing.evidence import Evidence
from state_estimation.timing.forecast import Forecast
from state_estimation.timing.live_feed import LiveFeed
from state_estimation.timing.problems import Cause, describe
from state_estimation.timing.vehicles.estimator import VehicleEstimator, VehicleMemory
from v2x_messages.inbound import FEED_TIMEOUT, SignalReport
from v2x_messages.outbound import SignalProblem
from v2x_messages.site import Intersection

LONG_SILENCE = 120.0  # Vehicles stand in for a feed only when it has been gone this long.
_SILENT = Forecast("unknown", "none", reason="feed_silent")


@dataclass
class _Memory:
    colours: ColourMemory
    vehicles: VehicleMemory


_MEMORY = TypeAdapter(_Memory)


class IntersectionTiming:
    """Takes signal reports and vehicles' evidence; gives a forecast for each group."""

    def __init__(self, intersection: Intersection) -> None:
        self._intersection = intersection
        self.groups = intersection.signal_groups
        self._feed = self._new_feed(ColourPredictor(list(self.groups)))
        self._vehicles = VehicleEstimator(intersection)
        self._heard = False
        self._now = -math.inf
        self._revisions = 0

    @property
    def revision(self) -> int:
        """Rises when a forecast changes enough that advice must be checked at once."""
        return self._revisions + self._feed.revision + self._vehicles.revision

    @property
    def cycle(self) -> float | None:
        if self._heard:
            return self._feed.cycle
        return self._vehicles.cycle if self._without_feed else None

    @property
    def _without_feed(self) -> bool:
        return self._feed.reported == -math.inf or self._now - self._feed.reported > LONG_SILENCE

    def reset(self) -> None:
        """Forget the present, as the clock has stepped. What was learned stays."""
        self._feed.reset()
        self._vehicles.reset()
        self._heard, self._now = False, -math.inf
        self._revisions += 1

    def on_report(self, report: SignalReport) -> bool:
        """Take a report, unless a newer one is here already."""
        if report.time < self._feed.reported:
            return False
        self._feed.on_report(report)
        return True

    def on_evidence(self, evidence: Evidence) -> None:
        """Take what a vehicle reveals."""
        if not self._heard:
            self._vehicles.on_evidence(evidence)

    def update(self, now: float) -> None:
        """Move to `now`. Called once in every engine cycle, after the reports."""
        heard = now - self._feed.reported <= FEED_TIMEOUT
        self._revisions += heard != self._heard
        self._heard, self._now = heard, now
        if not heard:
            self._vehicles.update(now)

    def forecast(self, group: int) -> Forecast:
        if self._heard:
            return self._feed.forecast(group)
        if not self._without_feed:
            return _SILENT
        forecast = self._vehicles.forecast(group)
        return forecast if forecast.greens or self._feed.reported == -math.inf else _SILENT

    def problems(self) -> list[SignalProblem]:
        """The lasting causes for which advice is withheld here, or the feed's times are set aside."""
        return describe((group, cause) for group in self.groups for cause in self._causes(group))

    def _causes(self, group: int) -> list[Cause]:
        if self._heard:
            return self._feed.causes(group)
        if self._feed.reported > -math.inf:
            return [("feed_silent", "")]
        forecast = self.forecast(group)
        if not forecast.greens:
            return [("plan_changed" if forecast.reason == "plan_changed" else "no_feed", "")]
        return (
            [] if any(green.is_promised(self._now) for green in forecast.greens) else [("no_sure_green", "")]
        )

    def _new_feed(self, predictor: ColourPredictor) -> LiveFeed:
        return LiveFeed(predictor, len(self.groups), self._intersection.ignore_faults)

    def learned(self) -> dict[str, Any]:
        """What is worth keeping over a restart, as JSON values."""
        memory = _Memory(self._feed.predictor.learned(), self._vehicles.learned())
        return dict(_MEMORY.dump_python(memory, mode="json"))

    def restore(self, learned: dict[str, Any]) -> None:
        """Take back what `learned` gave, or raise `ValueError` and change nothing."""
        memory = _MEMORY.validate_python(learned)
        groups = memory.colours.groups
        if groups[: len(self.groups)] != self.groups or len(set(groups)) < len(groups):
            raise ValueError("it was learned with other signal groups")
        feed = self._new_feed(ColourPredictor.restored(memory.colours))
        vehicles = VehicleEstimator(self._intersection)
        vehicles.restore(memory.vehicles)
        self._revisions = self.revision + 1
        self._feed, self._vehicles, self._heard = feed, vehicles, False

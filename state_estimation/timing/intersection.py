"""One intersection's timing, from the best source at hand."""

import math
from typing import Any

from state_estimation.timing.evidence import Evidence
from state_estimation.timing.feed import OUT_OF_SERVICE, greens_from_events
from state_estimation.timing.forecast import Forecast
from v2x_messages.inbound import SignalReport
from v2x_messages.site import Intersection

FEED_TIMEOUT = 2.5  # Advice must be withdrawn within 3 s of the last report.


class IntersectionTiming:
    """Takes signal reports and vehicles' evidence; gives a forecast for each group."""

    def __init__(self, intersection: Intersection) -> None:
        self.cycle: float | None = None
        self.revision = 0  # Rises when a forecast changes enough that advice must be checked at once.
        self.reset()

    def reset(self) -> None:
        """Forget the present, as the clock has stepped. What was learned stays."""
        self._reported = -math.inf
        self._silent = False
        self._forecasts: dict[int, Forecast] = {}

    def on_report(self, report: SignalReport) -> bool:
        """Take a report, unless a newer one is here already."""
        if report.time < self._reported:
            return False
        self._reported = report.time
        forecasts = {}
        for group in report.groups:
            colour = group.events[0].state if group.events else "unknown"
            old = self._forecasts.get(group.id)
            since, red_since = (old.since, old.red_since) if old else (None, None)
            if old and old.colour != colour:
                since, red_since = report.time, report.time if old.colour == "green" else red_since
            greens = greens_from_events(group.events, report.time, since)
            reason = "signal_off" if colour in OUT_OF_SERVICE else "" if greens else "timing_unknown"
            forecasts[group.id] = Forecast(
                colour, "feed" if greens else "none", greens, reason, since, red_since
            )
        self.revision += forecasts != self._forecasts
        self._forecasts = forecasts
        return True

    def on_evidence(self, evidence: Evidence) -> None:
        """Take what a vehicle reveals."""

    def update(self, now: float) -> None:
        """Move to `now`. Called once in every engine cycle, after the reports."""
        silent = now - self._reported > FEED_TIMEOUT
        self.revision += silent != self._silent
        self._silent = silent

    def forecast(self, group: int) -> Forecast:
        if self._silent:
            return Forecast("unknown", "none", reason="feed_silent" if self._forecasts else "timing_unknown")
        return self._forecasts.get(group) or Forecast("unknown", "none", reason="group_missing")

    def learned(self) -> dict[str, Any]:
        """What is worth keeping over a restart, as JSON values."""
        return {}

    def restore(self, learned: dict[str, Any]) -> None:
        """Take back what `learned` gave."""

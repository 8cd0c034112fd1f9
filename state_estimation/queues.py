"""The queue behind one stop line."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from state_estimation.timing.evidence import Evidence
from state_estimation.timing.forecast import Forecast
from state_estimation.tracks import Track


@dataclass(frozen=True, slots=True)
class Queue:
    length: float = 0.0  # Metres from the stop line to the last standing vehicle's rear.
    vehicles: float = 0.0
    sigma: float = 0.0  # Standard deviation of `length`.


@dataclass(frozen=True, slots=True)
class Discharge:
    """How a standing queue moves off."""

    spacing: float = 7.5  # Metres from front to front, standing.
    wave_delay: float = 1.1  # Seconds from one vehicle moving off to the next.
    headway: float = 1.9  # Seconds between vehicles over the stop line.
    start_up: float = 1.5  # Seconds from green to the first crossing.


class QueueEstimator:
    """The farthest standing connected vehicle marks the tail."""

    def __init__(self) -> None:
        self.queue = Queue()
        self.discharge = Discharge()
        self.unseen_rate = 0.0  # Unconnected vehicles a second that arrive in this lane.

    def update(self, tracks: Sequence[Track], signal: Forecast, now: float) -> None:
        """Estimate the queue from the lane's trusted tracks, nearest first, and mark those in it."""
        length = 0.0
        for track in tracks:
            track.queued = track.halted_since is not None
            if track.queued:
                length = track.distance + track.length
        self.queue = Queue(length, max(sum(t.queued for t in tracks), round(length / self.discharge.spacing)))

    def on_evidence(self, evidence: Evidence) -> None:
        """Learn from a vehicle halting, moving off or crossing."""

    def learned(self) -> dict[str, Any]:
        return {}

    def restore(self, learned: dict[str, Any]) -> None:
        """Take back what `learned` gave."""

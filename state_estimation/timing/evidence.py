"""What vehicles reveal about a signal."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Evidence:
    """One vehicle halting, still waiting (about once a second), moving off or crossing the stop line."""

    kind: Literal["halted", "waiting", "moved_off", "crossed"]
    time: float
    station_id: str
    approach_id: str
    lane_id: str
    groups: tuple[int, ...]  # The signal groups that the vehicle may be using.
    distance: float
    speed: float
    waited: float  # Seconds it has stood on this approach.
    advised: bool  # It was told a speed here, so its timing partly echoes our own forecast.

"""What one driver was told about one signal, and what came of it."""

import math
from dataclasses import dataclass
from typing import Any

from sim_bridge.world.fleet import STANDING, Vehicle
from sim_bridge.world.layout import Crossing
from v2x_messages.outbound import Advisory

BRAKING = 4.5  # m/s²; SUMO's default driver starts to brake for red at this rate.
SPEED_CHANGE = 1.0  # m/s; a smaller step in advised speed is not a change of advice.
NEXT_GREEN = 10.0  # Seconds; a crossing this long before the advised green is on an earlier one.
EARLY = 50.0  # Metres from the line; nearer than this, the light tells a driver as much as advice does.
RED = "rus"  # SUMO's letters for red, red-yellow and turn on red.


@dataclass(slots=True)
class AdviceRecord:
    """The advice of one passage. All but the first four fields are about compliant drivers only."""

    advisories: int = 0
    changes: int = 0
    told: bool = False  # It received a `go` or `slow`.
    told_early: bool = False  # It received one at `EARLY` or further from the line.
    first_followed: Advisory | None = None  # The first `go` or `slow` that it drove by.
    stood: bool = False  # Having followed, it came to a stand before the line.
    made_green: bool = False  # It crossed on the green of `first_followed`, or its yellow, without standing.
    met_red: bool = False  # Having followed, it had to stop or brake for red.
    stood_at_red: bool = False  # Having followed, it came to a stand at red or yellow.
    unwarned: bool = False  # It met red while the `go` or `slow` still stood.
    _moving: bool = True
    _told: Advisory | None = None
    _unbraked_arrival: float = math.inf
    _promised_at_braking: bool = False
    _link: int | None = None
    _until_due: float = 0.0  # Seconds until the advised green was to begin.
    _green_over: bool = False  # A green has ended since it was due.
    _open: bool = False  # Its signal showed green or yellow in the last step.

    @property
    def followed(self) -> bool:
        return self.first_followed is not None

    def note(self, advisory: Advisory) -> None:
        self.advisories += 1
        if advisory.action in ("go", "slow"):
            self.told = True
            self.told_early |= (advisory.distance or 0.0) >= EARLY
        if _differs(self._told, advisory):
            self.changes += self._told is not None
            self._told = advisory

    def watch(self, sumo: Any, vehicle: Vehicle, held: Advisory | None, time: float, step: float) -> None:
        """Account for a step on the approach, in which the driver acted on `held`."""
        was_moving, self._moving = self._moving, vehicle.speed > STANDING
        promised = held is not None and held.action in ("go", "slow")
        starts = promised and self._moving and self.first_followed is None
        if starts:
            self.first_followed = held
        if self.first_followed is None or vehicle.crossing is None or self.stood_at_red:
            return
        self._link = vehicle.crossing.link(vehicle.lane)
        letter = self._letter(sumo, vehicle.crossing)
        self.stood |= not self._moving
        self._follow_greens(letter, starts, step)
        if not self.met_red:
            self._look_for_red(vehicle, letter, promised, time, step)
        if (
            was_moving
            and not self._moving
            and letter in RED + "yY"
            and not sumo.vehicle.isStopped(vehicle.id)
        ):
            self.unwarned |= promised and not self.met_red
            self.met_red = self.stood_at_red = True

    def cross(self, sumo: Any, crossing: Crossing) -> None:
        """Account for the step in which it crossed the stop line."""
        if self.followed and not self.stood:
            on_time = self._until_due < NEXT_GREEN and not self._green_over
            self.made_green = on_time and self._letter(sumo, crossing) not in RED

    def _letter(self, sumo: Any, crossing: Crossing) -> str:
        if self._link is None:
            return "G"
        return str(sumo.trafficlight.getRedYellowGreenState(crossing.intersection)[self._link])

    def _follow_greens(self, letter: str, starts: bool, step: float) -> None:
        was_open, self._open = self._open, letter not in RED
        self._until_due -= step
        if starts and (first := self.first_followed) and first.green_start is not None:
            self._until_due = first.green_start - first.time
        self._green_over |= was_open and not self._open and self._until_due < 0

    def _look_for_red(self, vehicle: Vehicle, letter: str, promised: bool, time: float, step: float) -> None:
        """SUMO brakes for red by itself, so ask what colour the vehicle would have met had it not."""
        speed = vehicle.speed
        within_braking = vehicle.distance <= speed * step + speed**2 / (2 * BRAKING)
        if self._unbraked_arrival == math.inf and within_braking and self._moving:
            self._unbraked_arrival, self._promised_at_braking = time + vehicle.distance / speed, promised
        if time - step < self._unbraked_arrival <= time and letter in RED:
            self.met_red, self.unwarned = True, self._promised_at_braking


def _differs(old: Advisory | None, new: Advisory) -> bool:
    if old is None:
        return new.action != "none"
    if old.action != new.action or (old.speed is None) != (new.speed is None):
        return True
    return abs((old.speed or 0.0) - (new.speed or 0.0)) > SPEED_CHANGE

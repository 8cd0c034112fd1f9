"""What one driver was told about one signal, and what came of it."""

import math
from dataclasses import dataclass
from typing import Any

from sim_bridge.world.fleet import STANDING, Vehicle
from v2x_messages.outbound import Advisory

BRAKING = 4.5  # m/s²; SUMO's default driver starts to brake for red at this rate.
SPEED_CHANGE = 1.0  # m/s; a smaller step in advised speed is not a change of advice.


@dataclass(slots=True)
class AdviceRecord:
    advisories: int = 0
    changes: int = 0
    followed: bool = False  # It drove by a `go` or `slow`.
    met_red: bool = False  # Having followed, it had to stop or brake for red.
    unwarned: bool = False  # It met red while the `go` or `slow` still stood.
    _moving: bool = True
    _told: Advisory | None = None
    _unbraked_arrival: float = math.inf
    _promised_at_braking: bool = False

    def note(self, advisory: Advisory) -> None:
        self.advisories += 1
        if _differs(self._told, advisory):
            self.changes += self._told is not None
            self._told = advisory

    def watch(self, sumo: Any, vehicle: Vehicle, held: Advisory | None, time: float, step: float) -> None:
        """SUMO brakes for red by itself, so ask also what colour the vehicle would have met had it not."""
        speed, crossing, was_moving = vehicle.speed, vehicle.crossing, self._moving
        self._moving = speed > STANDING
        promised = held is not None and held.action in ("go", "slow")
        self.followed |= promised and self._moving
        if not self.followed or self.met_red or crossing is None:
            return
        halted = was_moving and not self._moving
        within_braking = vehicle.distance <= speed * step + speed**2 / (2 * BRAKING)
        if self._unbraked_arrival == math.inf and within_braking and self._moving:
            self._unbraked_arrival, self._promised_at_braking = time + vehicle.distance / speed, promised
        arrives = time - step < self._unbraked_arrival <= time
        if (halted or arrives) and (link := crossing.link(vehicle.lane)) is not None:
            letter = sumo.trafficlight.getRedYellowGreenState(crossing.intersection)[link]
            stopped_by_signal = halted and letter in "rusyY" and not sumo.vehicle.isStopped(vehicle.id)
            if stopped_by_signal or (arrives and letter in "rus"):
                self.met_red = True
                self.unwarned = self._promised_at_braking if arrives else promised


def _differs(old: Advisory | None, new: Advisory) -> bool:
    if old is None:
        return new.action != "none"
    if old.action != new.action or (old.speed is None) != (new.speed is None):
        return True
    return abs((old.speed or 0.0) - (new.speed or 0.0)) > SPEED_CHANGE

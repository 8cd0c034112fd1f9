"""The simulated driver.

Advice caps the vehicle's top speed. `setSpeed` would also switch off SUMO's dawdling, and so show a fuel
saving that no advice earned.
"""

from dataclasses import dataclass
from typing import Any

from sim_bridge.world.fleet import Vehicle
from v2x_messages.outbound import Advisory

DEFAULT_RATE = 1.5  # m/s², when the advisory gives none.
CRAWL = 0.01  # SUMO needs a top speed above zero.


@dataclass(slots=True)
class _Habits:
    """What a driver returns to, and the speed it now wants instead."""

    max_speed: float
    speed_factor: float
    desired: float
    raised: bool = False


class Drivers:
    """The advice that each compliant driver holds, and its effect on the vehicle."""

    def __init__(self, sumo: Any, step_length: float) -> None:
        self.advice: dict[str, Advisory] = {}
        self._sumo, self._step_length = sumo, step_length
        self._habits: dict[str, _Habits] = {}

    def tell(self, vehicle: Vehicle, advisory: Advisory) -> None:
        """Hand over a withdrawal, or advice for the vehicle's next signal."""
        if advisory.action == "none":
            self.advice.pop(vehicle.id, None)
        elif vehicle.compliant:
            self.advice[vehicle.id] = advisory

    def forget_ended(self, vehicles: dict[str, Vehicle], now: float) -> None:
        """Drop advice that has expired, or whose stop line is no longer the next."""
        for name, advisory in list(self.advice.items()):
            vehicle = vehicles.get(name)
            if not vehicle or vehicle.crossed or now >= advisory.valid_until or not is_for(vehicle, advisory):
                del self.advice[name]
            if vehicle and vehicle.crossed:
                self._release(name)

    def drive(self, vehicles: dict[str, Vehicle]) -> None:
        """Set each vehicle up for the coming step."""
        for name in list(self._habits):
            if name not in vehicles:
                del self._habits[name]
            elif name not in self.advice or self.advice[name].speed is None:
                self._release(name)
        for name, advisory in self.advice.items():
            if advisory.speed is not None and vehicles[name].lane:
                rate = DEFAULT_RATE if advisory.acceleration is None else abs(advisory.acceleration)
                self._steer(vehicles[name], advisory.speed, rate * self._step_length)

    def _steer(self, vehicle: Vehicle, target: float, most: float) -> None:
        api, name = self._sumo.vehicle, vehicle.id
        habits = self._habits.get(name)
        if habits is None:
            habits = self._habits[name] = _Habits(
                api.getMaxSpeed(name), api.getSpeedFactor(name), vehicle.speed
            )
        habits.desired += min(max(target - habits.desired, -most), most)
        api.setMaxSpeed(name, min(max(habits.desired, CRAWL), habits.max_speed))
        if habits.speed_factor < 1:  # A slow driver is urged up to the limit, never past it.
            needed = min(habits.desired / max(self._sumo.lane.getMaxSpeed(vehicle.lane), CRAWL), 1.0)
            if habits.raised or needed > habits.speed_factor:
                habits.raised = needed > habits.speed_factor
                api.setSpeedFactor(name, max(needed, habits.speed_factor))

    def _release(self, name: str) -> None:
        if habits := self._habits.pop(name, None):
            self._sumo.vehicle.setMaxSpeed(name, habits.max_speed)
            if habits.raised:
                self._sumo.vehicle.setSpeedFactor(name, habits.speed_factor)


def is_for(vehicle: Vehicle, advisory: Advisory) -> bool:
    """Whether the advisory is about the vehicle's next signal."""
    return vehicle.crossing is not None and vehicle.crossing.intersection == advisory.intersection_id

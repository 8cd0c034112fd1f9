"""The simulated driver: exact under ideal conditions, a person on the street.

Advice caps the vehicle's top speed. `setSpeed` would also switch off SUMO's dawdling, and so show a fuel
saving that no advice earned.
"""

import math
import random
from collections import deque
from typing import Any

from sim_bridge.options import Options
from sim_bridge.world.drift import Drift
from sim_bridge.world.fleet import Vehicle
from sim_bridge.world.radio import EPSILON
from v2x_messages.outbound import Advisory

DEFAULT_RATE = 1.5  # m/s², when the advisory gives none.
CRAWL = 0.01  # SUMO needs a top speed above zero.
COASTING = (0.3, 0.7)  # m/s²; the range of people's own rates with the foot off the pedal.
BRAKING = (1.0, 2.0)  # m/s²; the range of their own rates on the brake.
WANDER = (20.0, 60.0)  # Seconds in which a person's speed swings about the one they aim for.


class Driver:
    """One compliant driver. Traits are drawn from the seed and its id, around the options' means."""

    def __init__(self, sumo: Any, vehicle: Vehicle, seed: int, options: Options, step: float) -> None:
        self.advice: Advisory | None = None  # What the driver has read, and now acts on.
        self._sumo, self._vehicle, self._options, self._step = sumo, vehicle, options, step
        chance = random.Random(f"driver/{seed}/{vehicle.id}")
        self._reaction = round(options.reaction * chance.uniform(1 / 2, 3 / 2) / step) * step
        self._lowest_speed = options.lowest_speed * chance.uniform(2 / 3, 4 / 3)
        self._rates = chance.uniform(*COASTING), chance.uniform(*BRAKING)
        self._error = Drift(chance, options.speed_error * chance.uniform(2 / 3, 4 / 3), WANDER)
        self._unread: deque[tuple[float, Advisory]] = deque()
        self._desired: float | None = None  # The cap on its speed, while there is one.
        self._max_speed = self._speed_factor = math.nan  # What it returns to without a cap.
        self._urged = False

    def show(self, advisory: Advisory, now: float) -> None:
        self._unread.append((now + self._reaction, advisory))

    def drive(self, now: float, time: float) -> None:
        """Read what is due, and set the vehicle up for the coming step."""
        while self._unread and self._unread[0][0] <= now + EPSILON:
            advisory = self._unread.popleft()[1]
            self.advice = None if advisory.action == "none" else advisory
        if self.advice is None or self.advice.speed is None:
            self._release()
        elif self._vehicle.lane:
            error = self._error.at(time) if self._options.speed_error else 0.0
            self._steer(max(self.advice.speed + error, self._lowest_speed), self.advice.acceleration)

    def forget_ended(self, now: float) -> None:
        """Drop advice that has expired, or whose stop line is behind. A person notices expiry late, too."""
        if self._vehicle.crossed:
            self.advice = None
            self._unread.clear()
            self._release()
        elif self.advice and (
            now >= self.advice.valid_until + self._reaction
            or not (self._options.trusting or is_for(self._vehicle, self.advice))
        ):
            self.advice = None

    def _steer(self, target: float, advised_rate: float | None) -> None:
        api, vehicle = self._sumo.vehicle, self._vehicle
        if self._desired is None:
            self._desired = vehicle.speed
            self._max_speed, self._speed_factor = api.getMaxSpeed(vehicle.id), api.getSpeedFactor(vehicle.id)
        down = up = DEFAULT_RATE if advised_rate is None else abs(advised_rate)
        if self._options.own_rates:  # A person coasts or brakes, whichever is nearer, and speeds up as ever.
            coasting, braking = self._rates
            down, up = coasting if down < (coasting + braking) / 2 else braking, math.inf
        self._desired += min(max(target - self._desired, -down * self._step), up * self._step)
        api.setMaxSpeed(vehicle.id, min(max(self._desired, CRAWL), self._max_speed))
        if self._speed_factor < 1:  # A slow driver is urged up to the limit, never past it.
            needed = min(self._desired / max(self._sumo.lane.getMaxSpeed(vehicle.lane), CRAWL), 1.0)
            if self._urged or needed > self._speed_factor:
                self._urged = needed > self._speed_factor
                api.setSpeedFactor(vehicle.id, max(needed, self._speed_factor))

    def _release(self) -> None:
        if self._desired is not None:
            self._sumo.vehicle.setMaxSpeed(self._vehicle.id, self._max_speed)
            if self._urged:
                self._sumo.vehicle.setSpeedFactor(self._vehicle.id, self._speed_factor)
            self._desired, self._urged = None, False


class Drivers:
    """The compliant drivers who have been shown advice."""

    def __init__(self, sumo: Any, seed: int, options: Options, step_length: float) -> None:
        self._sumo, self._seed, self._options, self._step = sumo, seed, options, step_length
        self._drivers: dict[str, Driver] = {}

    @property
    def advice(self) -> dict[str, Advisory]:
        """The advice that each acts on, by vehicle."""
        return {name: driver.advice for name, driver in self._drivers.items() if driver.advice}

    def show(self, vehicle: Vehicle, advisory: Advisory, now: float) -> None:
        if vehicle.compliant:
            if vehicle.id not in self._drivers:
                self._drivers[vehicle.id] = Driver(self._sumo, vehicle, self._seed, self._options, self._step)
            self._drivers[vehicle.id].show(advisory, now)

    def drive(self, now: float, time: float) -> None:
        for driver in self._drivers.values():
            driver.drive(now, time)

    def forget_ended(self, arrived: list[Vehicle], now: float) -> None:
        for vehicle in arrived:
            self._drivers.pop(vehicle.id, None)
        for driver in self._drivers.values():
            driver.forget_ended(now)


def is_for(vehicle: Vehicle, advisory: Advisory) -> bool:
    """Whether the advisory is about the vehicle's next signal."""
    return vehicle.crossing is not None and vehicle.crossing.intersection == advisory.intersection_id

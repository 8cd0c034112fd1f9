"""Car-following in steps of one second: SUMO's default driver, and the intelligent driver model."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from policy_training.record import Flags, Values
from state_estimation.queue_physics import Discharge


class Situation(NamedTuple):
    speed: Values
    wish: Values  # The speed that it would keep on an open road.
    automated: Flags  # It takes that speed at once and exactly, where that is safe.
    headroom: Values  # From its front to the leader's front.
    leader_speed: Values
    stop_at: Values  # Metres to a line at which it must stop; very far if there is none.


class Driver(Protocol):
    @property
    def braking(self) -> float:
        """m/s². A driver who would need more goes through a yellow."""

    @property
    def discharge(self) -> Discharge:
        """How these drivers leave a queue, which the engine would learn."""

    def next_speed(self, now: Situation, chance: np.random.Generator) -> Values: ...


def stopping_speed(distance: Values, braking: float) -> Values:
    """The fastest next step after which braking in whole steps still ends within `distance`."""
    distance = np.maximum(distance, 0)
    steps = np.floor(np.sqrt(0.25 + 2 * distance / braking) - 0.5)
    return np.asarray(steps * braking / 2 + distance / (steps + 1))


def braking_distance(speed: Values, braking: float) -> Values:
    steps = np.floor(speed / braking)
    return np.asarray(steps * (speed - braking * (steps + 1) / 2))


@dataclass(frozen=True)
class Krauss:
    """Krauß (1998), with SUMO's defaults."""

    acceleration: float = 2.6
    braking: float = 4.5
    dawdling: float = 0.5
    discharge: Discharge = Discharge()  # noqa: RUF009

    def next_speed(self, now: Situation, chance: np.random.Generator) -> Values:
        room = now.headroom - self.discharge.spacing + braking_distance(now.leader_speed, self.braking)
        safe = stopping_speed(np.minimum(room, now.stop_at), self.braking)
        speed = np.minimum(now.wish, now.speed + self.acceleration)
        speed = np.minimum(speed, safe)
        lost = self.dawdling * np.minimum(speed, self.acceleration) * chance.random(len(speed))
        return np.minimum(np.maximum(speed - lost * ~now.automated, now.speed - self.braking), safe)


@dataclass(frozen=True)
class Idm:
    """Treiber et al. (2000), with table 1 of Li et al. (2023). The first two values are ours."""

    acceleration: float = 2.0
    braking: float = 4.5  # One who would only brake in comfort runs the red by up to 5 s.
    comfort: float = 1.6
    time_gap: float = 3.0
    least_gap: float = 3.0
    discharge: Discharge = Discharge(spacing=8.0, wave_delay=2.0, headway=4.0)  # noqa: RUF009

    def next_speed(self, now: Situation, chance: np.random.Generator) -> Values:
        gap = now.headroom - self.discharge.spacing + self.least_gap
        following = self._crowding(now.speed, now.leader_speed, gap)
        crowding = np.maximum(following, self._crowding(now.speed, 0.0, now.stop_at + self.least_gap))
        ease = np.maximum(1 - (now.speed / np.maximum(now.wish, 0.1)) ** 4, -self.comfort / self.acceleration)
        own = now.speed + self.acceleration * (ease - crowding)
        own = np.minimum(own, np.maximum(now.wish, now.speed - self.comfort))
        automated = np.minimum(now.wish, now.speed + self.acceleration * (1 - following))
        safe = stopping_speed(now.stop_at, self.braking)
        return np.clip(np.where(now.automated, automated, own), 0, safe)

    def _crowding(self, speed: Values, other: Values | float, gap: Values) -> Values:
        closing = (speed - other) / (2 * np.sqrt(self.acceleration * self.comfort))
        wanted = self.least_gap + speed * np.maximum(self.time_gap + closing, 0)
        return np.asarray((wanted / np.maximum(gap, 0.1)) ** 2)

"""The vehicles on the sandbox's roads, moved a second at a time."""

import numpy as np

from policy_training.record import Flags, Indices, Values
from policy_training.sandbox.drivers import Situation, braking_distance, stopping_speed
from policy_training.sandbox.roads import Roads
from state_estimation.queue_physics import LINE_GAP

FAR = 1e4


class Motion:
    """Arrays have a row for every vehicle of the demand. `on` lists those on the road, leaders first."""

    def __init__(self, roads: Roads, chance: np.random.Generator) -> None:
        self.roads, self.chance = roads, chance
        count = len(roads.demand.lane)
        self.time = 0.0
        self.position, self.speed, self.acceleration = np.zeros(count), np.zeros(count), np.zeros(count)
        self.passed: Indices = np.zeros(count, np.intp)  # Signals.
        self.left: Values = np.full(count, np.nan)  # When its trip ended.
        self.on: Indices = np.zeros(0, np.intp)
        self.limit: Values = roads.limit[roads.demand.lane]
        self._entered: Flags = np.zeros(count, bool)
        self._first = np.diff(roads.demand.lane, prepend=-1) != 0
        self._end = (roads.signals.line[:, -1] + roads.run_out)[roads.demand.lane]
        self._deadline = roads.demand.due.max(initial=0) + roads.drain

    @property
    def finished(self) -> bool:
        return bool(self.time > self._deadline) or not np.isnan(self.left).any()

    def step(self, told: Values, automated: bool = False) -> Indices:
        """Move on, and say who moved. `told` is each vehicle's top speed, or NaN for its driver's own."""
        roads, on, driver = self.roads, self.on, self.roads.driver
        position, speed, passed, wish = self.position[on], self.speed[on], self.passed[on], told[on]
        last = roads.signals.line.shape[1] - 1
        signal = roads.signals.of_rows(roads.demand.lane[on] * (last + 1) + np.minimum(passed, last))
        distance = np.where(passed > last, FAR, signal.line - position)
        # A driver who is too near to stop goes on, on yellow or after it.
        can_stop = braking_distance(speed, driver.braking) <= distance
        stops = (signal.green_start(self.time) > self.time) & can_stop
        follows = ~self._first[on] & np.isnan(self.left[on - 1])
        advised = ~np.isnan(wish)
        situation = Situation(
            speed,
            np.where(advised, wish, self.limit[on] * roads.demand.pace[on]),
            advised & automated,
            np.where(follows, self.position[on - 1] - position, FAR),
            self.speed[on - 1],
            np.where(stops, distance - LINE_GAP, FAR),
        )
        moved = np.maximum(driver.next_speed(situation, self.chance), 0)
        self.time += 1
        self.acceleration[on], self.speed[on], self.position[on] = moved - speed, moved, position + moved
        self.passed[on] += moved > distance
        done = on[self.position[on] >= self._end[on]]
        self.left[done] = self.time - (self.position[done] - self._end[done]) / self.speed[done]
        self._enter()
        self.on = np.flatnonzero(self._entered & np.isnan(self.left))
        return on

    def _enter(self) -> None:
        demand, driver = self.roads.demand, self.roads.driver
        due = np.flatnonzero((demand.due <= self.time) & ~self._entered)
        alone = self._first[due] | ~np.isnan(self.left[due - 1])
        room = np.where(alone, FAR, self.position[due - 1] - driver.discharge.spacing)
        safe = stopping_speed(room + braking_distance(self.speed[due - 1], driver.braking), driver.braking)
        entering = due[room > 0]
        self._entered[entering] = True
        self.speed[entering] = np.minimum(safe[room > 0], (self.limit * demand.pace)[entering])

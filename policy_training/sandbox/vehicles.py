"""A model that decides for one vehicle at a time, in the sandbox. It mirrors `policies.onnx.vehicle`."""

from dataclasses import dataclass

import numpy as np

from policies.arrivals import USUAL_RATE
from policies.guard import GUARD
from policies.onnx.card import Card
from policies.onnx.model import Rows
from policies.onnx.vehicle import GREEN_SHIFT, LENGTH_UNITS
from policy_training.learners.base import Actor
from policy_training.record import Flags, Indices, Moments, Outlook, Record, Values
from policy_training.sandbox.guard import judge
from policy_training.sandbox.motion import Motion
from policy_training.sandbox.sight import Sight, features, look


@dataclass(frozen=True)
class _Decisions:
    vehicle: Indices
    inputs: Rows
    outputs: Rows
    outlook: Outlook


class VehiclePilot:
    """Advises every connected vehicle through the guard.

    An `automated` vehicle is as the papers have it: it senses the one ahead, and does as told with no guard.
    """

    def __init__(self, card: Card, actor: Actor, motion: Motion, automated: bool = False) -> None:
        self.card, self.motion, self.automated, self._actor = card, motion, automated, actor
        count = len(motion.speed)
        self.aim: Values = np.full(count, np.nan)  # The speed that the model last gave.
        self._rate = np.full(count, USUAL_RATE)
        self.told: Values = np.full(count, np.nan)
        self.decided, self._opening = np.full(count, -np.inf), np.zeros(count)
        self._speed_then = np.zeros(count)
        self._waited: Flags = np.zeros(count, bool)
        self._decision: Indices = np.full(count, -1)
        self._passed_then: Indices = np.zeros(count, np.intp)
        self._count = 0
        self._decisions: list[_Decisions] = []
        self._moments: list[Moments] = []
        self._rulings: list[tuple[Indices, Values]] = []

    def play(self) -> Record | None:
        """Run to the end. The record holds the vehicles that finished their trips, if any did."""
        while not self.motion.finished:
            self.advance()
        advised = self._decision >= 0
        return None if np.isnan(self.motion.left[advised]).all() else self._record()

    def advance(self) -> None:
        motion, sight = self.motion, look(self.motion)
        rows = self._steerable(sight)
        self._decide(sight, rows[self._is_stale(sight, rows)])
        self.steer(sight, rows)
        crossed = motion.passed > self._passed_then
        passed = motion.passed.copy()
        moved = motion.step(self.told, self.automated)
        moved = moved[self._decision[moved] >= 0]
        self._moments.append(
            Moments(self._decision[moved], motion.speed[moved], motion.acceleration[moved], crossed[moved])
        )
        over = motion.passed > passed
        self._forget(over)
        self._waited[over] = False

    def features(self, sight: Sight, rows: Indices) -> dict[str, Values]:
        """The features of these rows of the sight, which are due for a decision."""
        sensed = self.motion.roads.demand.connected | self.automated
        found = {name: values[rows] for name, values in features(sight, self.motion, sensed).items()}
        vehicle = sight.vehicle[rows]
        change = found["speed"] - self._speed_then[vehicle]
        return found | {"acceleration": change / (sight.now - self.decided[vehicle])}

    def aim_for(self, seen: Outlook, vehicle: Indices, acceleration: Values) -> Values:
        """The speed that an acceleration stands for."""
        return (seen.speed + acceleration * self.card.horizon).clip(seen.floor, seen.limit)

    def _steerable(self, sight: Sight) -> Indices:
        seen, vehicle = sight.outlook, sight.vehicle
        self._waited[vehicle[sight.queued]] = True
        in_queue = sight.queued | (self._waited[vehicle] & (seen.opens <= 0))
        self._forget(vehicle[in_queue])
        in_reach = seen.distance * self._scale(seen) <= (self.card.reach or np.inf)
        return np.flatnonzero(self.motion.roads.demand.connected[vehicle] & in_reach & ~in_queue)

    def _forget(self, vehicle: Indices | Flags) -> None:
        self.aim[vehicle], self.decided[vehicle] = np.nan, -np.inf

    def _is_stale(self, sight: Sight, rows: Indices) -> Flags:
        vehicle, opens = sight.vehicle[rows], sight.outlook.opens[rows]
        decided, opening = self.decided[vehicle], self._opening[vehicle]
        moved = np.abs(np.maximum(opens, 0) - np.maximum(opening - sight.now, 0)) > GREEN_SHIFT
        begun = (opens <= 0) & (opening > decided)
        return np.asarray((sight.now - decided >= self.card.control_step) | moved | begun)

    def _decide(self, sight: Sight, rows: Indices) -> None:
        if not len(rows):
            return
        seen, vehicle, found = sight.outlook.of(rows), sight.vehicle[rows], self.features(sight, rows)
        scale = self._scale(seen)
        columns = [
            found[each.name] * (scale if each.unit in LENGTH_UNITS else 1) for each in self.card.inputs
        ]
        inputs = np.stack(columns, axis=1, dtype=np.float32)
        outputs = self._actor(inputs, vehicle.tolist())
        given = {
            each.name: column.astype(float) for each, column in zip(self.card.outputs, outputs.T, strict=True)
        }
        speaks = given.get("advise", np.ones(len(rows))) >= 0.5
        if "acceleration" in given:
            aim = self.aim_for(seen, vehicle, given["acceleration"] / scale)
            self._rate[vehicle[speaks]] = np.abs(given["acceleration"] / scale)[speaks]
        if "speed" in given:
            aim = (given["speed"] / scale).clip(seen.floor, seen.limit)
        if not self.card.holds_in_green:
            self.aim[vehicle[seen.opens <= 0]] = np.nan
        self.aim[vehicle[speaks]] = aim[speaks]
        self.decided[vehicle], self._opening[vehicle] = sight.now, sight.now + seen.opens
        self._speed_then[vehicle], self._passed_then[vehicle] = seen.speed, self.motion.passed[vehicle]
        self._decision[vehicle] = self._count + np.arange(len(rows))
        self._count += len(rows)
        self._decisions.append(_Decisions(vehicle, inputs, outputs, seen))

    def steer(self, sight: Sight, rows: Indices) -> None:
        """Set each vehicle's top speed for the next second."""
        vehicle = sight.vehicle[rows]
        aim, rate = self.aim[vehicle], self._rate[vehicle]
        start = self.motion.speed[vehicle]
        if not self.automated:
            too_hard = rate > GUARD.hardest_braking
            rate = rate.clip(GUARD.gentlest_rate, GUARD.hardest_braking)
            # Silence, too, is off course if the driver is bound for a red that could be avoided.
            sent, off_course = judge(sight, rows, np.fmin(aim, sight.outlook.limit[rows]), rate)
            aim = np.where(np.isnan(aim), np.nan, sent)
            self._rulings.append((self._decision[vehicle], np.maximum(off_course, 0.5 * too_hard)))
            start = np.where(np.isnan(self.told[vehicle]), start, self.told[vehicle])
        self.told = np.full(len(self.told), np.nan)
        self.told[vehicle] = start + np.clip(aim - start, -rate, rate)

    def _scale(self, seen: Outlook) -> Values:
        return (self.card.reference_limit or seen.limit) / seen.limit

    def _record(self) -> Record:
        made = self._decisions
        vehicle = np.concatenate([each.vehicle for each in made])
        kept = np.argsort(vehicle, kind="stable")
        kept = kept[~np.isnan(self.motion.left[vehicle[kept]])]
        renumbered = np.full(self._count, -1)
        renumbered[kept] = np.arange(len(kept))
        decision, *motion = map(np.concatenate, zip(*self._moments, strict=True))
        ours = renumbered[decision] >= 0
        off_course = np.zeros(self._count)
        if self._rulings:
            ruled, rulings = map(np.concatenate, zip(*self._rulings, strict=True))
            seconds = np.bincount(ruled, minlength=self._count)
            off_course = np.bincount(ruled, rulings, self._count) / np.maximum(seconds, 1)
        return Record(
            trail=vehicle[kept],
            inputs=np.concatenate([each.inputs for each in made])[kept],
            outputs=np.concatenate([each.outputs for each in made])[kept],
            outlook=Outlook(*map(np.concatenate, zip(*(each.outlook for each in made), strict=True))).of(
                kept
            ),
            off_course=off_course[kept],
            moments=Moments(renumbered[decision[ours]], *(column[ours] for column in motion)),
            seconds=1.0,
        )

"""The platoon model in the sandbox, behind the gate of its paper (section 3.3) and with no guard."""

from typing import NamedTuple

import numpy as np

from policies.onnx.card import Card
from policies.onnx.model import Rows
from policies.papers.platoon_inputs import PLATOON_MODEL
from policy_training.learners.base import Actor
from policy_training.record import Indices, Values
from policy_training.sandbox.motion import Motion
from policy_training.sandbox.sight import Sight, look
from state_estimation.platoons import PLATOON
from state_estimation.risk import RISK

LANES = 2  # Successive lanes of the sandbox form an approach, and successive approaches an intersection.


class ControlStep(NamedTuple):
    """A row for each intersection. Areas are in km·s, with a column for each approach."""

    inputs: Rows
    outputs: Rows
    area: Values
    postponed: Values  # By how much the area that its vehicles have in store has grown.


class PlatoonPilot:
    """Every limit must be the paper's 50 km/h."""

    def __init__(self, card: Card, actor: Actor, motion: Motion) -> None:
        self.card, self.motion, self._actor = card, motion, actor
        self.steps: list[ControlStep] = []
        self._approach = motion.roads.demand.lane // LANES
        self._approaches = len(motion.roads.limit) // LANES
        self._sites = self._approaches // PLATOON_MODEL.approaches
        self._speeds = np.full((self._sites, 2 * PLATOON_MODEL.approaches), PLATOON_MODEL.fastest, np.float32)
        self.told = np.full(len(motion.speed), np.nan)
        self._in_store = np.full(len(motion.speed), np.nan)

    def advance(self) -> None:
        motion, sight = self.motion, look(self.motion)
        self._count_store(sight)
        if motion.time >= len(self.steps) * self.card.control_step:
            self._decide(sight)
        self.told[motion.passed > 0] = np.nan
        motion.step(self.told)
        standing = motion.speed[sight.vehicle] < RISK.standing_speed
        self.steps[-1].area[:] += self._area(sight.vehicle, standing.astype(float))

    def _area(self, vehicle: Indices, seconds: Values) -> Values:
        totals = np.bincount(self._approach[vehicle], seconds, self._approaches)
        return totals.reshape(self._sites, -1) * RISK.spacing / 1000

    def _count_store(self, sight: Sight) -> None:
        """A vehicle has in store the time that it would stand, were it to drive on at the limit."""
        seen = sight.outlook
        in_store = np.maximum(seen.release - (seen.distance - seen.tail) / seen.limit, 0)
        if self.steps:
            grown = np.nan_to_num(in_store - self._in_store[sight.vehicle])
            self.steps[-1].postponed[:] += self._area(sight.vehicle, grown)
        self._in_store[sight.vehicle] = in_store

    def _decide(self, sight: Sight) -> None:
        p, seen = PLATOON_MODEL, sight.outlook
        rows = np.flatnonzero(self.motion.roads.demand.connected[sight.vehicle] & (seen.distance < p.range))
        vehicle, distance, speed = sight.vehicle[rows], seen.distance[rows], seen.speed[rows]
        approach, moving = self._approach[vehicle], speed >= p.standing
        inputs = self._inputs(approach, distance, speed)
        self._speeds = self._actor(inputs, range(self._sites))
        self.steps.append(ControlStep(inputs, self._speeds, *np.zeros((2, self._sites, p.approaches))))

        first_tail, _ = self._platoons(approach[moving], distance[moving], speed[moving])
        chosen = self._speeds.reshape(-1, 2)[approach, (distance > first_tail[approach]).astype(int)]
        signal, arrival = sight.signal.of_rows(rows), distance / speed.clip(0.1)
        opens = signal.green_start(sight.now) - sight.now
        meets_red = np.where(opens > 0, arrival < opens, arrival > opens + signal.green)
        kept = np.where(opens > 0, self.told[vehicle], np.nan)
        self.told[vehicle] = np.where(moving, np.where(meets_red, chosen, kept), np.nan)

    def _inputs(self, approach: Indices, distance: Values, speed: Values) -> Rows:
        p, size = PLATOON_MODEL, self._approaches * PLATOON_MODEL.segments
        segment = approach * p.segments + (distance / p.range * p.segments).astype(int)
        counts = np.bincount(segment, minlength=size).reshape(-1, p.segments)
        speeds = np.bincount(segment, speed, size).reshape(-1, p.segments) / np.maximum(counts, 1)
        tail, following = self._platoons(approach, distance, speed)
        gaps = np.nan_to_num(following, nan=p.range) - np.nan_to_num(tail)
        first = self.motion.roads.signals.of_rows(np.arange(self._sites) * p.approaches * LANES)
        since = (self.motion.time - first.offset) % first.cycle
        timers = since * (since < first.green), np.maximum(since - first.green, 0)
        ways = np.column_stack([counts, speeds, gaps]).reshape(self._sites, -1)
        return np.column_stack([ways, *timers, self._speeds]).astype(np.float32)

    def _platoons(self, approach: Indices, distance: Values, speed: Values) -> tuple[Values, Values]:
        """On each approach, the first platoon's tail and the second's head; NaN where there is none."""
        order = np.lexsort((distance, approach))
        approach, distance = approach[order], distance[order]
        reach = np.clip(PLATOON.time_headway * speed[order], PLATOON.standing_headway, PLATOON.space_headway)
        heads = np.flatnonzero((np.diff(approach, prepend=-1) != 0) | (np.diff(distance, prepend=0) > reach))
        sizes = np.diff(heads, append=len(order))
        heads, sizes = heads[sizes >= PLATOON.least_size], sizes[sizes >= PLATOON.least_size]
        ways = approach[heads]
        rank = np.arange(len(ways)) - ways.searchsorted(ways)
        tail, following = np.full((2, self._approaches), np.nan)
        tail[ways[rank == 0]] = distance[heads + sizes - 1][rank == 0]
        following[ways[rank == 1]] = distance[heads[rank == 1]]
        return tail, following

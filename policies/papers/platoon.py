"""The controller of Sensors 2021, 21, 3864: a rule says who must slow down, and the model how much."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from policies.arrivals import at_tail, green_met
from policies.base import FAILED, Proposal
from policies.onnx.card import Card, columns
from policies.onnx.controller import OUT_OF_REACH, Controller, Decision, at_speed, left_alone, rolling_in
from policies.papers import platoon_inputs
from policies.papers.platoon_inputs import INPUTS, OUTPUTS, PLATOON_MODEL
from state_estimation.view import SeenApproach, SeenVehicle, View
from v2x_messages.errors import InputError

SHARED_LANE = Proposal("none", "shared_right_turn_lane")
FEW_RIGHT_TURNERS = 0.05  # Up to this share of its traffic, a lane does not count as shared.
START_MARGIN = 2.0  # Drivers brake for a red that is nearer than this many seconds.


@dataclass(slots=True)
class _Group:
    """Up to four approaches of one intersection, which are one row for the model."""

    subject: tuple[str, str]
    first: int  # The index of its first approach at the intersection.
    decided: float = -math.inf
    speeds: Sequence[float] = (PLATOON_MODEL.fastest,) * len(OUTPUTS)
    first_tails: list[float] = field(default_factory=list)


class PlatoonController(Controller):
    """A missing approach reads as empty, and a fifth begins another row."""

    def __init__(self, card: Card) -> None:
        super().__init__(card)
        if (card.inputs, card.outputs) != (columns(INPUTS), columns(OUTPUTS)):
            raise InputError(
                "a platoon model must have the 46 inputs and 8 outputs of platoon-safety, in order"
            )
        self._places: dict[str, tuple[_Group, int]] = {}

    def due(self, views: Sequence[View]) -> list[Decision]:
        decisions: dict[tuple[str, str], Decision] = {}
        for seen in views:
            group, _ = self._place(seen)
            if group.subject not in decisions and self.step_is_over(group.decided, seen.now):
                decisions[group.subject] = Decision(group.subject, self._inputs(group, seen), seen)
        return list(decisions.values())

    def settle(self, decision: Decision, outputs: Sequence[float]) -> None:
        group, _ = self._place(decision.seen)
        group.decided, group.speeds = decision.seen.now, outputs
        group.first_tails = [
            platoon_inputs.first_platoon_tail(vehicles_on(way)) for way in self.approaches(decision.seen)
        ]

    def answer(self, seen: View) -> Proposal | None:
        if seen.distance > PLATOON_MODEL.range and "speed" not in seen.memory:
            return OUT_OF_REACH
        if _holds_up_right_turners(seen):
            return SHARED_LANE
        if not self.is_trained_for(seen):
            return None
        group, index = self._place(seen)
        wait = seen.slot.release - seen.now
        if wait <= 0 or seen.speed < PLATOON_MODEL.standing or not group.first_tails:
            seen.memory.pop("speed", None)
        elif seen.distance - seen.slot.tail < seen.speed * (wait + START_MARGIN):
            # Vehicles have moved since the decision; one keeps the platoon that it was in then.
            if seen.memory.get("decided") != group.decided:
                seen.memory.update(decided=group.decided, second=seen.distance > group.first_tails[index])
            speed = group.speeds[2 * index + seen.memory["second"]]
            if not math.isfinite(speed):
                return FAILED
            seen.memory["speed"] = platoon_inputs.speed_for_limit(speed, seen.speed_limit)
        if "speed" in seen.memory:
            return _slowed(seen, seen.memory["speed"])
        proposal = left_alone(seen)
        if proposal.action == "none" and wait <= 0 and not seen.slot.doubtful:
            return Proposal("go", "keep_up", seen.speed_limit)  # It clears the green only at the limit.
        return proposal

    def approaches(self, seen: View) -> Sequence[SeenApproach]:
        """The approaches that are decided with this view's, in the order of the outputs."""
        first = self._place(seen)[0].first
        return seen.scene.intersections[seen.approach.intersection_id][
            first : first + PLATOON_MODEL.approaches
        ]

    def _place(self, seen: View) -> tuple[_Group, int]:
        if seen.approach.id not in self._places:
            node, size = seen.approach.intersection_id, PLATOON_MODEL.approaches
            ways = seen.scene.intersections[node]
            for first in range(0, len(ways), size):
                group = _Group((node, ways[first].id), first)
                self._places.update({way.id: (group, n) for n, way in enumerate(ways[first : first + size])})
        return self._places[seen.approach.id]

    def _inputs(self, group: _Group, seen: View) -> list[float]:
        inputs: list[float] = []
        ways = self.approaches(seen)
        for way in ways:
            limit = next((lane.speed_limit for lane in way.lanes if lane.vehicles), seen.speed_limit)
            inputs += platoon_inputs.approach_inputs(vehicles_on(way), limit)
        inputs += platoon_inputs.approach_inputs([], seen.speed_limit) * (
            PLATOON_MODEL.approaches - len(ways)
        )
        lanes = ways[0].lanes
        lane = next(
            (each for each in lanes if any(way.turn == "straight" for way in each.movements)), lanes[0]
        )
        previous = (speed if math.isfinite(speed) else PLATOON_MODEL.fastest for speed in group.speeds)
        return [*inputs, *platoon_inputs.signal_timers(lane.signal, seen.now), *previous]


def _slowed(seen: View, speed: float) -> Proposal:
    """Where even the model's slowest speed comes before the green, a speed only shortens the wait."""
    slowest = max(platoon_inputs.speed_for_limit(0.0, seen.speed_limit), seen.min_speed)
    if green_met(seen, slowest, None) or at_tail(seen, slowest) >= seen.slot.release:
        return at_speed(seen, speed)
    return rolling_in(seen, max(speed, slowest))


def _holds_up_right_turners(seen: View) -> bool:
    """Whether this is the only through lane, and more than a few of its vehicles turn right."""
    through = {way.lane for lane in seen.approach.lanes for way in lane.movements if way.turn == "straight"}
    turning = sum(share for way, share in seen.lane.shares if way.turn == "right")
    return through == {seen.lane.id} and turning > FEW_RIGHT_TURNERS


def vehicles_on(approach: SeenApproach) -> list[SeenVehicle]:
    return [vehicle for lane in approach.lanes for vehicle in lane.vehicles]

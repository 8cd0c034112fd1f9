"""The controller of Sensors 2021, 21, 3864: a rule says who must slow down, and the model how much."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from policies.base import Observation, Proposal
from policies.onnx.card import Card, columns
from policies.onnx.controller import FAILED, OUT_OF_REACH, Controller, Decision, at_speed, left_alone
from policies.papers import platoon_inputs
from policies.papers.platoon_inputs import INPUTS, OUTPUTS, PLATOON_MODEL
from state_estimation.tracking.tracks import Track
from state_estimation.traffic import Traffic
from v2x_messages.errors import InputError
from v2x_messages.site import Approach

SHARED_LANE = Proposal("none", "shared_right_turn_lane")
RIGHT_TURNER_MEMORY = 600.0  # Seconds for which a lane counts as shared after one is seen in it.
START_MARGIN = 2.0  # Drivers brake for a red that is nearer than this many seconds.


@dataclass(slots=True)
class _Group:
    """Up to four approaches of one intersection, which are one row for the model."""

    subject: tuple[str, str]
    approaches: Sequence[Approach]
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
        self._right_turner_seen: dict[str, float] = {}

    def due(self, observations: Sequence[Observation]) -> list[Decision]:
        decisions: dict[tuple[str, str], Decision] = {}
        for seen in observations:
            if seen.track.report.turn == "right":
                self._right_turner_seen[seen.lane.id] = seen.now
            group, _ = self._place(seen)
            if group.subject not in decisions and self.step_is_over(group.decided, seen.now):
                decisions[group.subject] = Decision(group.subject, self._inputs(group, seen), seen)
        return list(decisions.values())

    def settle(self, decision: Decision, outputs: Sequence[float]) -> None:
        group, _ = self._place(decision.seen)
        group.decided, group.speeds = decision.seen.now, outputs
        traffic = decision.seen.traffic
        group.first_tails = [
            platoon_inputs.first_platoon_tail(_tracks(traffic, way)) for way in group.approaches
        ]

    def answer(self, seen: Observation) -> Proposal | None:
        if seen.distance > PLATOON_MODEL.range and "speed" not in seen.memory:
            return OUT_OF_REACH
        if self._holds_up_right_turners(seen):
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
            return at_speed(seen, seen.memory["speed"])
        proposal = left_alone(seen)
        if proposal.action == "none" and wait <= 0 and not seen.slot.doubtful:
            return Proposal("go", "keep_up", seen.speed_limit)  # It clears the green only at the limit.
        return proposal

    def approaches(self, decision: Decision) -> Sequence[Approach]:
        """The approaches that a decision is for, in the order of its outputs."""
        return self._place(decision.seen)[0].approaches

    def _place(self, seen: Observation) -> tuple[_Group, int]:
        if seen.lane.approach.id not in self._places:
            node, size = seen.lane.intersection, PLATOON_MODEL.approaches
            for first in range(0, len(node.approaches), size):
                group = _Group((node.id, node.approaches[first].id), node.approaches[first : first + size])
                self._places.update({way.id: (group, index) for index, way in enumerate(group.approaches)})
        return self._places[seen.lane.approach.id]

    def _inputs(self, group: _Group, seen: Observation) -> list[float]:
        inputs: list[float] = []
        for index in range(PLATOON_MODEL.approaches):
            tracks = _tracks(seen.traffic, group.approaches[index]) if index < len(group.approaches) else []
            limit = tracks[0].route.limit_at(0.0, 0.0) if tracks and tracks[0].route else seen.speed_limit
            inputs += platoon_inputs.approach_inputs(tracks, limit)
        lanes = seen.traffic.lanes_of(group.approaches[0])
        lane = next(
            (each for each in lanes if any(way.turn == "straight" for way in each.movements)), lanes[0]
        )
        previous = (speed if math.isfinite(speed) else PLATOON_MODEL.fastest for speed in group.speeds)
        return [*inputs, *platoon_inputs.signal_timers(lane.signal(lane.main_group), seen.now), *previous]

    def _holds_up_right_turners(self, seen: Observation) -> bool:
        """Whether this is the only through lane, and right-turners use it or may pass its red."""
        lane = seen.lane
        rights = [way for way in lane.movements if way.turn == "right"]
        if not rights or {way.lane for way in lane.approach.movements if way.turn == "straight"} != {lane.id}:
            return False
        if abs(seen.now - self._right_turner_seen.get(lane.id, math.inf)) < RIGHT_TURNER_MEMORY:
            return True
        through_red = lane.signal(lane.main_group).colour == "red"
        return any(
            way.signal_group is None or (through_red and lane.signal(way.signal_group).colour == "green")
            for way in rights
        )


def _tracks(traffic: Traffic, approach: Approach) -> list[Track]:
    return [track for lane in traffic.lanes_of(approach) for track in lane.tracks]

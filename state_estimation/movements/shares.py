"""How an approach's traffic divides among its movements, and among the lanes that lead to them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from state_estimation.roads.graph import RoadLane
from v2x_messages.fields import Turn
from v2x_messages.site import Approach, Movement


@dataclass(frozen=True)
class ShareParameters:
    """The assumed flows are against that of one lane straight on."""

    own_lane_turn: float = 0.5
    shared_lane_turn: float = 0.25
    u_turn: float = 0.02
    prior_weight: float = 4.0  # The assumed shares count as this many vehicles.
    memory: float = 0.99  # What is kept at each new vehicle, so that a changed pattern shows.


SHARES = ShareParameters()
Chances = tuple[tuple[Movement, float], ...]


class LaneUse(NamedTuple):
    """What one lane upstream carries, once drivers have sorted themselves. Tuples go by movement."""

    total: float  # Its share of the approach's traffic.
    parts: tuple[float, ...]  # The part of each movement's traffic that is in it.
    sides: tuple[str, ...]  # The side to which a vehicle must change lane for each movement, if any.


class TurningShares:
    """One approach's share of traffic for each movement, learned from the vehicles that have left it."""

    def __init__(self, approach: Approach, lanes: Mapping[str, RoadLane]) -> None:
        self.approach, self.movements, self._lanes = approach, approach.movements, lanes
        self.by_turn: dict[Turn | None, list[int]] = {}  # Places in `movements`.
        for place, movement in enumerate(self.movements):
            self.by_turn.setdefault(movement.turn, []).append(place)
        flows = [_assumed_flow(movement, approach) for movement in self.movements]
        self._prior = [SHARES.prior_weight * flow / sum(flows) for flow in flows]
        self._reached: dict[tuple[RoadLane, tuple[RoadLane, ...]], frozenset[str]] = {}
        self._set([0.0] * len(flows))

    def add(self, made: Chances) -> None:
        """Count one vehicle, divided among the movements that it may have made."""
        total = sum(chance for _, chance in made)
        parts = {id(movement): chance / total for movement, chance in made}
        counts = zip(self._counts, self.movements, strict=True)
        self._set([SHARES.memory * count + parts.get(id(movement), 0.0) for count, movement in counts])

    def of_lane(self, lane_id: str) -> Chances:
        """The movements from one lane at the stop line, and each one's share of that lane's traffic."""
        own = [pair for pair in zip(self.movements, self.shares, strict=True) if pair[0].lane == lane_id]
        total = sum(share for _, share in own)
        return tuple((movement, share / total) for movement, share in own)

    def lane_use(self, abreast: tuple[RoadLane, ...]) -> dict[RoadLane, LaneUse]:
        """How the traffic is spread over these lanes, which lie side by side."""
        if abreast not in self._use:
            leading = [self._leading_to(movement.lane, abreast) for movement in self.movements]
            self._use[abreast] = {lane: self._use_of(lane, leading) for lane in abreast}
        return self._use[abreast]

    def reached_from(self, lane: RoadLane, abreast: tuple[RoadLane, ...]) -> frozenset[str]:
        """The lanes at the stop line whose traffic comes by this one."""
        if (lane, abreast) not in self._reached:
            ways = zip(self.movements, self.lane_use(abreast)[lane].parts, strict=True)
            self._reached[lane, abreast] = frozenset(way.lane for way, part in ways if part)
        return self._reached[lane, abreast]

    def learned(self) -> dict[str, float]:
        return {name: round(count, 3) for name, count in zip(self._names(), self._counts, strict=True)}

    def restore(self, learned: Mapping[str, float]) -> None:
        counts = [float(learned.get(name, 0.0)) for name in self._names()]
        if not all(0 <= count < math.inf for count in counts):
            raise ValueError("not learned turning shares")
        self._set(counts)

    def _names(self) -> list[str]:
        return [f"{way.lane} {way.turn} {way.signal_group} {way.to_lane}" for way in self.movements]

    def _set(self, counts: list[float]) -> None:
        total = sum(counts) + SHARES.prior_weight
        self._counts = counts
        self.shares = [(count + prior) / total for count, prior in zip(counts, self._prior, strict=True)]
        self._use: dict[tuple[RoadLane, ...], dict[RoadLane, LaneUse]] = {}

    def _use_of(self, lane: RoadLane, leading: Sequence[list[RoadLane]]) -> LaneUse:
        parts = tuple(1 / len(lanes) if lane in lanes else 0.0 for lanes in leading)
        sides = tuple(
            "" if lane in lanes or not lanes else "left" if lanes[0].left > lane.left else "right"
            for lanes in leading
        )
        return LaneUse(
            sum(part * share for part, share in zip(parts, self.shares, strict=True)), parts, sides
        )

    def _leading_to(self, stop_lane: str, abreast: Sequence[RoadLane]) -> list[RoadLane]:
        """The lanes that lead to this one. A bay that has not begun is reached from the lane next to it."""
        target = self._lanes[stop_lane]
        for near in sorted((target, *target.beside), key=lambda lane: abs(lane.left - target.left)):
            leading = [
                lane
                for lane in abreast
                for route in lane.routes
                if route.approach is self.approach and near.spec.id in route.stop_lanes
            ]
            if leading:
                return leading
        return []


def _assumed_flow(movement: Movement, approach: Approach) -> float:
    if movement.turn in ("straight", "u_turn"):
        return 1.0 if movement.turn == "straight" else SHARES.u_turn
    shared = any(way.lane == movement.lane and way.turn == "straight" for way in approach.movements)
    return SHARES.shared_lane_turn if shared else SHARES.own_lane_turn

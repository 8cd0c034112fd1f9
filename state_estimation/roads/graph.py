"""The site's lanes on a flat map, and the ways from each lane to the stop lines ahead."""

import heapq
import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from v2x_messages.site import Approach, Intersection, Lane, Movement, Site

# How traffic is assumed to split at a junction, until tracks have shown how it does.
STRAIGHT_WEIGHT, TURN_WEIGHT, U_TURN_WEIGHT = 1.0, 0.08, 0.005
LANE_CHANGE_METRES = 15.0  # A way with fewer lane changes wins unless it is this much longer for each.


@dataclass(eq=False, slots=True)
class RoadLane:
    """A lane with its geometry worked out."""

    index: int
    spec: Lane
    points: NDArray[np.float64]
    length: float
    successors: list["RoadLane"] = field(default_factory=list, repr=False)
    predecessors: list["RoadLane"] = field(default_factory=list, repr=False)
    beside: list["RoadLane"] = field(default_factory=list, repr=False)
    routes: list["Route"] = field(default_factory=list, repr=False)
    at_stop_line: bool = False


@dataclass(frozen=True, eq=False, slots=True)
class Route:
    """The way from the end of one lane to one stop line."""

    intersection: Intersection
    approach: Approach
    offset: float  # Metres from the lane's end to the stop line.
    free_time: float  # Seconds for those metres, at the limits.
    limits: tuple[tuple[float, float], ...]  # (metres out, the limit from there on), nearest the line first.
    stop_lanes: frozenset[str]  # Those reached with no further change of lane than needed.
    prior: float  # The assumed share of the lane's traffic that goes this way.

    def limit_at(self, distance: float, ahead: float = 0.0) -> float:
        """The lowest limit from `distance` out to `ahead` metres further on."""
        lowest = math.inf
        for start, limit in self.limits:
            if start >= distance - ahead:
                lowest = min(lowest, limit)
                if start >= distance:
                    break
        return lowest if lowest < math.inf else self.limits[-1][1]


def build_lanes(site: Site) -> list[RoadLane]:
    """The lane graph, with every lane's routes."""
    plane = site.plane()
    lanes: dict[str, RoadLane] = {}
    roads = defaultdict(list)
    for index, spec in enumerate(site.lanes):
        points = np.array([plane.to_xy(*point) for point in spec.shape])
        length = spec.length or float(np.hypot(*np.diff(points, axis=0).T).sum())
        lanes[spec.id] = RoadLane(index, spec, points, length)
        roads[spec.road].append(lanes[spec.id])
    for lane in lanes.values():
        lane.beside = [other for other in roads[lane.spec.road] if other is not lane]
        lane.successors = [lanes[name] for name in lane.spec.next]
        for successor in lane.successors:
            successor.predecessors.append(lane)
    approaches = [(node, approach) for node in site.intersections for approach in node.approaches]
    for _, approach in approaches:
        for movement in approach.movements:
            lanes[movement.lane].at_stop_line = True
    shares = {road: _branch_shares(members) for road, members in roads.items()}
    for node, approach in approaches:
        _trace_upstream(node, approach, lanes, shares, site.approach_length)
    return list(lanes.values())


def find_feeders(site: Site, lanes: list[RoadLane]) -> dict[str, list[tuple[Movement, float]]]:
    """By approach, the movements at other stop lines that lead to it, and from how many metres out."""
    by_id = {lane.spec.id: lane for lane in lanes}
    approaches = [approach for node in site.intersections for approach in node.approaches]
    feeders: dict[str, list[tuple[Movement, float]]] = {approach.id: [] for approach in approaches}
    for movement in (movement for approach in approaches for movement in approach.movements):
        if entered := by_id.get(movement.to_lane or ""):
            for route in entered.routes:
                feeders[route.approach.id].append((movement, route.offset + entered.length))
    return feeders


def find_junctions(lanes: list[RoadLane]) -> dict[str, float]:
    """By approach, the metres from its line to the nearest place where another road joins or leaves it."""
    nearest: dict[str, float] = {}
    for lane in lanes:
        joined = len({before.spec.road for before in lane.predecessors}) > 1
        for route in lane.routes:
            if joined or route.prior < 1:
                distance = route.offset + (0.0 if route.prior < 1 else lane.length)
                nearest[route.approach.id] = min(distance, nearest.get(route.approach.id, math.inf))
    return nearest


def _trace_upstream(
    node: Intersection,
    approach: Approach,
    lanes: dict[str, RoadLane],
    shares: dict[str, dict[str, float]],
    reach: float,
) -> None:
    """Dijkstra's search back from the stop line. It ends at other stop lines."""
    frontier: list[tuple[float, int, RoadLane, Route]] = []
    for order, name in enumerate(dict.fromkeys(movement.lane for movement in approach.movements)):
        frontier.append((0.0, order, lanes[name], Route(node, approach, 0, 0, (), frozenset([name]), 1)))
    pushed = len(frontier)
    found: dict[RoadLane, Route] = {}
    while frontier:
        cost, _, lane, route = heapq.heappop(frontier)
        if lane in found:
            continue
        # A junction lane's limit is a turning speed, which no sign shows.
        signed = not lane.spec.junction or not route.limits
        limit = lane.spec.speed_limit if signed else route.limits[-1][1]
        nearer = route.limits[:-1] if route.limits and route.limits[-1][1] == limit else route.limits
        found[lane] = own = replace(route, limits=(*nearer, (route.offset + lane.length, limit)))
        steps = [(cost + LANE_CHANGE_METRES, other, route) for other in lane.beside]
        if route.offset + lane.length < reach:
            for before in lane.predecessors:
                through = replace(
                    own,
                    offset=route.offset + lane.length,
                    free_time=route.free_time + lane.length / lane.spec.speed_limit,
                    prior=route.prior * shares[before.spec.road][lane.spec.road],
                )
                steps.append((cost + lane.length, before, through))
        for next_cost, other, way in steps:
            if not other.at_stop_line and other not in found:
                pushed += 1
                heapq.heappush(frontier, (next_cost, pushed, other, way))
    for lane, route in found.items():  # In order of distance, so successors are settled first.
        onward = [found[ahead] for ahead in lane.successors if ahead in found and not lane.at_stop_line]
        direct = [way.stop_lanes for way in onward if way.offset < route.offset + 1e-6]
        found[lane] = replace(route, stop_lanes=route.stop_lanes.union(*direct))
        lane.routes.append(found[lane])


def _branch_shares(members: list[RoadLane]) -> dict[str, float]:
    """The assumed share of a road's traffic that takes each road after it."""
    weights: dict[str, float] = defaultdict(float)
    for lane in members:
        for successor in lane.successors:
            bend = _bend(lane, successor)
            weights[successor.spec.road] += (
                STRAIGHT_WEIGHT if bend < 35 else TURN_WEIGHT if bend < 150 else U_TURN_WEIGHT
            )
    total = sum(weights.values())
    return {road: weight / total for road, weight in weights.items()}


def _bend(lane: RoadLane, successor: RoadLane) -> float:
    """Degrees turned from the end of `lane` to the road beyond the junction."""
    for _ in range(3):
        if successor.spec.junction and successor.successors:
            successor = successor.successors[0]
    before = complex(*(lane.points[-1] - lane.points[-2]))
    after = complex(*(successor.points[1] - successor.points[0]))
    return abs(float(np.angle(after * before.conjugate(), deg=True)))

"""The site's lanes on a flat map, and the ways from each lane to the stop lines ahead."""

import heapq
import math
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from v2x_messages.fields import Turn
from v2x_messages.site import Approach, Intersection, Lane, Movement, Site

# How traffic is assumed to split at a junction, until tracks have shown how it does.
TURN_WEIGHTS: dict[Turn, float] = {"straight": 1.0, "left": 0.08, "right": 0.08, "u_turn": 0.005}
TURN_DEGREES, U_TURN_DEGREES = 35.0, 150.0
SHORT_LANE = 25.0  # A vehicle may pass this many metres of lanes between two reports.
LANE_CHANGE_METRES = 15.0  # A way with fewer lane changes wins unless it is this much longer for each.


@dataclass(eq=False, slots=True)
class RoadLane:
    """A lane with its geometry worked out."""

    spec: Lane
    points: NDArray[np.float64]
    length: float
    start_course: float  # Radians clockwise from north.
    end_course: float
    successors: list[RoadLane] = field(default_factory=list, repr=False)
    predecessors: list[RoadLane] = field(default_factory=list, repr=False)
    beside: list[RoadLane] = field(default_factory=list, repr=False)
    routes: list[Route] = field(default_factory=list, repr=False)
    at_stop_line: bool = False
    junction: bool = False
    left: float = 0.0  # Metres to the left of its road's first lane.
    abreast: tuple[RoadLane, ...] = field(default=(), repr=False)  # Its road's lanes, shortest first.
    onward: set[RoadLane] = field(default_factory=set, repr=False)  # Reached by the next report.

    def leads_to(self, approach: Approach) -> bool:
        return any(route.approach is approach for route in self.routes)

    def from_end(self, x: float, y: float) -> tuple[float, float]:
        """Metres by which a point lies beyond this lane's end, and to the left of it."""
        end_x, end_y = self.points[-1].tolist()
        east, north = math.sin(self.end_course), math.cos(self.end_course)
        return (x - end_x) * east + (y - end_y) * north, (y - end_y) * east - (x - end_x) * north

    def beyond_junction(self) -> RoadLane:
        """The lane on which this one comes out of its junction; itself, if it is in none."""
        lane = self
        for _ in range(3):
            if lane.junction and lane.successors:
                lane = lane.successors[0]
        return lane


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
                if limit < lowest:
                    lowest = limit
                if start >= distance:
                    break
        return lowest if lowest < math.inf else self.limits[-1][1]


def build_lanes(site: Site) -> list[RoadLane]:
    """The lane graph, with every lane's routes."""
    plane = site.plane()
    lanes: dict[str, RoadLane] = {}
    roads = defaultdict(list)
    for spec in site.lanes:
        points = np.array([plane.to_xy(*point) for point in spec.shape])
        steps = np.diff(points, axis=0)
        spans = np.hypot(*steps.T)
        courses = np.arctan2(*steps[spans > 0].T).tolist() or [0.0]
        length = spec.length or float(spans.sum())
        lanes[spec.id] = RoadLane(spec, points, length, courses[0], courses[-1], junction=spec.junction)
        roads[spec.road].append(lanes[spec.id])
    for members in roads.values():
        _lay_side_by_side(members)
    for lane in lanes.values():
        lane.successors = [lanes[name] for name in lane.spec.next]
        for successor in lane.successors:
            successor.predecessors.append(lane)
    for lane in lanes.values():
        lane.onward = _downstream(lane.successors, SHORT_LANE)
    for approach in (approach for node in site.intersections for approach in node.approaches):
        for movement in approach.movements:
            lanes[movement.lane].at_stop_line = True
    shares = {road: _branch_shares(members) for road, members in roads.items()}
    for node in site.intersections:
        leaving = _leaving_lanes(node, lanes, site.approach_length)
        for approach in node.approaches:
            _trace_upstream(node, approach, lanes, shares, leaving, site.approach_length)
    return list(lanes.values())


def turn_through(angle: float) -> Turn:
    """The turn that changes a course by these radians, clockwise."""
    degrees = (math.degrees(angle) + 180) % 360 - 180
    if abs(degrees) < TURN_DEGREES:
        return "straight"
    return "u_turn" if abs(degrees) >= U_TURN_DEGREES else "right" if degrees > 0 else "left"


def find_feeders(site: Site, lanes: Sequence[RoadLane]) -> dict[str, list[tuple[Movement, float]]]:
    """By approach, the movements at other stop lines that lead to it, and from how many metres out."""
    by_id = {lane.spec.id: lane for lane in lanes}
    approaches = [approach for node in site.intersections for approach in node.approaches]
    feeders: dict[str, list[tuple[Movement, float]]] = {approach.id: [] for approach in approaches}
    for movement in (movement for approach in approaches for movement in approach.movements):
        if entered := by_id.get(movement.to_lane or ""):
            for route in entered.routes:
                feeders[route.approach.id].append((movement, route.offset + entered.length))
    return feeders


def _lay_side_by_side(members: list[RoadLane]) -> None:
    first, abreast = members[0], tuple(sorted(members, key=lambda lane: lane.length))
    for lane in members:
        _, lane.left = first.from_end(*lane.points[-1].tolist())
        lane.abreast, lane.beside = abreast, [other for other in members if other is not lane]


def _downstream(first: list[RoadLane], reach: float, past_stop_lines: bool = True) -> set[RoadLane]:
    """These lanes, and all that begin within `reach` metres of their start."""
    nearest: dict[RoadLane, float] = {}
    frontier = deque((lane, 0.0) for lane in first)
    while frontier:
        lane, metres = frontier.popleft()
        if metres < nearest.get(lane, reach):
            nearest[lane] = metres
            if past_stop_lines or not lane.at_stop_line:
                frontier += [(successor, metres + lane.length) for successor in lane.successors]
    return set(nearest)


def _leaving_lanes(node: Intersection, lanes: dict[str, RoadLane], reach: float) -> set[RoadLane]:
    """The lanes that carry traffic out of an intersection, and point away from all its stop lines."""
    stop_lanes = [lanes[way.lane] for approach in node.approaches for way in approach.movements]
    exits = [successor for lane in stop_lanes for successor in lane.successors]
    ends = np.array([lane.points[-1] for lane in stop_lanes])
    return {
        lane
        for lane in _downstream(exits, reach, past_stop_lines=False)
        if not lane.junction and ((ends - lane.points[-1]) @ (lane.points[-1] - lane.points[-2]) < 0).all()
    }


def _trace_upstream(
    node: Intersection,
    approach: Approach,
    lanes: dict[str, RoadLane],
    shares: dict[str, dict[str, float]],
    leaving: set[RoadLane],
    reach: float,
) -> None:
    """Dijkstra's search back from the stop line.

    It ends at other stop lines, at U-turns and at `leaving` lanes: a vehicle that drives away from a signal
    is not approaching it, even where the map shows a way back.
    """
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
                if before in leaving or (not before.junction and turn_into(before, lane) == "u_turn"):
                    continue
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
            weights[successor.spec.road] += TURN_WEIGHTS[turn_into(lane, successor)]
    total = sum(weights.values())
    return {road: weight / total for road, weight in weights.items()}


def turn_into(lane: RoadLane, successor: RoadLane) -> Turn:
    """The turn from the end of `lane` to the road beyond the junction."""
    return turn_through(successor.beyond_junction().start_course - lane.end_course)

"""Which lane a vehicle is on."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from state_estimation.roads.graph import RoadLane
from state_estimation.tracking.position import Position
from v2x_messages.site import Approach


@dataclass(frozen=True)
class MatchParameters:
    """Costs are squared standard deviations, as in a hidden Markov map matcher (Newson and Krumm 2009)."""

    cell: float = 10.0  # The grid finds every lane within this, less half the sampling step.
    sampling_step: float = 4.0
    widest_gate: float = 6.4
    lane_keeping_variance: float = 1.0  # Drivers do not hold the centre line.
    heading_sigma: float = 0.35  # Radians.
    heading_gate: float = 1.3
    next_lane_cost: float = 0.2
    step_back_cost: float = 0.5
    lane_change_cost: float = 1.5
    unconnected_cost: float = 6.0
    turn_off_cost: float = 4.0  # The ways through a junction overlap, so a turn must show before it counts.
    junction_cost: float = 0.05  # Settles a tie on the stop line itself in favour of the approach.


MATCH = MatchParameters()
_TWIST_VARIANCE, _WIDEST_TWIST = MATCH.heading_sigma**2, MATCH.heading_gate**2
_ALIGNED = math.cos(MATCH.heading_sigma)


# A straight piece of a lane: its start, its direction, and how far beside it the lane reaches. Then its
# span, its course, where it starts along the lane, the lane's metres to one of its own, and the lane.
_Piece = tuple[float, float, float, float, float, tuple[float, float, float, float, RoadLane]]


@dataclass(slots=True)
class Match:
    lane: RoadLane
    along: float  # Metres from the lane's start; beyond its ends if the vehicle is.
    left: float  # Metres to the left of its centre line.
    course: float  # The lane's, at that place.
    piece: _Piece | None = None


class Matcher:
    """A grid over the lanes' straight pieces."""

    def __init__(self, lanes: Sequence[RoadLane]) -> None:
        self._grid = _grid(lanes)
        self._change_costs = {lane: _change_costs(lane) for lane in lanes}
        self._unsignalled = _unsignalled_junction_lanes(lanes)

    def match(
        self, position: Position, gate: float, last: Match | None, bound_for: Approach | None = None
    ) -> Match | None:
        """The likeliest lane whose edge is within `gate` metres, given the last match and the goal."""
        if last and last.piece and (match := _still_on(last.piece, position)):
            return match
        gate = min(gate, MATCH.widest_gate)
        x, y, course, trust = position.x, position.y, position.course, position.course_trust
        variance = position.variance + position.drift + MATCH.lane_keeping_variance
        change_costs = self._change_costs[last.lane] if last else {}
        best, least = None, math.inf
        for piece in self._grid.get((x // MATCH.cell, y // MATCH.cell), ()):
            x0, y0, east, north, half_width, rest = piece
            left = (y - y0) * east - (x - x0) * north
            reach = half_width + gate
            if not -reach <= left <= reach or left * left >= least * variance:
                continue
            span, bearing, start, scale, lane = rest
            along = (x - x0) * east + (y - y0) * north
            beyond = along if along < 0.0 else along - span if along > span else 0.0
            gap_squared = left * left + beyond * beyond
            if gap_squared > reach * reach:
                continue
            twist = (course - bearing + math.pi) % math.tau - math.pi
            twist_squared = trust * twist * twist
            if twist_squared > _WIDEST_TWIST:
                continue
            # Lanes meet end to end, so running off an end is a surer sign than being off the centre.
            cost = (gap_squared + 3 * beyond * beyond) / variance + twist_squared / _TWIST_VARIANCE
            change = change_costs.get(lane, MATCH.unconnected_cost)
            if bound_for and lane in self._unsignalled and not lane.leads_to(bound_for):
                change = max(change, MATCH.turn_off_cost)
            cost += change + MATCH.junction_cost * lane.junction
            if cost < least:
                best, least = (lane, start + along * scale, left, bearing, piece), cost
        return Match(*best) if best else None


def _still_on(piece: _Piece, position: Position) -> Match | None:
    """The match of a vehicle that is plainly driving on along the same piece, which needs no search."""
    x0, y0, east, north, half_width, (span, bearing, start, scale, lane) = piece
    x, y = position.x - x0, position.y - y0
    along, left = x * east + y * north, y * east - x * north
    inside = 0.0 <= along <= span and -half_width < left < half_width
    if inside and not lane.junction and math.cos(position.course - bearing) > _ALIGNED:
        return Match(lane, start + along * scale, left, bearing, piece)
    return None


def _pieces(lane: RoadLane) -> Iterator[_Piece]:
    stretches = [(a, b, span) for a, b in pairwise(lane.points.tolist()) if (span := math.dist(a, b)) > 0.01]
    scale = lane.length / max(sum(span for _, _, span in stretches), 0.01)
    half_width, start = min(lane.spec.width / 2, 3.0), 0.0
    for (x0, y0), (x1, y1), span in stretches:
        east, north = (x1 - x0) / span, (y1 - y0) / span
        yield x0, y0, east, north, half_width, (span, math.atan2(east, north), start * scale, scale, lane)
        start += span


def _grid(lanes: Sequence[RoadLane]) -> dict[tuple[float, float], list[_Piece]]:
    """By cell, the pieces that pass through it or through a cell next to it."""
    grid: dict[tuple[float, float], list[_Piece]] = defaultdict(list)
    for piece in (piece for lane in lanes for piece in _pieces(lane)):
        x0, y0, east, north, _, (span, *_) = piece
        samples = (min(n * MATCH.sampling_step, span) for n in range(int(span / MATCH.sampling_step) + 2))
        crossed = {((x0 + east * s) // MATCH.cell, (y0 + north * s) // MATCH.cell) for s in samples}
        for cell in {(x + dx, y + dy) for x, y in crossed for dx in (-1, 0, 1) for dy in (-1, 0, 1)}:
            grid[cell].append(piece)
    return dict(grid)


def _unsignalled_junction_lanes(lanes: Sequence[RoadLane]) -> set[RoadLane]:
    found = {lane for lane in lanes if lane.junction}
    frontier = [lane for lane in lanes if lane.at_stop_line]
    while frontier:
        beyond = found.intersection(frontier.pop().successors)
        found -= beyond
        frontier += beyond
    return found


def _change_costs(lane: RoadLane) -> dict[RoadLane, float]:
    """The cost of each lane on which a vehicle is likely to be one report after it was on `lane`."""
    costs = dict.fromkeys(lane.onward, MATCH.next_lane_cost) | {lane: 0.0}
    for behind in lane.predecessors:  # Noise may have carried it on too soon.
        costs.setdefault(behind, MATCH.step_back_cost)
    for reached, cost in list(costs.items()):
        for other in reached.beside:
            costs.setdefault(other, cost + MATCH.lane_change_cost)
    return costs

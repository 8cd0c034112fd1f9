"""Which lane a vehicle is on, for a whole batch of vehicles at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from state_estimation.roads.graph import RoadLane


@dataclass(frozen=True)
class MatchParameters:
    """Costs are squared standard deviations, as in a hidden Markov map matcher (Newson and Krumm 2009)."""

    cell: float = 10.0  # The grid's cell must exceed the widest gate by half the sampling step.
    sampling_step: float = 4.0
    heading_sigma: float = 0.35  # Radians.
    heading_gate: float = 1.3
    next_lane_cost: float = 0.2
    step_back_cost: float = 0.5
    lane_change_cost: float = 1.5
    unconnected_cost: float = 6.0
    junction_cost: float = 0.05  # Settles a tie on the stop line itself in favour of the approach.


MATCH = MatchParameters()
_ROW = 1 << 32


class Matcher:
    """A grid over the lanes' straight pieces."""

    def __init__(self, lanes: Sequence[RoadLane]) -> None:
        self._lane_count = len(lanes)
        pieces = np.concatenate([_pieces(lane) for lane in lanes])
        self._pieces = np.ascontiguousarray(pieces.T)
        self._cells, self._first, self._count, self._members = _grid(pieces)
        transitions = _transitions(lanes)
        self._pairs = np.array(sorted(transitions))
        self._pair_costs = np.array([transitions[pair] for pair in self._pairs.tolist()])

    def match(self, fixes: NDArray[np.float64]) -> list[tuple[int, int, float, float]]:
        """Match rows of x, y, sigma, course, trust in the course (0 to 1), gate and previous lane (or -1).

        The gate is metres beyond a lane's edge. For each row that has a lane, the answer is the row, the
        lane, the metres along it (beyond its ends if the vehicle is) and the lane's course there.
        """
        if not len(self._cells):
            return []
        keys = _cell_keys(fixes[:, 0], fixes[:, 1])
        cell = np.minimum(np.searchsorted(self._cells, keys), len(self._cells) - 1)
        counts = np.where(self._cells[cell] == keys, self._count[cell], 0)
        row = np.repeat(np.arange(len(fixes)), counts)
        piece = self._members[np.arange(len(row)) + (self._first[cell] - np.cumsum(counts) + counts)[row]]

        x, y, sigma, course, trust, gate, previous = fixes.T[:, row]
        x0, y0, east, north, span, bearing, start, scale, half_width, lane, bias = self._pieces[:, piece]
        along = (x - x0) * east + (y - y0) * north
        beside = (x - x0) * north - (y - y0) * east
        beyond = along - np.minimum(np.maximum(along, 0), span)
        gap_squared = beside * beside + beyond * beyond
        twist = np.abs((course - bearing + np.pi) % (2 * np.pi) - np.pi)
        fits = (gap_squared <= (half_width + gate) ** 2) & (twist * np.sqrt(trust) <= MATCH.heading_gate)

        pair = previous * self._lane_count + lane
        known = np.minimum(np.searchsorted(self._pairs, pair), len(self._pairs) - 1)
        history = np.where(self._pairs[known] == pair, self._pair_costs[known], MATCH.unconnected_cost)
        # Lanes meet end to end, so running off an end is a surer sign than being off the centre.
        cost = (gap_squared + 3 * beyond * beyond) / sigma**2 + trust * (twist / MATCH.heading_sigma) ** 2
        cost += history + bias

        fitting = np.flatnonzero(fits)
        ranked = fitting[np.lexsort((cost[fitting], row[fitting]))]
        best = ranked[np.diff(row[ranked], prepend=-1) != 0]
        position = start[best] + along[best] * scale[best]
        columns = row[best], lane[best].astype(int), position, bearing[best]
        return list(zip(*(column.tolist() for column in columns), strict=True))


def _pieces(lane: RoadLane) -> NDArray[np.float64]:
    steps = np.diff(lane.points, axis=0)
    spans = np.hypot(*steps.T)
    real = spans > 0.01
    starts, steps, spans = lane.points[:-1][real], steps[real], spans[real]
    scale = lane.length / max(spans.sum(), 0.01)
    same = np.ones(len(spans))
    return np.column_stack(
        [
            starts,
            steps / spans[:, None],
            spans,
            np.arctan2(*steps.T),
            (np.cumsum(spans) - spans) * scale,
            same * scale,
            same * min(lane.spec.width / 2, 3.0),
            same * lane.index,
            same * MATCH.junction_cost * lane.spec.junction,
        ]
    )


def _cell_keys(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.int64]:
    return (x // MATCH.cell).astype(np.int64) * _ROW + (y // MATCH.cell).astype(np.int64)


def _grid(pieces: NDArray[np.float64]) -> tuple[NDArray[np.int64], ...]:
    """The cells in use, where each one's pieces start in the last array, how many it has, and the pieces."""
    counts = np.ceil(pieces[:, 4] / MATCH.sampling_step).astype(int) + 1
    piece = np.repeat(np.arange(len(pieces)), counts)
    step = np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]
    along = np.minimum(step * MATCH.sampling_step, pieces[piece, 4])
    centre = _cell_keys(*(pieces[piece, :2] + pieces[piece, 2:4] * along[:, None]).T)
    around = np.array([column * _ROW + row for column in (-1, 0, 1) for row in (-1, 0, 1)])
    cells, cell = np.unique((centre[:, None] + around).ravel(), return_inverse=True)
    owner, members = np.divmod(np.unique(cell * len(pieces) + np.repeat(piece, 9)), max(len(pieces), 1))
    count = np.bincount(owner)
    return cells, np.cumsum(count) - count, count, members


def _transitions(lanes: Sequence[RoadLane]) -> dict[float, float]:
    """The cost of each likely change of lane between two reports, by `before * len(lanes) + after`."""
    costs: dict[float, float] = {}
    for lane in lanes:
        reached = {lane: 0.0}
        frontier = [(successor, 0.0) for successor in lane.successors]
        while frontier:  # Short lanes are passed between two reports.
            ahead, metres = frontier.pop()
            if ahead not in reached:
                reached[ahead] = MATCH.next_lane_cost
                if metres + ahead.length < 25:
                    frontier += [(successor, metres + ahead.length) for successor in ahead.successors]
        for behind in lane.predecessors:  # Noise may have carried it on too soon.
            reached.setdefault(behind, MATCH.step_back_cost)
        for ahead, cost in list(reached.items()):
            for other in ahead.beside:
                reached.setdefault(other, cost + MATCH.lane_change_cost)
        costs.update({float(lane.index * len(lanes) + other.index): cost for other, cost in reached.items()})
    return costs

"""Checks a MAP's geometry for sense: mends lanes drawn the wrong way round, and names other faults."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from v2x_messages.standards.map import lines
from v2x_messages.standards.map.topology import MapLane


@dataclass(frozen=True)
class SenseParameters:
    # A lane is backwards if its last node is nearer the junction than its first, by this share of its span.
    clearly_nearer: float = 0.5
    widest_junction: float = 120.0
    farthest_node: float = 3000.0  # From the reference point.
    hairpin: float = 150.0  # Degrees at one node.
    shortest_step: float = 2.0  # The direction of a shorter one is survey noise.
    clear_turn: tuple[float, float] = (45.0, 135.0)
    direction_over: float = 8.0


SENSE = SenseParameters()

Drawn = dict[int, lines.Line]  # Each lane's line by its number, in metres from the reference point.
Link = tuple[int, int]  # From a lane with a stop line, to one without.
Finding = tuple[list[int], str]


def backward_lanes(lanes: dict[int, MapLane], drawn: Drawn) -> list[int]:
    """The lanes whose nodes run toward the junction, where the standard has them run away from it.

    The junction is where connected lanes meet. The reference point is often off to one side.
    """
    links, centre = _links(lanes, drawn), _centre(drawn)
    backward = [
        source
        for source in dict(links)
        if _runs_toward(drawn[source], [_ends(drawn[to]) for start, to in links if start == source])
    ]
    stop_lines = {source: drawn[source][-1 if source in backward else 0] for source, _ in links}
    for number, line in drawn.items():
        feeders = [[stop_lines[source]] for source, target in links if target == number]
        if number not in stop_lines and _runs_toward(line, feeders or [[centre]]):
            backward.append(number)
    return backward


def oddities(lanes: dict[int, MapLane], drawn: Drawn) -> Iterator[Finding]:
    """What cannot be mended, once every line runs outward."""
    yield (
        [number for number, line in drawn.items() if max(map(abs, line)) > SENSE.farthest_node],
        f"a node lies over {SENSE.farthest_node / 1000:.0f} km from the reference point",
    )
    yield [number for number, line in drawn.items() if _doubles_back(line)], "the line doubles back on itself"
    far = {a for a, b in _links(lanes, drawn) if abs(drawn[a][0] - drawn[b][0]) > SENSE.widest_junction}
    yield list(far), f"the stop line is over {SENSE.widest_junction:.0f} m from a lane that it connects to"
    opposed = {a for a, b in _links(lanes, drawn) if _turns_other_way(lanes[a], b, drawn)}
    yield list(opposed), "a turn is stated to one side, and drawn to the other"


def repeated_numbers(lanes: list[MapLane]) -> list[int]:
    return [number for number, count in Counter(lane.id for lane in lanes).items() if count > 1]


def _links(lanes: dict[int, MapLane], drawn: Drawn) -> list[Link]:
    """A link into a lane with a stop line of its own is left out: it enters that lane at its far end."""
    onward = {
        number: [link.lane for link in lanes[number].connections if not link.remote] for number in drawn
    }
    return [(number, to) for number in drawn for to in onward[number] if to in drawn and not onward[to]]


def _ends(line: lines.Line) -> list[complex]:
    return [line[0], line[-1]]


def _gap(point: complex, others: list[complex]) -> float:
    return min(abs(point - other) for other in others)


def _centre(drawn: Drawn) -> complex:
    """The place nearest to one end of every lane, and to the reference point."""
    ends = [[0j], *map(_ends, drawn.values())]
    return min((end for pair in ends for end in pair), key=lambda end: sum(_gap(end, pair) for pair in ends))


def _runs_toward(line: lines.Line, junction: list[list[complex]]) -> bool:
    nearer_by = fmean(_gap(line[0], places) - _gap(line[-1], places) for places in junction)
    return nearer_by > SENSE.clearly_nearer * abs(line[-1] - line[0])


def _doubles_back(line: lines.Line) -> bool:
    steps = [after - before for before, after in pairwise(line) if abs(after - before) > SENSE.shortest_step]
    return any(abs(lines.degrees_left(*pair)) > SENSE.hairpin for pair in pairwise(steps))


def _turns_other_way(lane: MapLane, target: int, drawn: Drawn) -> bool:
    outward, onward = (lines.start_direction(drawn[end], SENSE.direction_over) for end in (lane.id, target))
    bend, (least, most) = lines.degrees_left(-outward, onward), SENSE.clear_turn
    stated = {turn for link in lane.connections if link.lane == target for turn in link.turns}
    return least <= abs(bend) <= most and stated == {"right" if bend > 0 else "left"}

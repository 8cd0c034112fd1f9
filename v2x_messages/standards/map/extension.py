"""Lengthens approaches upstream by a guess, as MAP lanes are often too short to advise on."""

from dataclasses import dataclass

import numpy as np

from v2x_messages.geo import LocalPlane
from v2x_messages.site import Approach, Lane, Site
from v2x_messages.standards.map import lines


@dataclass(frozen=True)
class ExtensionParameters:
    direction_over: float = 25.0
    pocket: float = 15.0  # A lane this much shorter than its road's longest is a turn pocket, and ends there.
    # So is a whole approach that starts this near to a lane going its way, give or take so many degrees.
    branch: float = 7.0
    same_way: float = 35.0
    # An extension stops short of any mapped lane: there it has reached another junction or left the road.
    clearance: float = 2.0
    step: float = 2.0
    shortest: float = 10.0


EXTENSION = ExtensionParameters()


def extend_approaches(site: Site, metres: float) -> None:
    """Add `assumed` lanes, straight on from each approach's far end, until it is `metres` long."""
    mapped = list(site.lanes)
    for node in site.intersections:
        plane = LocalPlane(node.lat, node.lon)
        drawn = {lane.id: lines.to_line(lane.shape, plane) for lane in mapped}
        for approach in node.approaches:
            site.lanes += _extensions(approach, mapped, drawn, plane, metres)
    site.approach_length = max(site.approach_length, metres)


def _extensions(
    approach: Approach, mapped: list[Lane], drawn: dict[str, lines.Line], plane: LocalPlane, metres: float
) -> list[Lane]:
    own = [lane for lane in mapped if lane.road == approach.id]
    lengths = {lane.id: lines.length(drawn[lane.id]) for lane in own}
    longest = max(lengths, key=lambda name: lengths[name])
    # One direction for all, or lanes side by side would fan out or cross.
    upstream = -lines.start_direction(drawn[longest], EXTENSION.direction_over)
    through = [lane for lane in own if lengths[lane.id] >= lengths[longest] - EXTENSION.pocket]
    others = [drawn[lane.id] for lane in mapped if lane.road != approach.id and len(drawn[lane.id]) > 1]
    if any(_branches_from(drawn[longest], other) for other in others):
        return []
    room = min(_room(drawn[lane.id][0], upstream, metres, others) for lane in through)
    return [
        Lane(
            id=f"{lane.id}_extension",
            road=f"{approach.id}_extension",
            shape=lines.to_shape([drawn[lane.id][0] + upstream * added, drawn[lane.id][0]], plane),
            width=lane.width,
            speed_limit=lane.speed_limit,
            next=[lane.id],
            assumed=True,
        )
        for lane in through
        if (added := min(metres - lengths[lane.id], room)) >= EXTENSION.shortest
    ]


def _branches_from(line: lines.Line, other: lines.Line) -> bool:
    if lines.gaps(np.array(line[:1]), other)[0] > EXTENSION.branch:
        return False
    directions = (lines.start_direction(each, EXTENSION.direction_over) for each in (line, other))
    # A lane that starts where this one does is a neighbour, and both go on upstream.
    runs_on = abs(other[0] - line[0]) > EXTENSION.pocket
    return runs_on and abs(lines.degrees_left(*directions)) <= EXTENSION.same_way


def _room(start: complex, direction: complex, most: float, others: list[lines.Line]) -> float:
    """How far a straight line gets before it meets another lane."""
    along = np.arange(0, most, EXTENSION.step)
    points = start + direction * along
    for line in others:
        if min(abs(point - start) for point in line) <= most + lines.length(line):
            met = along[lines.gaps(points, line) < EXTENSION.clearance]
            most = min(most, float(met.min(initial=most)))
    return most

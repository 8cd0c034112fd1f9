"""One site cut into several that share no state, so that each can have a process of its own."""

import math

from v2x_messages.fields import MAX_ID_LENGTH
from v2x_messages.geo import LocalPlane
from v2x_messages.site import Intersection, Lane, Site

MARGIN = 50.0  # Lanes beside an approach are kept too, or their traffic would be matched to it.

Box = tuple[float, float, float, float]  # West, south, east, north, in metres.


def split_site(site: Site, size: int) -> list[Site]:
    """Sites of at most `size` neighbouring intersections, named AREA-1, AREA-2 and on."""
    plane = site.plane()
    boxes = {lane.id: _box([plane.to_xy(*point) for point in lane.shape]) for lane in site.lanes}
    groups = _neighbourhoods(site.intersections, size, plane)
    stem = site.area[: MAX_ID_LENGTH - 8]
    return [_part(site, f"{stem}-{number}", nodes, boxes) for number, nodes in enumerate(groups, start=1)]


def _neighbourhoods(nodes: list[Intersection], size: int, plane: LocalPlane) -> list[list[Intersection]]:
    """Halve across the longer side, until the groups are small enough."""
    if len(nodes) <= size:
        return [nodes]
    west, south, east, north = _box([plane.to_xy(node.lat, node.lon) for node in nodes])
    axis = 0 if east - west >= north - south else 1
    ordered = sorted(nodes, key=lambda node: plane.to_xy(node.lat, node.lon)[axis])
    middle = math.ceil(len(nodes) / size) // 2 * size
    return _neighbourhoods(ordered[:middle], size, plane) + _neighbourhoods(ordered[middle:], size, plane)


def _part(site: Site, area: str, nodes: list[Intersection], boxes: dict[str, Box]) -> Site:
    movements = [move for node in nodes for approach in node.approaches for move in approach.movements]
    own = {movement.lane for movement in movements}
    reach = site.approach_length + MARGIN
    kept = {name for name, box in boxes.items() if any(_gap(box, boxes[lane]) <= reach for lane in own)}
    kept.update(movement.to_lane for movement in movements if movement.to_lane)
    stop_lines = {
        movement.lane
        for node in site.intersections
        for approach in node.approaches
        for movement in approach.movements
    }

    def trimmed(lane: Lane) -> Lane:
        # A vehicle before another part's stop line is that part's to advise, so its lane leads nowhere here.
        ends = lane.id in stop_lines and lane.id not in own
        return lane.model_copy(update={"next": [] if ends else [name for name in lane.next if name in kept]})

    return site.model_copy(
        update={
            "area": area,
            "intersections": nodes,
            "lanes": [trimmed(lane) for lane in site.lanes if lane.id in kept],
            "detectors": [detector for detector in site.detectors if detector.lane in kept],
        }
    )


def _box(points: list[tuple[float, float]]) -> Box:
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _gap(one: Box, other: Box) -> float:
    return math.hypot(
        max(one[0] - other[2], other[0] - one[2], 0.0), max(one[1] - other[3], other[1] - one[3], 0.0)
    )

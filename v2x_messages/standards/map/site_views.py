"""A site as people check it: in words, and on a map."""

import math
from typing import Any

from v2x_messages.geo import LocalPlane
from v2x_messages.site import Approach, Lane, Site
from v2x_messages.standards.map import lines

SHORT_APPROACH = 150.0  # About ten seconds at 50 km/h, which leaves little to gain by a change of speed.
_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")


def _line(lane: Lane) -> lines.Line:
    return lines.to_line(lane.shape, LocalPlane(*lane.shape[0]))


def describe(site: Site) -> list[str]:
    """A line for each intersection and approach of a site built from MAP, and a hint if any is short."""
    lanes = {lane.id: lane for lane in site.lanes}
    assumed = {lane.next[0]: lines.length(_line(lane)) for lane in site.lanes if lane.assumed}
    rows, short = [], 0
    for node in site.intersections:
        region = "" if node.region is None else f" (region {node.region})"
        rows.append(f"intersection {node.id}{region} at {node.lat}, {node.lon}; approaches:")
        for approach in node.approaches:
            own = [lanes[name] for name in dict.fromkeys(movement.lane for movement in approach.movements)]
            longest = max(own, key=lambda lane: lines.length(_line(lane)))
            mapped, added = lines.length(_line(longest)), assumed.get(longest.id, 0)
            short += mapped + added < SHORT_APPROACH
            heading = _COMPASS[
                round(-lines.degrees_left(1j, lines.end_direction(_line(longest), 10)) / 45) % 8
            ]
            length = f"{mapped:.0f} m" + (f" + {added:.0f} m assumed" if added else "")
            count = f"{len(own)} lane{'s' if len(own) > 1 else ''}"
            limit = f"limit {longest.speed_limit:.1f} m/s"
            rows.append(f"  {approach.id}: {heading}bound, {count}, {length}, {limit}; {_groups(approach)}")
    if short and not assumed:
        rows.append(
            f"{short} of the approaches are under {SHORT_APPROACH:.0f} m, which is short for advice; "
            "--learn FILE lengthens them from traffic, and --extend 300 straight upstream"
        )
    return rows


def _groups(approach: Approach) -> str:
    turns: dict[int | None, dict[str, None]] = {}
    for movement in approach.movements:
        turns.setdefault(movement.signal_group, {})[movement.turn] = None
    return ", ".join(
        f"{'no signal' if group is None else f'group {group}'} {'/'.join(turns[group])}"
        for group in sorted(turns, key=lambda group: math.inf if group is None else group)
    )


def to_geojson(site: Site) -> dict[str, Any]:
    """Lanes as lines; intersections and stop lines as points. `stroke` colours them in common viewers."""
    lanes = {lane.id: lane for lane in site.lanes}
    features, signalled = [], set()
    for node in site.intersections:
        features.append(_feature([(node.lat, node.lon)], kind="intersection", id=node.id, region=node.region))
        for approach in node.approaches:
            for name in dict.fromkeys(movement.lane for movement in approach.movements):
                signalled.add(name)
                own = [movement for movement in approach.movements if movement.lane == name]
                movements = _groups(Approach(id=approach.id, movements=own))
                end = lanes[name].shape[-1:]
                features.append(
                    _feature(end, kind="stop_line", id=name, approach=approach.id, groups=movements)
                )
    for lane in site.lanes:
        stroke = "#e69f00" if lane.assumed else "#0072b2" if lane.id in signalled else "#888888"
        facts = lane.model_dump(include={"id", "road", "speed_limit", "junction", "assumed"})
        features.append(_feature(lane.shape, kind="lane", stroke=stroke, **facts))
    return {"type": "FeatureCollection", "features": features}


def _feature(shape: list[tuple[float, float]], **properties: Any) -> dict[str, Any]:
    positions = [[lon, lat] for lat, lon in shape]
    if len(positions) == 1:
        geometry: dict[str, Any] = {"type": "Point", "coordinates": positions[0]}
    else:
        geometry = {"type": "LineString", "coordinates": positions}
    return {"type": "Feature", "geometry": geometry, "properties": properties}

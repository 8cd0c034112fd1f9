"""The site as the page draws it, in metres east and north."""

from typing import Any

import numpy as np

from state_estimation.roads.graph import RoadLane, build_lanes
from v2x_messages.geo import LocalPlane
from v2x_messages.site import Approach, Site
from v2x_messages.topics import Topics

EXAMPLE_DISTANCE = 30.0  # Metres before the stop line at which the example's vehicle stands.


def site_drawing(site: Site) -> dict[str, Any]:
    plane = site.plane()
    lanes = {lane.spec.id: lane for lane in build_lanes(site)}
    first_lane = lanes[site.intersections[0].approaches[0].movements[0].lane]
    return {
        "area": site.area,
        "topic": Topics(site.area).prefix,
        "example": _example_position(_way_back(first_lane, site.approach_length), plane),
        "lanes": [
            {
                "points": lane.points.round(2).tolist(),
                "width": lane.spec.width,
                "junction": lane.spec.junction,
            }
            for lane in lanes.values()
        ],
        "intersections": [
            {
                "id": node.id,
                "centre": plane.to_xy(node.lat, node.lon),
                "approaches": [_approach(way, lanes, site.approach_length) for way in node.approaches],
            }
            for node in site.intersections
        ],
    }


def _approach(approach: Approach, lanes: dict[str, RoadLane], reach: float) -> dict[str, Any]:
    stop_lanes = [
        {
            "id": name,
            "width": lanes[name].spec.width,
            "path": _way_back(lanes[name], reach),
            "movements": [
                {"turn": movement.turn, "group": movement.signal_group}
                for movement in approach.movements
                if movement.lane == name
            ],
        }
        for name in dict.fromkeys(movement.lane for movement in approach.movements)
    ]
    return {"id": approach.id, "reach": reach, "lanes": stop_lanes}


def _way_back(lane: RoadLane, reach: float) -> list[list[float]]:
    """Points (x, y, metres from the stop line) up the straightest way back, along which a queue is drawn."""
    path: list[list[float]] = []
    seen, behind = {lane}, 0.0
    while True:
        points = lane.points[::-1]
        along = np.append(0.0, np.hypot(*np.diff(points, axis=0).T).cumsum())
        along *= lane.length / (along[-1] or 1.0)
        path += np.column_stack((points, behind + along)).round(2).tolist()
        behind += lane.length
        # A turn pocket begins beside the lane that feeds it.
        feeders = lane.predecessors or [feeder for other in lane.beside for feeder in other.predecessors]
        feeders = [feeder for feeder in feeders if feeder not in seen and not feeder.at_stop_line]
        if behind >= reach or not feeders:
            return path
        lane = min(feeders, key=lambda feeder: _bend(feeder, points))
        seen.add(lane)


def _bend(feeder: RoadLane, way_back: np.ndarray) -> float:
    """Radians between the feeder's start and the way that it leads into."""
    before, after = complex(*(feeder.points[1] - feeder.points[0])), complex(*(way_back[-2] - way_back[-1]))
    return abs(float(np.angle(after * before.conjugate())))


def _example_position(path: list[list[float]], plane: LocalPlane) -> dict[str, float]:
    xs, ys, along = np.array(path).T
    at = min(EXAMPLE_DISTANCE, along[-1] / 2)
    lat, lon = plane.to_lat_lon(float(np.interp(at, along, xs)), float(np.interp(at, along, ys)))
    return {"lat": round(lat, 6), "lon": round(lon, 6)}

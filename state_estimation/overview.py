"""The traffic at one moment as plain values, for a display."""

import heapq
import math
from typing import NamedTuple

from state_estimation.timing.forecast import Forecast
from state_estimation.tracking.tracks import Track
from state_estimation.traffic import Traffic


class Marker(NamedTuple):
    """A vehicle as of its last report, in metres east and north."""

    id: str
    time: float
    x: float
    y: float
    course: float
    speed: float
    approach: str | None
    distance: float | None
    limit: float | None


class Overview(NamedTuple):
    markers: list[Marker]
    forecasts: dict[str, dict[int, Forecast]]  # By intersection and signal group.


def overview(traffic: Traffic, most_vehicles: int) -> Overview:
    """Of too many vehicles, those nearest a stop line are kept."""
    tracks = heapq.nsmallest(
        most_vehicles, traffic.tracks.values(), key=lambda track: track.distance if track.route else math.inf
    )
    forecasts = {
        node.id: {
            group: traffic.timings[node.id].forecast(group)
            for group in {move.signal_group for way in node.approaches for move in way.movements}
            if group is not None
        }
        for node in traffic.site.intersections
    }
    return Overview([_marker(track) for track in tracks], forecasts)


def _marker(track: Track) -> Marker:
    position, route = track.position, track.route
    pose = round(position.x, 1), round(position.y, 1), round(position.course, 2), track.speed
    if route is None:
        return Marker(track.station_id, track.report.time, *pose, None, None, None)
    place = route.approach.id, round(track.reported_distance, 1), route.limit_at(track.distance)
    return Marker(track.station_id, track.report.time, *pose, *place)

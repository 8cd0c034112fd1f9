"""What the page shows of one moment."""

import heapq
import math
from typing import Any, NamedTuple

from rsu_service.service import Service
from state_estimation.timing.forecast import Forecast
from state_estimation.timing.intersection import IntersectionTiming
from state_estimation.tracking.tracks import Track
from v2x_messages.outbound import Advisory, IntersectionState

MOST_VEHICLES = 1500  # Advice waits while a snapshot is taken, so its size is bounded.
HORIZON = 150.0  # Seconds ahead that the diagram shows.


class Vehicle(NamedTuple):
    """Sent as a row: the names would be most of the bytes."""

    id: str
    time: float  # Of its last report, to which its position, speed and distance belong.
    x: float
    y: float
    course: float
    speed: float
    approach: str | None
    distance: float | None
    limit: float | None
    action: str
    reason: str
    advised_speed: float | None
    acceleration: float | None
    green_start: float | None
    green_end: float | None
    confidence: float


def take_snapshot(service: Service) -> dict[str, Any]:
    """Runs on the engine's thread. The result holds nothing that the engine will change."""
    pipeline = service.pipeline
    advisor, traffic = pipeline.advisor, pipeline.advisor.traffic
    tracks = heapq.nsmallest(MOST_VEHICLES, traffic.tracks.values(), key=_remoteness)
    return {
        "status": service.status(),
        "columns": Vehicle._fields,
        "vehicles": [
            _vehicle(track, advisory) for track in tracks if (advisory := advisor.advisory(track.station_id))
        ],
        "intersections": [
            _intersection(state, traffic.timings[state.intersection_id]) for state in pipeline.states()
        ],
    }


def _remoteness(track: Track) -> float:
    return track.distance if track.route else math.inf


def _vehicle(track: Track, advisory: Advisory) -> Vehicle:
    position, route = track.position, track.route
    return Vehicle(
        track.station_id,
        track.report.time,
        round(position.x, 1),
        round(position.y, 1),
        round(position.course, 2),
        track.speed,
        route.approach.id if route else None,
        round(track.reported_distance, 1) if route else None,
        route.limit_at(track.distance) if route else None,
        advisory.action,
        advisory.reason,
        advisory.speed,
        advisory.acceleration,
        advisory.green_start,
        advisory.green_end,
        advisory.confidence,
    )


def _intersection(state: IntersectionState, timing: IntersectionTiming) -> dict[str, Any]:
    return {
        "id": state.intersection_id,
        "cycle": state.cycle,
        "groups": {group.id: _group(timing.forecast(group.id), state.time) for group in state.groups},
        "queues": [(lane.id, lane.queue_length) for lane in state.lanes if lane.queue_length],
        "platoons": [platoon.station_ids for platoon in state.platoons],
    }


def _group(forecast: Forecast, now: float) -> dict[str, Any]:
    return {
        "colour": forecast.colour,
        "since": forecast.since,
        "source": forecast.source,
        "reason": forecast.reason,
        "greens": [
            {
                "start": green.start,
                "end": green.end,
                "sure_start": green.sure_start,
                "sure_end": green.sure_end,
                "confidence": round(green.confidence, 3),
            }
            for index, green in enumerate(forecast.greens)
            if index == 0 or green.start < now + HORIZON
        ],
    }

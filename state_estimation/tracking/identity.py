"""Whether a new station id is a known vehicle's. Vehicles change their ids every few minutes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from state_estimation.tracking.position import Position
from state_estimation.tracking.tracks import NOT_IN_CAR_TRAFFIC, TRACK, Track
from v2x_messages.inbound import VehicleReport


@dataclass(frozen=True)
class IdentityParameters:
    """A vehicle must turn up where no second one would fit."""

    least_gate: float = 1.2  # Metres by which even a steady position may be out.
    sigmas: float = 3.0
    widest: float = 2.4  # Metres sideways: less than a lane.
    longest: float = 4.0  # Metres lengthways: less than a car.
    margin: float = 1.0  # Metres by which the best track must fit better than the next.
    speed_noise: float = 1.5
    acceleration: float = 4.0
    length: float = 0.5  # Metres by which its stated length may differ.


IDENTITY = IdentityParameters()


def predecessor(report: VehicleReport, position: Position, tracks: Iterable[Track]) -> Track | None:
    """The track that this first report of an id carries on. If two fit alike, it is neither's."""
    misses = {track: _miss(track, report, position) for track in tracks if _could_be(track, report)}
    ranked = sorted((track for track, miss in misses.items() if miss < math.inf), key=misses.__getitem__)
    if len(ranked) > 1 and misses[ranked[1]] - misses[ranked[0]] < IDENTITY.margin:
        return None
    return ranked[0] if ranked else None


def _could_be(track: Track, report: VehicleReport) -> bool:
    last = track.report
    elapsed = report.time - last.time
    return (
        0 < elapsed <= TRACK.stale_after
        and abs(report.speed - last.speed) <= IDENTITY.speed_noise + IDENTITY.acceleration * elapsed
        and not (report.length and last.length and abs(report.length - last.length) > IDENTITY.length)
        and report.station_type not in NOT_IN_CAR_TRAFFIC
        and (report.station_type is None or track.station_type in (None, report.station_type))
    )


def _miss(track: Track, report: VehicleReport, position: Position) -> float:
    """Metres from where the track should be by now; infinite if that is too far."""
    known = track.position
    course = known.course if known.road_course is None else known.road_course
    east, north = math.sin(course), math.cos(course)
    step = (report.time - track.report.time) * (track.speed + report.speed) / 2
    gate = IDENTITY.least_gate + IDENTITY.sigmas * math.sqrt(known.noise + known.variance)
    least = math.inf
    # The filtered place is the better guide under noise, and the last reported one under drift.
    for x, y in ((known.x, known.y), known.reported):
        ahead = (position.x - x) * east + (position.y - y) * north - step
        beside = (position.x - x) * north - (position.y - y) * east
        if abs(ahead) <= min(gate, IDENTITY.longest) and abs(beside) <= min(gate, IDENTITY.widest):
            least = min(least, math.hypot(ahead, beside))
    return least

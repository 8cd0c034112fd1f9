"""Whether a new station id is a known vehicle's. Vehicles change their ids every few minutes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from state_estimation.tracking.position import Position
from state_estimation.tracking.tracks import TRACK, Track
from v2x_messages.inbound import VehicleReport


@dataclass(frozen=True)
class IdentityParameters:
    """A vehicle must turn up where no second one would fit."""

    least_gate: float = 1.2  # Metres by which even a steady position may be out.
    sigmas: float = 3.0
    widest: float = 2.4  # Metres sideways: less than a lane.
    longest: float = 4.0  # Metres lengthways: less than a car.
    speed_noise: float = 1.5
    acceleration: float = 4.0
    length: float = 0.5  # Metres by which its stated length may differ.


IDENTITY = IdentityParameters()


def predecessor(report: VehicleReport, position: Position, tracks: Iterable[Track]) -> Track | None:
    """The one track that this first report of an id carries on. If two would fit, it is neither's."""
    fitting = [track for track in tracks if _carries_on(track, report, position)]
    return fitting[0] if len(fitting) == 1 else None


def _carries_on(track: Track, report: VehicleReport, position: Position) -> bool:
    last, known = track.report, track.position
    elapsed = report.time - last.time
    if not 0 < elapsed <= TRACK.stale_after:
        return False
    course = known.course if known.road_course is None else known.road_course
    east, north = position.x - known.x, position.y - known.y
    ahead = east * math.sin(course) + north * math.cos(course) - elapsed * (last.speed + report.speed) / 2
    beside = east * math.cos(course) - north * math.sin(course)
    gate = IDENTITY.least_gate + IDENTITY.sigmas * math.sqrt(known.noise + known.variance)
    return (
        abs(ahead) <= min(gate, IDENTITY.longest)
        and abs(beside) <= min(gate, IDENTITY.widest)
        and abs(report.speed - last.speed) <= IDENTITY.speed_noise + IDENTITY.acceleration * elapsed
        and not (report.length and last.length and abs(report.length - last.length) > IDENTITY.length)
        and (report.station_type is None or track.station_type in (None, report.station_type))
    )

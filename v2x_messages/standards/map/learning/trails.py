"""Where each vehicle drove, as a line measured by its own odometer."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from v2x_messages.geo import LocalPlane
from v2x_messages.inbound import VehicleReport


@dataclass(frozen=True)
class TrailParameters:
    spacing: float = 3.0  # Metres driven between kept points. A standing car's position only wanders.
    longest_gap: float = 40.0  # Metres unseen, over which a straight line still follows the road.
    worst_position: float = 15.0
    most_points: int = 1_000_000
    fewest_points: int = 3
    off_road_kinds: tuple[str, ...] = ("pedestrian", "cyclist", "tram", "roadside_unit")


TRAIL = TrailParameters()


@dataclass(frozen=True, eq=False)
class Trail:
    """Noise lengthens a line through reported positions, so `driven` comes from the reported speeds."""

    points: NDArray[np.complex128]
    driven: NDArray[np.float64]
    speeds: NDArray[np.float64]

    def at(self, driven: float) -> complex:
        return complex(np.interp(driven, self.driven, self.points))

    def direction_at(self, driven: float, over: float) -> complex:
        chord = self.at(driven + over / 2) - self.at(driven - over / 2)
        return chord / (abs(chord) or 1)


class _Follower:
    """Collects one vehicle's rows: east, north, metres driven and speed."""

    def __init__(self, report: VehicleReport, point: complex) -> None:
        self.rows = array("d", (point.real, point.imag, 0.0, report.speed))
        self._time, self._speed, self._point, self._driven = report.time, report.speed, point, 0.0

    def follow(self, report: VehicleReport, point: complex) -> bool:
        """False if the report cannot be of the same drive."""
        step = (report.time - self._time) * (report.speed + self._speed) / 2
        if max(abs(step), abs(point - self._point)) > TRAIL.longest_gap:
            return False
        if report.time > self._time:
            self._time, self._speed, self._point = report.time, report.speed, point
            self._driven += step
            if self._driven - self.rows[-2] >= TRAIL.spacing:
                self.rows.extend((point.real, point.imag, self._driven, report.speed))
        return True


def collect_trails(reports: Iterable[VehicleReport], plane: LocalPlane) -> list[Trail]:
    """The trails of motor traffic. Reading stops at `most_points`, by when every road is well known."""
    finished: list[_Follower] = []
    followers: dict[str, _Follower] = {}
    points = 0
    for report in reports:
        if report.station_type in TRAIL.off_road_kinds or (report.position_error or 0) > TRAIL.worst_position:
            continue
        point, follower = complex(*plane.to_xy(report.lat, report.lon)), followers.get(report.station_id)
        before = len(follower.rows) if follower else 0
        if follower is None or not follower.follow(report, point):
            finished += [follower] if follower else []
            follower = followers[report.station_id] = _Follower(report, point)
        points += len(follower.rows) != before
        if points >= TRAIL.most_points:
            break
    tables = (np.array(follower.rows).reshape(-1, 4).T for follower in (*finished, *followers.values()))
    return [
        Trail(x + 1j * y, driven, speeds) for x, y, driven, speeds in tables if len(x) >= TRAIL.fewest_points
    ]

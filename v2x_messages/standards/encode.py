"""Native reports as ETSI messages in UPER."""

from collections.abc import Iterable
from typing import Any

from v2x_messages.errors import InputError
from v2x_messages.fields import STATION_NUMBERS, Colour
from v2x_messages.inbound import SignalEvent, SignalReport, VehicleReport
from v2x_messages.standards import times
from v2x_messages.standards.encodings import asn1
from v2x_messages.standards.encodings.bits import pack
from v2x_messages.standards.ids import IntersectionKey
from v2x_messages.standards.signals.movement_events import confidence_class
from v2x_messages.standards.signals.spat import STATUS_FLAGS
from v2x_messages.standards.vehicles import cam

LAST_GROUP = 255
MOST_LIST_ITEMS = 16  # Events of a group; also its speed zones and its queues.

# A native colour does not say whether a movement is protected, so the weaker claim is made.
_PHASES: dict[Colour, str] = {
    "unknown": "unavailable",
    "dark": "dark",
    "flashing": "stop-Then-Proceed",
    "red": "stop-And-Remain",
    "red_yellow": "pre-Movement",
    "green": "permissive-Movement-Allowed",
    "yellow": "permissive-clearance",
}
_MARK_REACH = 1790.0  # A TimeMark half an hour away would be read on the wrong side of the stamp.


def encode_cam(report: VehicleReport) -> bytes:
    """A vehicle's CAM. It has no place for `turn`."""
    station = report.station_id
    if not (station.isascii() and station.isdecimal() and int(station) < 2**32):
        raise InputError(f"a CAM's station id is a whole number below 2**32, which {station!r} is not")
    error = cam.SEMI_AXIS.field(None if report.position_error is None else max(report.position_error, 0.01))
    left, right = (report.indicator in (side, "hazard") for side in ("left", "right"))
    low_frequency = ((0, 7), (left, 1), (right, 1), (0, 10))  # No role, other lights or path.
    return pack(
        (2, 8),  # Protocol version.
        (2, 8),  # A CAM.
        (int(station), 32),
        (times.to_delta_time(report.time), 16),
        *((0, 1), (report.indicator is not None, 1), (0, 2)),  # Which containers follow.
        (STATION_NUMBERS[report.station_type or "car"], 8),
        cam.LATITUDE.field(report.lat),
        cam.LONGITUDE.field(report.lon),
        *(error, error, (3601, 12), (900_001, 20), (15, 4)),  # A round error, and no altitude.
        (0, 9),  # A vehicle's container, with no optional field.
        cam.HEADING.field(None if report.heading is None else round(report.heading, 1) % 360),
        (126, 7),  # Here and below, each confidence is "unavailable".
        cam.SPEED.field(report.speed),
        (126, 7),
        (0, 2),  # Forward.
        cam.LENGTH.field(report.length or None),
        *((4, 3), (61, 6)),  # No width.
        cam.ACCELERATION.field(report.acceleration),
        (102, 7),
        *((2046, 11), (7, 3), (2, 3), (65_533, 16), (8, 4)),  # No curvature or yaw rate.
        *(low_frequency if report.indicator else ()),
    )


def encode_spatem(report: SignalReport, key: IntersectionKey) -> bytes:
    """A controller's SPATEM."""
    if not report.groups or any(group.id > LAST_GROUP for group in report.groups):
        raise InputError(f"a SPATEM holds signal groups up to {LAST_GROUP}, and at least one; use JSON")
    states = [
        {"signalGroup": group.id, "state-time-speed": movement_events(group.events, report.time)}
        for group in report.groups
    ]
    return spatem_of(states, key, report.time, status=report.faults)


def movement_events(events: list[SignalEvent], stamp: float) -> list[dict[str, Any]]:
    """One group's events as pycrate's values."""
    events = events[:MOST_LIST_ITEMS] or [SignalEvent(state="unknown")]
    return [{"eventState": _PHASES[event.state], **_timing(event, stamp)} for event in events]


def _timing(event: SignalEvent, stamp: float) -> dict[str, Any]:
    timing = {
        name: times.to_mark(end)
        for name, end in (("likelyTime", event.likely_end), ("maxEndTime", event.max_end))
        if end is not None and abs(end - stamp) <= _MARK_REACH
    }
    if "maxEndTime" not in timing and (event.unbounded or (event.max_end or 0) > stamp):
        timing["maxEndTime"] = times.UNKNOWN_MARK
    if event.likely_confidence is not None:
        timing["confidence"] = confidence_class(event.likely_confidence)
    if event.min_end is not None:
        timing["minEndTime"] = times.to_mark(
            min(max(event.min_end, stamp - _MARK_REACH), stamp + _MARK_REACH)
        )
    return {"timing": {"minEndTime": times.UNKNOWN_MARK, **timing}} if timing else {}


def spatem_of(
    states: list[dict[str, Any]],
    key: IntersectionKey,
    time: float,
    *,
    name: str = "",
    revision: int = 0,
    status: Iterable[str] = (),
    enabled_lanes: Iterable[int] = (),
) -> bytes:
    """One intersection's movement states as a whole message."""
    minute, millisecond = times.to_stamp(time)
    node = {
        "id": {"id": key.number} if key.region is None else {"region": key.region, "id": key.number},
        "revision": revision,
        "status": (sum(0x8000 >> STATUS_FLAGS.index(flag) for flag in set(status)), 16),
        "moy": minute,
        "timeStamp": millisecond,
        "states": states,
    }
    if lanes := list(enabled_lanes):
        node["enabledLanes"] = lanes
    header = {"protocolVersion": 2, "messageID": 4, "stationID": (key.region or 0) << 16 | key.number}
    spat = {"name": name, "intersections": [node]} if name else {"intersections": [node]}
    return asn1.encode("SPATEM", {"header": header, "spat": spat})

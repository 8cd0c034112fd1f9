"""The JSON of the vanetza-nap gateway, versions 1.3 and 1.4: what it publishes, and what it is sent."""

from collections.abc import Sequence
from typing import Any

from v2x_messages.errors import Rejected
from v2x_messages.fields import LAST_TIME
from v2x_messages.standards.encodings.uper import Message
from v2x_messages.standards.map.topology import read_map
from v2x_messages.standards.signals.spat import read_spat
from v2x_messages.standards.vehicles import cam
from v2x_messages.standards.vehicles.sighting import Sighting


def read_gateway(message: dict[str, Any]) -> Sequence[Message]:
    received = message.get("timestamp")
    if received is not None and not (type(received) in (int, float) and 0 <= received <= LAST_TIME):
        raise ValueError("timestamp is not in Unix seconds")
    fields = message.get("fields", message)
    content = fields.get("cam") or fields.get("spat") or fields.get("map") or fields
    holders = (fields.get("header", {}), message)
    ids = [holder[name] for holder in holders for name in ("stationID", "stationId") if name in holder]
    station_id = ids[0] if ids else None
    if "camParameters" in content:
        return [cam.cam_from_values(content, station_id, in_si=True, received=received)]
    if "latitude" in content and "speed" in content:
        return [_read_flat_cam(content, station_id, received)]
    if "msgIssueRevision" in content or "map" in fields:
        return read_map(content, lambda lat, lon: (lat, lon))
    if "intersections" in content:
        return read_spat(content, received)
    raise Rejected("unsupported", "the JSON is not a CAM, SPATEM or MAPEM as vanetza-nap writes them")


def _read_flat_cam(content: dict[str, Any], station_id: Any, received: float | None) -> Sighting:
    """The short form of version 1.3."""
    return Sighting(
        station_id=station_id,
        lat=cam.measured(content["latitude"], cam.LATITUDE, in_si=True),
        lon=cam.measured(content["longitude"], cam.LONGITUDE, in_si=True),
        speed=cam.measured(content["speed"], cam.SPEED, in_si=True),
        heading=cam.measured(content.get("heading"), cam.HEADING, in_si=True),
        acceleration=cam.measured(content.get("acceleration"), cam.ACCELERATION, in_si=True),
        length=cam.measured(content.get("length"), cam.LENGTH, in_si=True),
        station_type=content.get("stationType"),
        position_error=cam.position_error(content.get("semiMajorConf"), content.get("semiMinorConf")),
        received=received,
    )

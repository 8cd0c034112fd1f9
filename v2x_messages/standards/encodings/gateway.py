"""What the JSON of the vanetza-nap gateway has beyond the standard's names: a time, and a short CAM."""

from typing import Any

from v2x_messages.standards.vehicles import cam
from v2x_messages.standards.vehicles.sighting import Sighting


def heard_at(message: dict[str, Any]) -> float | None:
    time = message.get("timestamp")
    if time is not None and type(time) not in (int, float):
        raise ValueError("timestamp is not in Unix seconds")
    return None if time is None else float(time)


def is_flat_cam(content: dict[str, Any]) -> bool:
    return "latitude" in content and "speed" in content


def read_flat_cam(content: dict[str, Any], station_id: Any) -> Sighting:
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
    )

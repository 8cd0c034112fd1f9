"""ETSI CAM (EN 302 637-2) in UPER.

pycrate is too slow for a busy road, and all that we use sits at fixed offsets. The rest is walked only to
find the end, so that a cut-off message is refused. Rare layouts are left to pycrate.
"""

from typing import Any

from v2x_messages.errors import Rejected
from v2x_messages.fields import Indicator
from v2x_messages.standards.encodings import asn1
from v2x_messages.standards.encodings.bits import BitReader, Quantity
from v2x_messages.standards.encodings.values import choice, flags
from v2x_messages.standards.vehicles.sighting import Sighting, indicator_of

LATITUDE = Quantity(31, -900_000_000, 900_000_001, 10**7)
LONGITUDE = Quantity(32, -1_800_000_000, 1_800_000_001, 10**7)
HEADING = Quantity(12, 0, 3601, 10)
SPEED = Quantity(14, 0, 16_383, 100)
LENGTH = Quantity(10, 1, 1023, 10)
ACCELERATION = Quantity(9, -160, 161, 10)
SEMI_AXIS = Quantity(12, 0, 4095, 100)  # Of the ellipse that holds the true position 95% of the time.
_LIGHTS = ("lowBeamHeadlightsOn", "highBeamHeadlightsOn", "leftTurnSignalOn", "rightTurnSignalOn")

# Acceleration control, lane, steering angle, lateral and vertical acceleration, performance class.
_OPTIONAL_WIDTHS = (7, 4, 17, 16, 16, 3)
_MOST_PATH_POINTS = 40
_SEMI_AXES = ("semiMajorConfidence", "semiMinorConfidence", "semiMajorAxisLength", "semiMinorAxisLength")


def read_cam(data: bytes) -> Sighting:
    """A CAM of protocol version 1 or 2."""
    sighting = _read_directly(data)
    if sighting is None:
        message = asn1.decode("CAM version 1" if data[0] == 1 else "CAM", data)
        sighting = cam_from_values(message["cam"], message["header"]["stationID"], in_si=False)
    return sighting


def _read_directly(data: bytes) -> Sighting | None:
    reader = BitReader(data, "CAM")
    take = reader.take
    version, _, station_id, delta_time = take(8), take(8), take(32), take(16)
    extended, has_low_frequency, is_special, basic_extended = take(1), take(1), take(1), take(1)
    station_type, lat, lon = take(8), LATITUDE.read(reader), LONGITUDE.read(reader)
    error = position_error(take(12), take(12))
    take(36)  # The ellipse's direction, and the altitude.
    if extended or is_special or basic_extended or take(2):  # The last: not a vehicle's container.
        return None
    optional_widths = sum(width for width in _OPTIONAL_WIDTHS if take(1))
    has_tolling_zone = take(1)
    heading = HEADING.read(reader)
    take(7)
    speed = SPEED.read(reader)
    take(9)  # Its confidence, and the drive direction.
    length = LENGTH.read(reader)
    take(9)  # Its confidence, and the width.
    acceleration = ACCELERATION.read(reader)
    take(7 + (19 if version == 1 else 14))  # Its confidence, and the curvature.
    if has_tolling_zone or take(1):
        return None
    take(22 + optional_widths)  # Curvature mode and yaw rate come first.
    indicator = None
    if has_low_frequency and (indicator := _read_low_frequency(reader)) is None:
        return None
    asn1.refuse_leftover(data[len(data) - reader.left // 8 :], "CAM")
    return Sighting(
        station_id=str(station_id),
        lat=lat,
        lon=lon,
        speed=speed,
        heading=heading,
        acceleration=acceleration,
        length=length,
        station_type=station_type,
        indicator=indicator,
        position_error=error,
        delta_time=delta_time,
    )


def _read_low_frequency(reader: BitReader) -> Indicator | None:
    """The indicator, or None if the container holds an extension."""
    if reader.take(1):
        return None
    reader.take(6)  # Role and headlights.
    indicator = indicator_of(bool(reader.take(1)), bool(reader.take(1)))
    reader.take(4)  # The other lights.
    points = reader.take(6)
    if points > _MOST_PATH_POINTS:
        raise Rejected("malformed", "the CAM's path history is too long")
    for _ in range(points):
        has_time = reader.take(52) >> 51
        if has_time and reader.take(17) >> 16:
            return None
    return indicator


def position_error(*semi_axes: Any) -> float | None:
    """Metres, from an ellipse's axes in centimetres, which gateways leave unscaled. 0 means "not set"."""
    stated = [axis for axis in semi_axes if axis not in (None, 0, SEMI_AXIS.unavailable)]
    return max(stated) / SEMI_AXIS.per_unit if stated else None


def measured(value: Any, quantity: Quantity, in_si: bool) -> Any:
    """A value in SI units, or None. Gateways scale all values but "unavailable", and some that too."""
    if value in (None, quantity.unavailable) or (in_si and value == quantity.unavailable / quantity.per_unit):
        return None
    return value if in_si else value / quantity.per_unit


def cam_from_values(cam: dict[str, Any], station_id: Any, in_si: bool) -> Sighting:
    """A CAM that pycrate or a gateway has decoded."""
    basic = cam["camParameters"]["basicContainer"]
    kind, vehicle = choice(cam["camParameters"]["highFrequencyContainer"])
    ellipse = basic["referencePosition"].get("positionConfidenceEllipse", {})
    motion = {}
    if kind == "basicVehicleContainerHighFrequency":
        change = vehicle["longitudinalAcceleration"]  # Release 2 shortened the name inside.
        acceleration = change.get("longitudinalAccelerationValue", change.get("value"))
        motion = {
            "speed": measured(vehicle["speed"]["speedValue"], SPEED, in_si),
            "heading": measured(vehicle["heading"]["headingValue"], HEADING, in_si),
            "acceleration": measured(acceleration, ACCELERATION, in_si),
            "length": measured(vehicle["vehicleLength"]["vehicleLengthValue"], LENGTH, in_si),
        }
    return Sighting(
        station_id=station_id,
        lat=measured(basic["referencePosition"]["latitude"], LATITUDE, in_si),
        lon=measured(basic["referencePosition"]["longitude"], LONGITUDE, in_si),
        station_type=basic["stationType"],
        indicator=_indicator(cam["camParameters"].get("lowFrequencyContainer")),
        position_error=position_error(*map(ellipse.get, _SEMI_AXES)),
        delta_time=cam.get("generationDeltaTime"),
        **motion,
    )


def _indicator(low_frequency: Any) -> Indicator | None:
    kind, content = choice(low_frequency) if low_frequency else ("", {})
    if kind != "basicVehicleContainerLowFrequency" or "exteriorLights" not in content:
        return None
    lit = flags(content["exteriorLights"], _LIGHTS)
    return indicator_of("leftTurnSignalOn" in lit, "rightTurnSignalOn" in lit)

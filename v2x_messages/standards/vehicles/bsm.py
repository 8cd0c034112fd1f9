"""An SAE J2735 BSM. Its core data sits at fixed offsets."""

import math

from v2x_messages.fields import SIGMAS_IN_95
from v2x_messages.geo import LocalPlane
from v2x_messages.standards.encodings.bits import BitReader, Quantity
from v2x_messages.standards.times import usable_millisecond
from v2x_messages.standards.vehicles.bsm_part_two import read_part_two
from v2x_messages.standards.vehicles.cam import LATITUDE
from v2x_messages.standards.vehicles.sighting import Sighting

_LONGITUDE = Quantity(32, -1_799_999_999, 1_800_000_001, 10**7)
_SPEED = Quantity(13, 0, 8191, 50)
_HEADING = Quantity(15, 0, 28_800, 80)
_ACCELERATION = Quantity(12, -2000, 2001, 100)
_LENGTH = Quantity(12, 0, 0, 100)
_SEMI_AXIS = Quantity(8, 0, 255, 20)  # One standard deviation of the position.


def read_bsm(body: bytes) -> Sighting:
    """The content of a MessageFrame. Its position, the centre, is moved to the front where that is known."""
    reader = BitReader(body, "BSM")
    has_part_two = reader.take(10) >> 8 & 1  # Which parts follow, and the message count.
    temporary_id, millisecond = reader.take(32), reader.take(16)
    lat, lon = LATITUDE.read(reader), _LONGITUDE.read(reader)
    reader.take(16)  # Elevation.
    sigma = max(_SEMI_AXIS.read(reader) or 0.0, _SEMI_AXIS.read(reader) or 0.0)
    reader.take(19)  # The ellipse's direction, and the gear.
    speed, heading = _SPEED.read(reader), _HEADING.read(reader)
    reader.take(8)  # Steering angle.
    acceleration = _ACCELERATION.read(reader)
    reader.take(61)  # Other accelerations, yaw rate, brakes and width.
    length = _LENGTH.read(reader)
    if lat is not None and lon is not None and heading is not None and length and abs(lon) <= 180:
        east, north = math.sin(math.radians(heading)), math.cos(math.radians(heading))
        front = LocalPlane(lat, lon).to_lat_lon(east * length / 2, north * length / 2)
        lat, lon = round(front[0], 7), round(front[1], 7)
    return Sighting(
        station_id=f"{temporary_id:08x}",
        lat=lat,
        lon=lon,
        speed=speed,
        heading=heading,
        acceleration=acceleration,
        length=length,
        millisecond=usable_millisecond(millisecond),
        position_error=round(SIGMAS_IN_95 * sigma, 2) or None,
        **(read_part_two(reader) if has_part_two else {}),
    )

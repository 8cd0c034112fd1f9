"""A BSM's optional second part (SAE J2735, 2016 and later): its lights and its class of vehicle."""

from contextlib import suppress
from typing import Any

from v2x_messages.errors import Rejected
from v2x_messages.fields import STATION_NUMBERS, Indicator, StationType
from v2x_messages.standards.encodings.bits import BitReader
from v2x_messages.standards.vehicles.sighting import indicator_of

_SAFETY, _SUPPLEMENTAL = 0, 2
_CLASSES: tuple[tuple[range, StationType], ...] = (
    (range(10, 12), "car"),
    (range(20, 22), "light_truck"),
    (range(25, 36), "heavy_truck"),
    (range(40, 49), "motorcycle"),
    (range(56, 57), "tram"),
    (range(50, 59), "bus"),
    (range(60, 70), "special"),
    (range(85, 86), "cyclist"),
    (range(82, 87), "pedestrian"),
    (range(90, 93), "roadside_unit"),
)
_DATE_WIDTHS = (12, 4, 5, 5, 6, 16, 11)
_POSITION_WIDTHS = (16, 15, 16, 32, 6, 8, 8)  # Elevation, heading, speed, accuracy and three confidences.
_POINT_WIDTHS = (13, 32, 8)  # Speed, accuracy and heading.


def read_part_two(reader: BitReader) -> dict[str, Any]:
    """A sighting's `indicator` and `station_type`, as far as they can be read."""
    found: dict[str, Any] = {}
    with suppress(Rejected):
        for _ in range(reader.take(3) + 1):
            kind, size = reader.take(6), _length(reader)
            content = BitReader(reader.take(8 * size).to_bytes(size), "BSM")
            with suppress(Rejected):
                if kind == _SAFETY:
                    found["indicator"] = _indicator(content)
                elif kind == _SUPPLEMENTAL:
                    found["station_type"] = _station_type(content)
    return found


def _length(reader: BitReader) -> int:
    return reader.take(15 if reader.take(1) else 7) & 0x3FFF


def _indicator(reader: BitReader) -> Indicator | None:
    _, has_events, has_path, has_prediction, has_lights = (reader.take(1) for _ in range(5))
    if not has_lights:
        return None
    if has_events:
        reader.take(_length(reader) if reader.take(1) else 13)
    if has_path:
        _skip_path(reader)
    if has_prediction:
        _refuse_extension(reader)
        reader.take(24)
    if reader.take(1):  # More lights than the usual nine.
        _length(reader)
    reader.take(2)  # Headlights.
    left, right, hazard = reader.take(1), reader.take(1), reader.take(1)
    return indicator_of(bool(left or hazard), bool(right or hazard))


def _skip_path(reader: BitReader) -> None:
    _refuse_extension(reader)
    has_start, has_status = reader.take(1), reader.take(1)
    if has_start:
        _refuse_extension(reader)
        has_date, optional = reader.take(1), _optional_bits(reader, _POSITION_WIDTHS)
        reader.take((_optional_bits(reader, _DATE_WIDTHS) if has_date else 0) + 63 + optional)
    reader.take(8 * has_status)
    for _ in range(reader.take(5) + 1):
        _refuse_extension(reader)
        reader.take(_optional_bits(reader, _POINT_WIDTHS) + 64)


def _optional_bits(reader: BitReader, widths: tuple[int, ...]) -> int:
    """Read which of these fields follow, and return their joint width."""
    return sum(width for width in widths if reader.take(1))


def _refuse_extension(reader: BitReader) -> None:
    if reader.take(1):
        raise Rejected("unsupported", "the BSM has an extension of unknown length")


def _station_type(reader: BitReader) -> int | None:
    _, has_class, has_details, _ = reader.take(1), reader.take(1), reader.take(1), reader.take(8)
    if not has_class and not (has_details and reader.take(10) >> 8 & 1):  # The details may begin with it.
        return None
    return station_type_of(reader.take(8))


def station_type_of(number: int | None) -> int | None:
    """ETSI's station type for SAE's class of vehicle."""
    return next((STATION_NUMBERS[kind] for numbers, kind in _CLASSES if number in numbers), None)

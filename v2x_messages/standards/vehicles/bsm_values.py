"""A BSM that came as XML or JSON. Its core is packed as UPER again, so that one decoder reads both."""

from typing import Any

from v2x_messages.standards.encodings.bits import pack
from v2x_messages.standards.encodings.values import flags, whole
from v2x_messages.standards.vehicles.bsm import read_bsm
from v2x_messages.standards.vehicles.bsm_part_two import station_type_of
from v2x_messages.standards.vehicles.sighting import Sighting, indicator_of

_LIGHTS = ("lowBeamHeadlightsOn", "highBeamHeadlightsOn", "leftTurnSignalOn", "rightTurnSignalOn")
_HAZARD = "hazardSignalOn"


def bsm_from_values(bsm: dict[str, Any]) -> Sighting:
    core = bsm["coreData"]
    accuracy = core.get("accuracy", {})
    sighting = read_bsm(
        pack(
            (0, 10),
            _field({"id": int("".join(core["id"].split()), 16)}, "id", 32),
            _field(core, "secMark", 16),
            _field(core, "lat", 31, lowest=-900_000_000),
            _field(core, "long", 32, lowest=-1_799_999_999),
            (0, 16),
            _field({"semiMajor": 255, **accuracy}, "semiMajor", 8),
            _field({"semiMinor": 255, **accuracy}, "semiMinor", 8),
            (0, 19),
            _field(core, "speed", 13),
            _field(core, "heading", 15),
            (0, 8),
            _field({"long": 2001, **core.get("accelSet", {})}, "long", 12, lowest=-2000),
            (0, 61),
            _field({"length": 0, **core.get("size", {})}, "length", 12),
        )
    )
    part_two = bsm.get("partII")
    if (lights := _find(part_two, "lights")) is not None:
        lit = flags(lights, (*_LIGHTS, _HAZARD))
        left, right = (side in lit or _HAZARD in lit for side in _LIGHTS[2:])
        sighting.indicator = indicator_of(left, right)
    sighting.station_type = station_type_of(_find(part_two, "classification") or _find(part_two, "keyType"))
    return sighting


def _field(values: dict[str, Any], name: str, width: int, lowest: int = 0) -> tuple[int, int]:
    number = whole(values[name])
    if number is None or not 0 <= number - lowest < 2**width:
        raise ValueError(f"its {name} is out of range")
    return number - lowest, width


def _find(value: Any, name: str) -> Any:
    """The first field of this name, at any depth: editions wrap the second part differently."""
    if isinstance(value, dict) and name in value:
        return value[name]
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return next((found for part in parts if (found := _find(part, name)) is not None), None)

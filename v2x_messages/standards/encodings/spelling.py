"""XML and JSON spell the same ASN.1 values in several ways. This turns each into the one that we read.

It goes by the fields' names, not by a schema, as real files mix editions and rename their list items.
"""

import re
from typing import Any

_LISTS = {"intersections", "states", "state-time-speed", "laneSet", "nodes", "connectsTo", "speedLimits"}
_LISTS |= {"speeds", "maneuverAssistList", "partII"}
_BIT_STRINGS = {
    "directionalUse": 2,
    "exteriorLights": 8,
    "lights": 9,
    "maneuver": 12,
    "maneuvers": 12,
    "sharedWith": 10,
    "status": 16,
    "vehicle": 8,
}
_TEXTS = {"name"}
# The USDOT's ODE named these differently, up to its schema 8.
_STANDARD_NAMES = {
    "intersectionStateList": "intersections",
    "state_time_speed": "state-time-speed",
    "nodeXY": "node-XY6",
    "nodeLatLon": "node-LatLon",
    "shareWith": "sharedWith",
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,20}")
_BITS = re.compile(r"[01]*")


def respell(value: Any, name: str = "", *, from_xml: bool) -> Any:
    """The field's value, with numbers as numbers, lists as lists, and bit strings as bits with a size."""
    if name in _LISTS:
        return [respell(item, from_xml=from_xml) for item in _items(value)]
    if name == "data" and isinstance(value, dict):
        value = _choices(value)
    if isinstance(value, list):
        return [respell(item, from_xml=from_xml) for item in value]
    if name in _BIT_STRINGS and (bits := _bit_string(value, _BIT_STRINGS[name], from_xml)):
        return bits
    if isinstance(value, str):
        return int(value) if name not in _TEXTS and _INTEGER.fullmatch(value) else value
    if not isinstance(value, dict):
        return value
    if name and name != "laneType" and list(value.values()) == [""]:
        return next(iter(value))  # XML writes an enumerated value as an empty element.
    fields = {_STANDARD_NAMES.get(key, str(key)): part for key, part in value.items() if part is not None}
    spelt = {key: respell(part, key, from_xml=from_xml) for key, part in fields.items()}
    if name == "coreData":
        spelt["id"] = fields["id"]  # Hex, though it may look decimal.
    return spelt


def _items(value: Any) -> list[Any]:
    """XML puts each item in an element that is named for its type."""
    if isinstance(value, dict):
        (value,) = value.values()
    return value if isinstance(value, list) else [value] if value else []


def _choices(value: dict[str, Any]) -> list[Any]:
    """In a list of alternatives, each item's element is the alternative itself."""
    if "LaneDataAttribute" in value:
        return _items(value)
    return [{name: content} for name, content in value.items()]


def _bit_string(value: Any, size: int, from_xml: bool) -> tuple[int, int] | None:
    """JER writes hex, padded to whole bytes. XML writes bits, and so does JSON made from XML."""
    if isinstance(value, dict) and value.keys() == {"value", "length"}:
        return int(value["value"] or "0", 16), 4 * len(value["value"])
    if not isinstance(value, str):
        return None
    digits = "".join(value.split())
    as_long_as_hex = len(digits) == (size + 7) // 8 * 2 != size
    if _BITS.fullmatch(digits) and (from_xml or not as_long_as_hex):
        return int(digits or "0", 2), len(digits)
    return int(digits, 16), 4 * len(digits)

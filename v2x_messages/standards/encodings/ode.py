"""The JSON records of the USDOT's Operational Data Environment (ODE)."""

from datetime import UTC, datetime
from typing import Any

# Up to schema 8 a BSM is in SI units. Each field: its standard name, codes to a unit, "unavailable" code.
_CORE = {"speed": ("speed", 50, 8191), "heading": ("heading", 80, 28_800)}
_POSITION = {"latitude": ("lat", 10**7, 900_000_001), "longitude": ("long", 10**7, 1_800_000_001)}
_ACCELERATION = {"accelLong": ("long", 100, 2001)}
_ACCURACY = {"semiMajor": ("semiMajor", 20, 255), "semiMinor": ("semiMinor", 20, 255)}


def is_record(document: dict[str, Any]) -> bool:
    return "metadata" in document and "payload" in document


def heard_at(record: dict[str, Any]) -> float | None:
    """An uploaded log is received long after it was written, so the writer's time comes first."""
    stamp = record["metadata"].get("recordGeneratedAt") or record["metadata"].get("odeReceivedAt")
    if not stamp:
        return None
    moment = datetime.fromisoformat(stamp.removesuffix("[UTC]"))
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def original_hex(record: dict[str, Any]) -> Any:
    """The message as it was received, which records hold from schema 7."""
    return record["metadata"].get("asn1")


def in_standard_units(content: dict[str, Any]) -> dict[str, Any]:
    """A record's decoded message, with what the ODE has renamed or scaled put back."""
    for node in content.get("intersections", ()):
        if "latitude" in (point := node.get("refPoint", {})):
            node["refPoint"] = {"lat": point["latitude"], "long": point["longitude"]}
    if "position" in (core := content.get("coreData", {})):
        core |= _coded(core, _CORE) | _coded(core["position"], _POSITION)
        core["accelSet"] = _coded(core.get("accelSet", {}), _ACCELERATION)
        core["accuracy"] = _coded(core.get("accuracy", {}), _ACCURACY)
    return content


def _coded(values: dict[str, Any], fields: dict[str, tuple[str, int, int]]) -> dict[str, int]:
    return {
        name: round(values[own_name] * per_unit) if own_name in values else unavailable
        for own_name, (name, per_unit, unavailable) in fields.items()
    }

"""Messages in XML or JSON: finds the message in whatever is around it, and hands it to its decoder."""

from collections.abc import Sequence
from typing import Any

from v2x_messages.errors import Rejected
from v2x_messages.standards.encodings import gateway, ode, orange
from v2x_messages.standards.encodings.spelling import respell
from v2x_messages.standards.encodings.uper import Message, other_message
from v2x_messages.standards.encodings.values import whole
from v2x_messages.standards.map.topology import Point, read_map
from v2x_messages.standards.signals.spat import read_spat
from v2x_messages.standards.vehicles.bsm_values import bsm_from_values
from v2x_messages.standards.vehicles.cam import cam_from_values

MESSAGE_ELEMENTS = ("MessageFrame", "BasicSafetyMessage", "SPAT", "MapData", "CAM", "SPATEM", "MAPEM")
_WRAPPERS = (*MESSAGE_ELEMENTS, "Body", "fields", "value", "payload", "data", "cam", "spat", "map")
_CONTENT_MARKS = frozenset({"camParameters", "coreData", "intersections", "intersectionStateList"})


def heard_at(document: dict[str, Any]) -> float | None:
    """When whoever wrote the document heard the message, if it says."""
    if ode.is_record(document):
        return ode.heard_at(document)
    return orange.heard_at(document) if orange.is_message(document) else gateway.heard_at(document)


def read_document(document: dict[str, Any], from_xml: bool) -> Sequence[Message]:
    if orange.is_message(document):
        return [orange.read_cam(document)]
    content, around = _find_content(document)
    if gateway.is_flat_cam(content):
        return [gateway.read_flat_cam(content, _station_id(around))]
    from_gateway = "fields" in document
    if not from_gateway:
        content = respell(content, from_xml=from_xml)
    if ode.is_record(document):
        content = ode.in_standard_units(content)
    if "coreData" in content:
        return [bsm_from_values(content)]
    if "camParameters" in content:
        position = content["camParameters"]["basicContainer"]["referencePosition"]
        in_si = from_gateway or _in_degrees(position["latitude"])
        return [cam_from_values(content, _station_id(around), in_si=in_si)]
    nodes = content.get("intersections")
    if "msgIssueRevision" in content or (nodes and "laneSet" in nodes[0]):
        return read_map(content, _degrees)
    if nodes is not None:
        return read_spat(content)
    raise _refusal(around, from_xml)


def _find_content(document: dict[str, Any]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The innermost part, and all the parts on the way to it."""
    parts = [document]
    while _CONTENT_MARKS.isdisjoint(parts[-1]):
        names = parts[-1] if len(parts[-1]) == 1 else _WRAPPERS
        inner = next((parts[-1][name] for name in names if isinstance(parts[-1].get(name), dict)), None)
        if inner is None:
            break
        parts.append(inner)
    return parts[-1], parts


def _header_field(parts: list[dict[str, Any]], *names: str) -> Any:
    holders = [part["header"] for part in parts if "header" in part] + parts
    return next((holder[name] for holder in holders for name in names if name in holder), None)


def _station_id(parts: list[dict[str, Any]]) -> Any:
    return _header_field(parts, "stationID", "stationId")


def _in_degrees(latitude: Any) -> bool:
    """The standards count in 1e-7 degrees, where up to 90 would be within a metre of the equator."""
    return bool(0 < abs(latitude) <= 90) or (isinstance(latitude, float) and not latitude.is_integer())


def _degrees(lat: Any, lon: Any) -> Point:
    return (lat, lon) if _in_degrees(lat) else (lat / 1e7, lon / 1e7)


def _refusal(parts: list[dict[str, Any]], from_xml: bool) -> Rejected:
    number = whole(respell(_header_field(parts, "messageID", "messageId"), from_xml=from_xml))
    if number is not None:
        return other_message("ETSI" if any("header" in part for part in parts) else "J2735", number)
    if "station_id" in parts[0] or "intersection_id" in parts[0]:
        return Rejected("unsupported", "this is native JSON already, which needs no decoding")
    if parts[0].get("format") in ("rsu-site", "rsu-recording"):
        return Rejected("unsupported", "this is a site file or a recording, not a V2X message")
    names = ", ".join(name[:40] for name in list(parts[0])[:3]) or "nothing"
    forms = "XER" if from_xml else "JER, or as vanetza-nap, the USDOT's ODE or Orange write them"
    return Rejected(
        "unsupported",
        f"the {'XML' if from_xml else 'JSON'} holds {names}; give a CAM, BSM, SPaT or MAP in {forms}",
    )

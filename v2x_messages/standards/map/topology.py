"""An intersection's lanes, as in a MAPEM or a J2735 MAP."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, Field

from v2x_messages.fields import Latitude, Longitude, Turn
from v2x_messages.geo import LocalPlane
from v2x_messages.standards.encodings.values import choice, enumerated, flags
from v2x_messages.standards.ids import IntersectionKey

Point = tuple[float, float]
Degrees = Callable[[Any, Any], Point]  # From the sender's latitude and longitude.
_Byte = Annotated[int, Field(ge=0, le=255)]

_TURNS: dict[str, Turn] = {
    "maneuverStraightAllowed": "straight",
    "maneuverLeftAllowed": "left",
    "maneuverRightAllowed": "right",
    "maneuverUTurnAllowed": "u_turn",
}
_VEHICLE_USE = (
    "isVehicleRevocableLane",
    "isVehicleFlyOverLane",
    "hovLaneUseOnly",
    "restrictedToBusUse",
    "restrictedToTaxiUse",
    "restrictedFromPublicUse",
)
_LIMIT_TYPES = (
    "unknown",
    "maxSpeedInSchoolZone",
    "maxSpeedInSchoolZoneWhenChildrenArePresent",
    "maxSpeedInConstructionZone",
    "vehicleMinSpeed",
    "vehicleMaxSpeed",
)
_LIMITS_ALWAYS_IN_FORCE = ("maxSpeedInConstructionZone", "vehicleMaxSpeed")
_NO_SPEED = 8191
_NARROWEST_LANE = 100  # Centimetres. A smaller number was meant as metres.
_NO_ANGLE = 28_800


class MapConnection(BaseModel):
    """A way from the stop line into `lane`, which belongs to another intersection if `remote`."""

    id: _Byte | None
    lane: _Byte
    remote: bool
    turns: list[Turn]
    signal_group: _Byte | None


class MapLane(BaseModel):
    """A lane of any kind. Its shape runs from the junction outward, whichever way it is driven."""

    id: _Byte
    kind: str
    restricted: bool
    ingress: bool
    egress: bool
    approach: int | None
    turns: list[Turn]
    speed_limit: float | None
    shape: list[tuple[Latitude, Longitude]]
    connections: list[MapConnection]


class MapMessage(BaseModel):
    """One intersection. `layer` numbers the parts of a MAP that is too large for one message."""

    key: IntersectionKey = Field(exclude=True)
    revision: int
    layer: int | None
    lat: Latitude | None
    lon: Longitude | None
    lane_width: float | None
    speed_limit: float | None
    lanes: list[MapLane] = Field(max_length=255)


def read_map(content: dict[str, Any], degrees: Degrees) -> list[MapMessage]:
    """The intersections in a MAP that pycrate or a gateway has decoded."""
    return [_read_intersection(node, content, degrees) for node in content.get("intersections", ())]


def _read_intersection(node: dict[str, Any], content: dict[str, Any], degrees: Degrees) -> MapMessage:
    lat, lon = degrees(node["refPoint"]["lat"], node["refPoint"]["long"])
    located = abs(lat) <= 90 and abs(lon) <= 180
    shapes = _shapes(node["laneSet"], LocalPlane(lat, lon), degrees) if located else {}
    return MapMessage(
        key=IntersectionKey.read(node["id"]),
        revision=node["revision"],
        layer=content.get("layerID"),
        lat=lat if located else None,
        lon=lon if located else None,
        lane_width=node["laneWidth"] / 100 if node.get("laneWidth", 0) >= _NARROWEST_LANE else None,
        speed_limit=_speed_limit(node.get("speedLimits", [])),
        lanes=[_read_lane(lane, shapes.get(lane["laneID"], [])) for lane in node["laneSet"]],
    )


def _read_lane(lane: dict[str, Any], shape: list[Point]) -> MapLane:
    kind, use = choice(lane["laneAttributes"]["laneType"])
    direction = flags(lane["laneAttributes"]["directionalUse"], ("ingressPath", "egressPath"))
    form, nodes = choice(lane["nodeList"])
    attributes = [
        choice(attribute)
        for node in (nodes if form == "nodes" else ())
        for attribute in node.get("attributes", {}).get("data", ())
    ]
    limits = [limit for name, content in attributes if name == "speedLimits" for limit in content]
    return MapLane(
        id=lane["laneID"],
        kind=kind,
        restricted=kind == "vehicle" and any("restricted" in name for name in flags(use, _VEHICLE_USE)),
        ingress="ingressPath" in direction,
        egress="egressPath" in direction,
        approach=lane.get("ingressApproach") or lane.get("egressApproach"),
        turns=_turns(lane.get("maneuvers")),
        speed_limit=_speed_limit(limits),
        shape=shape,
        connections=[
            MapConnection(
                id=link.get("connectionID"),
                lane=link["connectingLane"]["lane"],
                remote="remoteIntersection" in link,
                turns=_turns(link["connectingLane"].get("maneuver")),
                # 0 is "unknown", and 255 is a movement that is always allowed.
                signal_group=None if link.get("signalGroup") in (0, 255) else link.get("signalGroup"),
            )
            for link in lane.get("connectsTo", ())
        ],
    )


def _turns(maneuvers: Any) -> list[Turn]:
    allowed = flags(maneuvers, tuple(_TURNS))
    return [turn for name, turn in _TURNS.items() if name in allowed]


def _speed_limit(limits: list[dict[str, Any]]) -> float | None:
    speeds = [
        limit["speed"] / 50
        for limit in limits
        if enumerated(limit["type"], _LIMIT_TYPES) in _LIMITS_ALWAYS_IN_FORCE
        and 0 < limit["speed"] < _NO_SPEED
    ]
    return min(speeds, default=None)


def _shapes(lanes: list[dict[str, Any]], plane: LocalPlane, degrees: Degrees) -> dict[int, list[Point]]:
    forms = {lane["laneID"]: choice(lane["nodeList"]) for lane in lanes}
    lines = {lane: _walk(nodes, plane, degrees) for lane, (form, nodes) in forms.items() if form == "nodes"}
    waiting = {lane: recipe for lane, (form, recipe) in forms.items() if form == "computed"}
    while ready := [lane for lane, recipe in waiting.items() if lines.get(recipe["referenceLaneId"])]:
        for lane in ready:
            recipe = waiting.pop(lane)
            lines[lane] = _compute(lines[recipe["referenceLaneId"]], recipe)
    return {lane: [rounded(plane.to_lat_lon(*point)) for point in line] for lane, line in lines.items()}


def rounded(position: Point) -> Point:
    """Degrees to the standards' precision, about a centimetre."""
    return round(position[0], 7), round(position[1], 7)


def _walk(nodes: list[dict[str, Any]], plane: LocalPlane, degrees: Degrees) -> list[Point]:
    """Each node is absolute, or centimetres from the one before. One that we cannot place ends the lane."""
    line: list[Point] = []
    x = y = 0.0
    for node in nodes:
        form, step = choice(node["delta"])
        if form.startswith("node-XY"):
            x, y = x + step["x"] / 100, y + step["y"] / 100
        elif form == "node-LatLon":
            lat, lon = degrees(step["lat"], step["lon"])
            if abs(lat) > 90 or abs(lon) > 180:
                break
            x, y = plane.to_xy(lat, lon)
        else:
            break
        line.append((x, y))
    return line


def _compute(reference: list[Point], recipe: dict[str, Any]) -> list[Point]:
    """A copy of a lane: scaled and turned clockwise about its first node, then moved."""
    east, north = (choice(recipe[axis])[1] / 100 for axis in ("offsetXaxis", "offsetYaxis"))
    scale_x, scale_y = (1 + recipe.get(axis, 0) / 2000 for axis in ("scaleXaxis", "scaleYaxis"))
    angle = math.radians(recipe.get("rotateXY", 0) % _NO_ANGLE / 80)
    cos, sin = math.cos(angle), math.sin(angle)
    x0, y0 = reference[0]
    steps = [((x - x0) * scale_x, (y - y0) * scale_y) for x, y in reference]
    return [(x0 + east + x * cos + y * sin, y0 + north - x * sin + y * cos) for x, y in steps]

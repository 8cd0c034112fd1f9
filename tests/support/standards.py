"""Standard messages built without the code under test: ETSI's by pycrate, SAE's bit by bit."""

import cmath
import json
import math
from itertools import pairwise

import pytest
from pycrate_asn1dir import ITS_CAM_2, ITS_IS

from v2x_messages.geo import LocalPlane
from v2x_messages.standards.captures.reader import Tally, read_capture
from v2x_messages.standards.encodings.payload import read_payload
from v2x_messages.standards.map.site_builder import site_from_maps

T0 = 1767225600.0  # 2026-01-01T00:00Z
PLANE = LocalPlane(52.0, 13.0)
RED, GREEN, YELLOW = "stop-And-Remain", "protected-Movement-Allowed", "protected-clearance"
INGRESS, EGRESS = (0b10, 2), (0b01, 2)


def delta_time(time):
    return round(904 + (time - T0) * 1000) % 65536


def cam_values(station=7, at=T0, lat=520000000, lon=130000000, speed=1000, heading=900, **more):
    vehicle = {
        "heading": {"headingValue": heading, "headingConfidence": 127},
        "speed": {"speedValue": speed, "speedConfidence": 127},
        "driveDirection": "forward",
        "vehicleLength": {
            "vehicleLengthValue": more.get("length", 45),
            "vehicleLengthConfidenceIndication": "unavailable",
        },
        "vehicleWidth": 62,
        "longitudinalAcceleration": {
            "longitudinalAccelerationValue": more.get("acceleration", 0),
            "longitudinalAccelerationConfidence": 102,
        },
        "curvature": {"curvatureValue": 1023, "curvatureConfidence": "unavailable"},
        "curvatureCalculationMode": "unavailable",
        "yawRate": {"yawRateValue": 32767, "yawRateConfidence": "unavailable"},
        **more.get("optional", {}),
    }
    position = {
        "latitude": lat,
        "longitude": lon,
        "positionConfidenceEllipse": {
            "semiMajorConfidence": more.get("error", 4095),
            "semiMinorConfidence": more.get("error", 4095),
            "semiMajorOrientation": 3601,
        },
        "altitude": {"altitudeValue": 800001, "altitudeConfidence": "unavailable"},
    }
    parameters = {
        "basicContainer": {"stationType": more.get("station_type", 5), "referencePosition": position},
        "highFrequencyContainer": ("basicVehicleContainerHighFrequency", vehicle),
        **more.get("containers", {}),
    }
    return {
        "header": {"protocolVersion": 2, "messageID": 2, "stationID": station},
        "cam": {"generationDeltaTime": delta_time(at), "camParameters": parameters},
    }


def cam(**fields):
    return ITS_CAM_2.CAM_PDU_Descriptions.CAM.to_uper(cam_values(**fields))


def low_frequency(path_times, lights=0):
    """A container with a path point for each time, which may be None."""
    step = {"pathPosition": {"deltaLatitude": 714, "deltaLongitude": -16, "deltaAltitude": 0}}
    path = [step if time is None else {**step, "pathDeltaTime": time} for time in path_times]
    content = {"vehicleRole": "default", "exteriorLights": (lights, 8), "pathHistory": path}
    return {"lowFrequencyContainer": ("basicVehicleContainerLowFrequency", content)}


def gateway_cam(heard=None, **fields):
    """As vanetza-nap 1.4 writes it."""
    values = cam_values(**fields)
    parameters = values["cam"]["camParameters"]
    position = parameters["basicContainer"]["referencePosition"]
    position.update(latitude=position["latitude"] / 1e7, longitude=position["longitude"] / 1e7)
    kind, vehicle = parameters["highFrequencyContainer"]
    vehicle["heading"]["headingValue"] /= 10
    vehicle["speed"]["speedValue"] /= 100
    vehicle["vehicleLength"]["vehicleLengthValue"] /= 10
    vehicle["longitudinalAcceleration"] = {"value": 161.0, "confidence": 102.0}
    parameters["highFrequencyContainer"] = {kind: vehicle}
    values["header"] = {"protocolVersion": 2, "messageId": 2, "stationId": values["header"]["stationID"]}
    return json.dumps({"fields": values, "timestamp": heard}).encode()


def frame(kind, body):
    size = bytes([len(body)]) if len(body) < 128 else (0x8000 + len(body)).to_bytes(2)
    return bytes([0, kind]) + size + body


def bsm(station=7, second=0, lat=520000000, lon=130000000, speed=500, heading=7200, acceleration=0, **more):
    """`parts` gives its second part, as pairs of an id and a string of bits."""
    parts, sigma = more.get("parts", []), more.get("sigma", 0)
    bits = (
        f"0{bool(parts):b}{0:08b}{station:032b}{second:016b}{lat + 900000000:031b}{lon + 1799999999:032b}"
        f"{0:016b}{sigma:08b}{sigma:08b}{0:019b}{speed:013b}{heading:015b}{0:08b}{acceleration + 2000:012b}"
        f"{0:061b}{more.get('length', 0):012b}"
    )
    bits += f"{len(parts) - 1:03b}" if parts else ""
    for kind, content in parts:
        size = math.ceil(len(content) / 8)
        bits += (
            f"{kind:06b}" + (f"{size:08b}" if size < 128 else f"10{size:014b}") + content.ljust(8 * size, "0")
        )
    size = math.ceil(len(bits) / 8)
    return frame(20, int(bits.ljust(8 * size, "0"), 2).to_bytes(size))


def event(state, low=None, high=None, likely=None):
    timing = {"minEndTime": low, "maxEndTime": high, "likelyTime": likely}
    timing = {name: mark for name, mark in timing.items() if mark is not None}
    return {"eventState": state, "timing": timing} if timing else {"eventState": state}


def signals(*events, at=T0, number=1, region=None, **more):
    """One intersection's state, with these events for group 1. A field set to None is left out."""
    minute, millisecond = divmod(round((at - T0) * 1000), 60000)
    node = {
        "id": {"id": number} if region is None else {"region": region, "id": number},
        "revision": 0,
        "status": (0, 16),
        "moy": minute % 525600,
        "timeStamp": millisecond,
        "states": [{"signalGroup": 1, "state-time-speed": list(events)}],
        **more,
    }
    return {name: value for name, value in node.items() if value is not None}


def spatem(*nodes, **more):
    header = {"protocolVersion": 2, "messageID": 4, "stationID": 1}
    spat = {"intersections": list(nodes), **more}
    return ITS_IS.SPATEM_PDU_Descriptions.SPATEM.to_uper({"header": header, "spat": spat})


def j2735_spat(*nodes):
    return frame(19, ITS_IS.DSRC.SPAT.to_uper({"intersections": list(nodes)}))


def steps(*metres):
    nodes = [{"delta": ("node-XY6", {"x": round(x * 100), "y": round(y * 100)})} for x, y in metres]
    return "nodes", nodes


def map_lane(number, nodes, *links, direction=None, kind=("vehicle", (0, 8)), **more):
    """Each link is a lane, a signal group or None, and optionally the twelve bits of its manoeuvre."""
    attributes = {
        "directionalUse": direction or (INGRESS if links else EGRESS),
        "sharedWith": (0, 10),
        "laneType": kind,
    }
    lane = {"laneID": number, "laneAttributes": attributes, "nodeList": nodes, **more}
    for index, (target, group, *manoeuvre) in enumerate(links):
        link = {"connectingLane": {"lane": target}, "connectionID": 10 * number + index}
        if manoeuvre:
            link["connectingLane"]["maneuver"] = (manoeuvre[0], 12)
        if group is not None:
            link["signalGroup"] = group
        lane.setdefault("connectsTo", []).append(link)
    return lane


def crossing_lanes(length=300):
    """Lane 1 comes from the west to a stop line at (-10, 0): group 1 straight on, group 2 left."""
    return [
        map_lane(1, steps((-10, 0), (-length, 0)), (2, 1), (3, 2)),
        map_lane(2, steps((10, 0), (50, 0))),
        map_lane(3, steps((2, 10), (0, 50))),
    ]


def map_values(lanes=None, number=1, region=None, east=0.0, layer=0, **more):
    lat, lon = PLANE.to_lat_lon(east, 0)
    node = {
        "id": {"id": number} if region is None else {"region": region, "id": number},
        "revision": 5,
        "refPoint": {"lat": round(lat * 1e7), "long": round(lon * 1e7)},
        "laneSet": lanes or crossing_lanes(),
        **more,
    }
    return {"msgIssueRevision": 0, "layerID": layer, "intersections": [node]}


def mapem(lanes=None, **more):
    header = {"protocolVersion": 2, "messageID": 5, "stationID": 1}
    return ITS_IS.MAPEM_PDU_Descriptions.MAPEM.to_uper({"header": header, "map": map_values(lanes, **more)})


def build_site(*payloads, **options):
    """The site and its warnings."""
    messages = [message for payload in payloads or [mapem()] for message in read_payload(payload)]
    return site_from_maps(messages, "test", **options)


def cam_before_line(distance, **fields):
    """A car on lane 1 of `crossing_lanes`."""
    lat, lon = PLANE.to_lat_lon(-10 - distance, 0)
    return cam(lat=round(lat * 1e7), lon=round(lon * 1e7), **fields)


def place_on(lane, distance):
    """Latitude and longitude in 1e-7 degrees, and heading in degrees, this far before a lane's end."""
    plane = LocalPlane(*lane.shape[-1])
    for after, before in pairwise(complex(*plane.to_xy(*point)) for point in reversed(lane.shape)):
        if distance <= abs(after - before):
            point = after + (before - after) * distance / abs(after - before)
            lat, lon = plane.to_lat_lon(point.real, point.imag)
            return round(lat * 1e7), round(lon * 1e7), (90 - math.degrees(cmath.phase(after - before))) % 360
        distance -= abs(after - before)
    raise AssertionError(f"lane {lane.id} is too short")


def payloads_in(path):
    return [heard.payload for heard in read_capture(path, Tally(pytest.fail))]

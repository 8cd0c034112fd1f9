"""XML, JSON and base64 give what the same message gives in UPER."""

import base64
import json
import random
import textwrap

import pytest
from pycrate_asn1dir import ITS_CAM_2, ITS_IS

from rsu_service.loop.intake import Intake
from tests.support import captures as wire
from tests.support import standards as build
from tests.support.standards import GREEN, RED, T0, bsm, cam, event, mapem, payloads_in, signals, spatem
from v2x_messages.errors import Rejected
from v2x_messages.standards.encodings.payload import read_payload, vehicle_key


def xer(name, value):
    """pycrate's values as XML."""
    if isinstance(value, dict):
        inner = "".join(xer(*field) for field in value.items())
    elif isinstance(value, list):
        inner = "".join(xer(*item) if isinstance(item, tuple) else xer("Item", item) for item in value)
    elif isinstance(value, tuple):
        inner = xer(*value) if isinstance(value[0], str) else f"{value[0]:0{value[1]}b}"
    else:
        inner = f"<{value}/>" if isinstance(value, str) else value
    return f"<{name}>{inner}</{name}>"


def _busy_map():
    lanes = build.crossing_lanes()
    limit = ("speedLimits", [{"type": "vehicleMaxSpeed", "speed": 400}])
    lanes[0]["nodeList"][1][0]["attributes"] = {"data": [("laneAngle", 3), limit]}
    recipe = {"referenceLaneId": 1, "offsetXaxis": ("small", 0), "offsetYaxis": ("large", -350)}
    bus = build.map_lane(4, ("computed", recipe), (2, 9, 0x800), kind=("vehicle", (0b00010000, 8)))
    return mapem([*lanes, bus])


def _indicating_cam():
    containers = build.low_frequency([10])
    containers["lowFrequencyContainer"][1]["exteriorLights"] = (0b00010000, 8)
    return cam(containers=containers)


UPER = {
    "CAM": (ITS_CAM_2.CAM_PDU_Descriptions.CAM, _indicating_cam()),
    "MAPEM": (ITS_IS.MAPEM_PDU_Descriptions.MAPEM, _busy_map()),
    "SPATEM": (
        ITS_IS.SPATEM_PDU_Descriptions.SPATEM,
        spatem(signals(event(GREEN, 300), event(RED, 900), status=(0x1000, 16))),
    ),
}


def forms(name):
    codec, uper = UPER[name]
    codec.from_uper(uper)
    return {
        "XER": xer(name, codec.get_val()),
        "JER": codec.to_jer(),
        "base64": base64.b64encode(uper).decode(),
        "folded base64": "\n".join(textwrap.wrap(base64.b64encode(uper).decode(), 64)),
        "folded hex": "\n".join(textwrap.wrap(uper.hex(), 60)),
    }


FORMS = {(name, form): text for name in UPER for form, text in forms(name).items()}
BSM_CORE = {
    "id": "00000010",
    "secMark": 0,
    "lat": 520000000,
    "long": 130000000,
    "speed": 500,
    "heading": 7200,
}
BSM_CORE |= {"accelSet": {"long": 0}, "size": {"length": 480}}
BSM_JER = {"messageId": 20, "value": {"BasicSafetyMessage": {"coreData": BSM_CORE}}}


def decoded(rsu, content):
    status, out, errors = rsu("decode", content, "--time", str(T0))
    assert status == 0, errors
    return [json.loads(line) for line in out.splitlines()]


@pytest.mark.parametrize(("name", "form"), FORMS)
def test_each_form_gives_what_uper_does(rsu, name, form):
    assert decoded(rsu, f"{FORMS[name, form]}\n" * 2) == decoded(rsu, UPER[name][1].hex()) * 2


def test_a_bsm_in_json_and_xml(rsu):
    xml = xer("MessageFrame", BSM_JER).replace("<00000010/>", "00 00 00 10")
    assert decoded(rsu, json.dumps(BSM_JER) + "\n" + xml) == decoded(rsu, bsm(station=16, length=480)) * 2
    part_two = [{"partII-Id": 0, "partII-Value": {"lights": {"value": "2000", "length": 9}}}]
    part_two.append({"partII-Id": 2, "partII-Value": {"classDetails": {"keyType": 50}}})
    (bus,) = read_payload(json.dumps({"coreData": BSM_CORE, "partII": part_two}).encode())
    assert (bus.indicator, bus.station_type) == ("left", 6)


def ode(data, **metadata):
    metadata = {"odeReceivedAt": "2026-01-01T00:00:01.000Z", **metadata}
    return json.dumps({"metadata": metadata, "payload": {"data": data}})


def test_an_ode_bsm_of_each_schema(rsu):
    core = {"id": "00000010", "secMark": 0, "position": {"latitude": 52.0, "longitude": 13.0}, "speed": 10.0}
    core |= {"heading": 90.0, "accelSet": {"accelLong": 0.0}, "size": {"length": 480}}
    uper = bsm(station=16, length=480)
    records = [ode({"coreData": core}), ode({}, asn1=uper.hex() + "4001ff"), ode(BSM_JER)]
    assert decoded(rsu, "\n".join(records)) == [{**decoded(rsu, uper)[0], "received": T0 + 1}] * 3


def test_an_ode_map_without_its_uper(rsu):
    def lane(number, *points, **more):
        nodes = [{"delta": {"nodeXY": {"x": x, "y": 0}, "nodeLatLon": None}} for x in points]
        use = {"ingressPath": bool(more), "egressPath": not more}
        attributes = {"directionalUse": use, "laneType": {"vehicle": {"hovLaneUseOnly": False}}}
        return {"laneID": number, "laneAttributes": attributes, "nodeList": {"nodes": nodes}, **more}

    links = {"connectsTo": [{"connectingLane": {"lane": 2}, "signalGroup": 4}]}
    node = {"id": {"id": 1}, "revision": 1, "refPoint": {"latitude": 52.0, "longitude": 13.0}}
    node["laneSet"] = {"GenericLane": [lane(1, -1000, -9000, connectsTo=links), lane(2, 1000, 5000)]}
    _, out, _ = rsu("site", ode({"intersections": {"intersectionGeometry": [node]}}), "-o", "site.json")
    assert "eastbound, 1 lane, 90 m, limit 13.9 m/s; group 4 straight" in out


ORANGE = {
    "source_uuid": "car",
    "timestamp": T0 * 1000,
    "message": {
        "station_id": 7,
        "basic_container": {"reference_position": {"latitude": 520000000, "longitude": 130000000}},
        "high_frequency_container": {
            "basic_vehicle_container_high_frequency": {"speed": {"value": 1000}, "heading": {"value": 3601}}
        },
        "low_frequency_container": {
            "basic_vehicle_container_low_frequency": {"exterior_lights": {"left_turn_signal_on": True}}
        },
    },
}
LIVE = {
    "XER": FORMS["CAM", "XER"].encode(),
    "JER": FORMS["CAM", "JER"].encode(),
    "base64": FORMS["CAM", "base64"].encode(),
    "Orange": json.dumps(ORANGE).encode(),
    "ODE": ode(BSM_JER).encode(),
    "GeoNetworking": wire.geonetworking(cam()),
    "WSMP": wire.wsmp_3(wire.unsecured(bsm()), extended=True),
}


@pytest.mark.parametrize("name", LIVE)
def test_the_service_reads_each_form_and_knows_whose_it_is(name):
    (report,) = Intake(build.build_site()[0]).read("radio", LIVE[name], T0)
    assert (report.time, report.speed, report.lat) == (T0, 10, pytest.approx(52))
    assert vehicle_key(LIVE[name])


@pytest.mark.parametrize("form", ["XER", "JER"])
def test_a_signal_or_map_is_no_vehicles(form):
    assert {vehicle_key(FORMS[name, form].encode()) for name in ("SPATEM", "MAPEM")} == {None}


def test_xml_messages_are_found_in_a_log_and_one_cut_off_spoils_no_other(rsu):
    whole = FORMS["CAM", "XER"]
    log = (
        f'<?xml version="1.0"?>\n<!-- <CAM> -->\n<log>\n{whole}\n{whole[:200]}\n<entry>{whole}</entry></log>'
    )
    status, out, errors = rsu("decode", log.encode("utf-16"))
    assert (status, len(out.splitlines())) == (1, 2) and "line 5: the XML is cut off" in errors


LAUGHS = "".join(f'<!ENTITY a{step + 1} "{f"&a{step};" * 10}">' for step in range(12))
REFUSED = {
    "entities": (f'<!DOCTYPE CAM [<!ENTITY a0 "ha">{LAUGHS}]><CAM>&a12;</CAM>', "DOCTYPE"),
    "a file's content": ('<!DOCTYPE CAM [<!ENTITY a SYSTEM "other.xml">]><CAM>&a;</CAM>', "DOCTYPE"),
    "deep XML": ("<a>" * 100_000 + "</a>" * 100_000, "nested"),
    "deep JSON": ('{"fields":' * 100_000, "nested"),
    "a long line": ("0" * 5_000_000, "bytes at most"),
    "other XML": ("<net><edge/></net>", "the XML holds net"),
    "a DENM": ("<DENM><header><messageID>1</messageID></header></DENM>", "ETSI message 1 (DENM)"),
    "a TIM": ('{"messageId": 31, "value": {"TravelerInformation": {}}}', "J2735 message 31 (TIM)"),
    "native JSON": ('{"station_id": "7"}', "native"),
    "words": ("Dear colleague,", "not hex, base64, XML or JSON"),
    "a table": ("time,count\n" * 90_000, "not hex"),
    "DER": ("302580010281" + "00" * 33, "2009"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_not_read_is_named(rsu, name):
    text, cause = REFUSED[name]
    status, out, errors = rsu("decode", text)
    assert (status, out) == (2, "") and cause in errors.splitlines()[0]
    with pytest.raises(Rejected) as refusal:
        read_payload(text.encode())
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"PK\x03\x04" + bytes(50), "zip"), (b"\7" * 10**5, "binary")]
)
def test_another_kind_of_file_is_named(rsu, content, cause):
    status, _, errors = rsu("decode", content)
    assert (status, errors.count("\n")) == (2, 1) and cause in errors


def test_damaged_payloads_give_a_message_or_a_rejection():
    chance, outcomes = random.Random(1), set()
    samples = [*LIVE.values(), *(text.encode() for text in FORMS.values())]
    for _ in range(2500):
        data = bytearray(chance.choice(samples))
        start, source = chance.randrange(len(data)), chance.randrange(len(data))
        data[start : start + chance.choice([0, 1, 9])] = data[source : source + chance.choice([0, 1, 9])]
        vehicle_key(bytes(data))
        try:
            outcomes.add(bool(read_payload(bytes(data))))
        except Rejected as refusal:
            outcomes.add(refusal.reason)
    assert {True, "malformed", "unsupported"} <= outcomes


SAME = {
    "birmingham/MAP-2112.xml": "birmingham/MAP-2112.hex",
    "birmingham/SPAT-2112-WiFi.xml": "birmingham/SPAT-2112-WiFi.hex",
    "xml/SPAT_MF.xml": "framed/imf.txt",
    "framed/base64.txt": "framed/wsmp.hex",
    **{f"json/{name}.jer.json": f"../v2x/hamburg/{name}.hex" for name in ("cam", "mapem", "spatem")},
}
FACTS = {
    "xml/hh-mapem.xml": {"region": 3, "intersection_id": "42", "lanes": 40},
    "framed/isd-map.hex": {"intersection_id": "9945", "lanes": 8},
    "framed/wsmp.hex": {"station_id": "1234abcd"},
    "framed/ode-bsm.hex": {"station_id": "31325433"},
    "framed/imf.txt": {"intersection_id": "12111"},
    "json/ode-spat.json": {"intersection_id": "12111", "time": 1733852075.176},
    "json/orange-cam.json": {"station_id": "123456", "lat": 44.7758076, "lon": -0.6528173},
}


@pytest.mark.parametrize("name", SAME)
def test_field_samples_equal_their_uper(rsu, public_data, name):
    one, other = (
        decoded(rsu, (public_data / "v2x-field" / file).read_bytes()) for file in (name, SAME[name])
    )
    assert one == other


@pytest.mark.parametrize("name", FACTS)
def test_field_samples_hold_what_their_publishers_say(rsu, public_data, name):
    (message,) = decoded(rsu, (public_data / "v2x-field" / name).read_bytes())
    message["lanes"] = len(message.get("lanes", ()))
    assert {field: message[field] for field in FACTS[name]} == FACTS[name]


def test_the_odes_own_decode_equals_its_uper(public_data):
    (payload,) = payloads_in(public_data / "v2x-field/json/ode-spat.json")
    assert read_payload(payload.replace(b'"asn1"', b'"unused"')) == read_payload(payload)

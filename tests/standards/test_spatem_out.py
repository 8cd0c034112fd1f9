import json
import shutil
import struct
import subprocess

import pytest
from pycrate_asn1dir import ITS_IS

from policies import Advisor
from tests.support.standards import (
    GREEN,
    RED,
    T0,
    build_site,
    cam_before_line,
    event,
    mapem,
    signals,
    spatem,
)
from v2x_messages import Advisory, IntersectionState
from v2x_messages.errors import Rejected
from v2x_messages.standards.edge import StandardEdge

SITE, _ = build_site(mapem(region=3, number=2501))
NOW = T0 + 3590.5  # The green starts in the next hour.


def state(source="feed", colour="red", confidence=0.9):
    group = {"id": 1, "state": colour, "source": source, "confidence": confidence}
    green = {"green_start": NOW + (-5 if colour == "green" else 20), "green_end": NOW + 50}
    lanes = [{"id": "2501_1", "queue_length": 22.4, "queue_vehicles": 3}]
    return IntersectionState(
        intersection_id="2501", time=NOW, groups=[group | green], lanes=lanes, platoons=[]
    )


def advisory(distance, speed, action="slow", group=1):
    return Advisory(
        station_id="7",
        time=NOW,
        valid_until=NOW + 5,
        intersection_id="2501",
        signal_group=group,
        action=action,
        speed=speed,
        distance=distance,
        green_start=NOW + 20,
        green_end=NOW + 50,
        policy="glide",
        reason="red_ahead",
    )


def fed_edge():
    edge = StandardEdge(SITE)
    events = event(RED, 85, 125, 105), event(GREEN, 405)
    return edge, edge.read(spatem(signals(*events, at=NOW, region=3, number=2501)), NOW)


def first_group(payload):
    schema = ITS_IS.SPATEM_PDU_Descriptions.SPATEM
    schema.from_uper(payload)
    return schema.get_val()["spat"]["intersections"][0]["states"][0]


def test_the_controllers_times_are_relayed_and_the_queue_goes_by_connection():
    group = first_group(fed_edge()[0].spatem(state(), []))
    assert [found["timing"] for found in group["state-time-speed"]] == [
        {"minEndTime": 85, "maxEndTime": 125, "likelyTime": 105},
        {"minEndTime": 405},
    ]
    assert group["maneuverAssistList"] == [{"connectionID": 10, "queueLength": 22}]


@pytest.mark.parametrize("source", ["predicted", "estimated"])
@pytest.mark.parametrize("colour", ["red", "green", "yellow"])
def test_our_own_timing_is_never_sent_as_the_controllers(source, colour):
    group = first_group(fed_edge()[0].spatem(state(source, colour, confidence=1.0), []))
    events = group["state-time-speed"]
    assert group["movementName"] == source
    assert (events[0]["eventState"] == "unavailable") == (source == "estimated")
    timings = [found["timing"] for found in events if "timing" in found]
    assert all(timing["minEndTime"] == 36001 and "maxEndTime" not in timing for timing in timings)
    assert all(timing["confidence"] < 15 for timing in timings)
    green_now = [405] if source == "predicted" else []
    assert [timing["likelyTime"] for timing in timings] == (green_now if colour == "green" else [105, 405])


def test_a_speed_is_offered_only_where_it_meets_green():
    advisories = [
        advisory(200, 8.5),
        advisory(100, 4.5),
        advisory(40, 4.0, "stop"),
        advisory(150, 7.0, group=2),
        advisory(280, 5.0),  # Right for a car that slows gently, but too late if taken up at once.
    ]
    assert first_group(fed_edge()[0].spatem(state(), advisories))["state-time-speed"][0]["speeds"] == [
        {"type": "none", "distance": 90},
        {"type": "ecoDrive", "speed": 45, "distance": 105},
        {"type": "none", "distance": 186},
        {"type": "ecoDrive", "speed": 85, "distance": 205},
    ]


def test_a_crowded_approach_fits_the_message():
    crowd = [advisory(distance, round(distance / 30, 1)) for distance in range(120, 400, 7)]
    zones = first_group(fed_edge()[0].spatem(state(), crowd))["state-time-speed"][0]["speeds"]
    distances = [zone["distance"] for zone in zones]
    assert len(zones) == 16 and distances == sorted(set(distances))


def test_our_spatem_heard_back_is_not_a_feed():
    edge, _ = fed_edge()
    with pytest.raises(Rejected) as caught:
        edge.read(edge.spatem(state(), []), NOW)
    assert caught.value.reason == "own_message"


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("tshark") is None, reason="tshark is not installed")
def test_tshark_reads_what_the_engine_advised(tmp_path):
    (edge, reports), advisor = fed_edge(), Advisor(SITE, "glosa")
    for payload in (
        cam_before_line(250, at=NOW, speed=1300),
        cam_before_line(15, at=NOW, speed=0, station=8),
    ):
        reports += edge.read(payload, NOW)
    for report in reports:
        advisor.ingest(report)
    advisor.step(NOW)
    (now,), advice = advisor.states(), advisor.advisory("7")
    payload = edge.spatem(now, advisor.advisories())

    capture = tmp_path / "spatem.pcap"
    header = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 147)
    capture.write_bytes(header + struct.pack("<4I", 0, 0, len(payload), len(payload)) + payload)
    expected = {
        "its.messageID": [4],
        "dsrc.region": [3],
        "dsrc.moy": [59],
        "dsrc.timeStamp": [50500],
        "dsrc.signalGroup": [1, 2],
        "dsrc.eventState": [3, 5, 0],
        "dsrc.minEndTime": [85, 405],
        "dsrc.likelyTime": [105],
        "dsrc.maxEndTime": [125],
        "dsrc.speed": [round(advice.speed * 10)],
        "dsrc.distance": [int(245 - advice.speed), 255],
        "dsrc.connectionID": [10, 11],
        "dsrc.queueLength": [round(now.lanes[0].queue_length)] * 2,
    }
    command = ["tshark", "-n", "-r", capture, "-o", 'uat:user_dlts:"User 0 (DLT=147)","its","0","","0",""']
    command += ["-T", "json", *(f"-e{name}" for name in [*expected, "_ws.malformed"])]
    (packet,) = json.loads(subprocess.run(command, capture_output=True, check=True, timeout=120).stdout)
    assert {name: list(map(int, values)) for name, values in packet["_source"]["layers"].items()} == expected
    assert advice.action == "slow" and now.lanes[0].queue_length >= 15

import contextlib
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


def decoded(payload):
    schema = ITS_IS.SPATEM_PDU_Descriptions.SPATEM
    schema.from_uper(payload)
    return schema.get_val()["spat"]["intersections"][0]


def first_group(payload):
    return decoded(payload)["states"][0]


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
    edge = StandardEdge(SITE)
    if source == "predicted":
        phase = {"red": RED, "green": GREEN, "yellow": "protected-clearance"}[colour]
        edge.read(spatem(signals(event(phase), at=NOW, region=3, number=2501)), NOW)
    group = first_group(edge.spatem(state(source, colour, confidence=1.0), []))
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


def controller(*events, at=NOW, **more):
    return spatem(signals(*events, at=at, region=3, number=2501, **more))


def served(edge, advisor, now, *payloads):
    """Our SPATEM after one cycle with these payloads."""
    for payload in payloads:
        with contextlib.suppress(Rejected):
            for report in edge.read(payload, now):
                advisor.ingest(report)
    advisor.step(now)
    return edge.spatem(advisor.states()[0], advisor.advisories())


@pytest.mark.parametrize("status", [0x0200, 0x2000, 0x0C20])
def test_the_controllers_status_states_and_times_pass_unchanged(status):
    timing = {"startTime": 35800, "minEndTime": 85, "maxEndTime": 36000, "likelyTime": 105, "confidence": 3}
    events = {
        1: [{"eventState": GREEN, "timing": timing | {"nextTime": 900}}, event("protected-clearance", 36001)],
        2: [event("caution-Conflicting-Traffic")],
        40: [event(RED, 300)],  # A crossing, which the site does not have.
    }
    states = [{"signalGroup": group, "state-time-speed": own} for group, own in events.items()]
    payload = controller(states=states, status=(status, 16), enabledLanes=[1, 2])
    ours = decoded(served(StandardEdge(SITE), Advisor(SITE), NOW, payload))
    assert {group["signalGroup"]: group["state-time-speed"] for group in ours["states"]} == events
    assert (ours["status"], ours["enabledLanes"]) == ((status, 16), [1, 2])


def test_a_prediction_is_added_to_a_bare_minimum_end_and_changes_nothing():
    edge = StandardEdge(SITE)
    edge.read(controller(event(RED, 35990)), NOW)
    present = first_group(edge.spatem(state("predicted"), []))["state-time-speed"][0]
    assert present["timing"] == {"minEndTime": 35990, "likelyTime": 105, "confidence": 10}


@pytest.mark.parametrize(("in_site", "heard", "expected"), [(None, None, 9), (5, None, 5), (5, 6, 6)])
def test_the_revision_is_the_maps(in_site, heard, expected):
    site = SITE.model_copy(deep=True)
    site.intersections[0].revision = in_site
    maps = [] if heard is None else [mapem(region=3, number=2501, revision=heard)]
    payload = served(StandardEdge(site), Advisor(site), NOW, *maps, controller(event(RED), revision=9))
    assert decoded(payload)["revision"] == expected


def test_no_connection_is_named_that_the_map_does_not_number():
    site = SITE.model_copy(deep=True)
    site.intersections[0].revision = 1
    for movement in site.intersections[0].approaches[0].movements:
        movement.connection_id = None
    assert "maneuverAssistList" not in first_group(StandardEdge(site).spatem(state(), []))


def as_gateway_json(payload, dropped):
    node = decoded(payload) | {"status": {}}
    node["states"] = [{name: group[name] for name in group.keys() - dropped} for group in node["states"]]
    return json.dumps({"fields": {"spat": {"intersections": [node]}}}).encode()


@pytest.mark.parametrize("dropped", [set(), {"movementName"}, {"movementName", "maneuverAssistList"}])
def test_an_echo_without_our_name_does_not_keep_a_dead_feed_alive(dropped):
    edge, advisor, heard, actions = (
        StandardEdge(SITE),
        Advisor(SITE),
        [controller(event(GREEN, 500, 500))],
        [],
    )
    for second in range(8):
        now = NOW + second
        ours = served(edge, advisor, now, *heard, cam_before_line(200 - 13 * second, at=now, speed=1300))
        heard = [as_gateway_json(ours, dropped)]
        actions.append(advisor.advisory("7").action)
    assert actions == ["go"] * 3 + ["none"] * 5
    assert [problem.reason for problem in advisor.states()[0].problems] == ["feed_silent"]
    assert decoded(ours)["status"] == (0x0004, 16)  # No valid SPaT.
    assert first_group(ours)["state-time-speed"] == [event("unavailable")]


def test_a_controller_that_runs_a_moment_behind_us_is_not_taken_for_an_echo():
    edge, advisor = StandardEdge(SITE), Advisor(SITE)
    for second in range(8):
        states = [{"signalGroup": group, "state-time-speed": [event(GREEN, 500, 500)]} for group in (1, 2)]
        for report in edge.read(controller(states=states, at=NOW + second - 1), NOW + second):
            advisor.ingest(report)
        served(edge, advisor, NOW + second)
    assert advisor.states()[0].problems == []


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
        "dsrc.eventState": [3, 6, 0],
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


def test_a_site_keeps_the_revision_of_its_map():
    assert build_site(mapem(revision=17))[0].intersections[0].revision == 17

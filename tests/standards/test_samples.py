"""Real messages, against their publishers' decodes."""

import json
import re

import pytest

from policies import Advisor
from tests.support.standards import T0, bsm, build_site, cam, payloads_in, place_on
from v2x_messages import InputError
from v2x_messages.geo import LocalPlane
from v2x_messages.standards.captures.native import NativeWriter
from v2x_messages.standards.edge import StandardEdge
from v2x_messages.standards.encodings.payload import read_payload


@pytest.fixture(scope="module")
def samples(public_data):
    return public_data / "v2x"


def native(payload):
    (message,) = read_payload(payload)
    return NativeWriter(T0).write(message)


def of_intersection(path, number):
    return [payload for payload in payloads_in(path) if read_payload(payload)[0].key.number == number]


def published(samples, name):
    """Our decode of a named sample, and its publisher's."""
    text = (samples / "us/j2735decoder_SampleHexPayloads.txt").read_text()
    frame = json.loads((samples / f"us/{name}_j2735decode.json").read_text())["MessageFrame"]
    return native(re.search(f'{name} = "(.*)"', text)[1].encode()), *frame["value"].values()


def listed(value):
    return value if isinstance(value, list) else [value]


def test_every_sample_decodes(samples):
    files = [*samples.glob("*/*.hex"), *samples.glob("*/*.txt"), *samples.glob("vanetza-nap/*/*.json")]
    counts = {}
    for path in files:
        kinds = [native(payload)["type"] for payload in payloads_in(path)]
        counts[path.name] = len(kinds)
        if named := re.search("cam|bsm|spat|map", path.name):
            assert set(kinds) == {named[0].replace("bsm", "cam")}
    assert (len(files), counts["bsm.hex"], counts["map.hex"], counts["spat.hex"]) == (19, 128, 26, 19)
    assert counts["j2735decoder_SampleHexPayloads.txt"] == 8


def test_hamburg(samples):
    car, lanes, lights = (
        native(*payloads_in(samples / f"hamburg/{name}.hex")) for name in ("cam", "mapem", "spatem")
    )
    facts = [car[name] for name in ("station_id", "lat", "lon", "speed", "heading")]
    assert facts == ["3725855973", 53.5626518, 9.9761485, 12.77, 199.4]
    facts = [lanes[name] for name in ("region", "intersection_id", "lat", "lon")]
    assert (facts, len(lanes["lanes"])) == ([3, "2501", 53.5443766, 9.9791143], 19)
    assert lights["time"] == T0 - 365 * 86400 + 480142 * 60 + 43
    present = {group["id"]: group["events"][0] for group in lights["groups"]}
    ends = present[1]["min_end"] - lights["time"], present[1]["likely_end"] - lights["time"]
    assert (present[1]["state"], ends) == ("green", (-145, 12))
    assert [group for group, event in present.items() if event["state"] == "unknown"] == [3, 6, 9]


def test_utah_and_wyoming(samples):
    lanes, lights = (native(*of_intersection(samples / f"us/{name}.hex", 6320)) for name in ("map", "spat"))
    assert (lanes["lat"], lanes["lon"]) == (40.2735708, -111.7000255)
    assert lights["time"] == pytest.approx(T0 - 365 * 86400 + 177071 * 60 + 58.391, abs=1e-4)
    green = lights["groups"][1]["events"][0]
    assert (green["state"], green["min_end"] % 3600) == ("green", 729.5)
    car = native(payloads_in(samples / "us/bsm.hex")[0])
    facts = [car[name] for name in ("station_id", "lat", "lon", "speed", "heading")]
    assert facts == ["bea10000", 41.1642143, -104.843412, 0, 15290 / 80]
    assert car["time"] % 60 == pytest.approx(59.299, abs=1e-4)


@pytest.mark.parametrize("name", ["BSM_1", "BSM_2"])
def test_published_bsm(samples, name):
    ours, theirs = published(samples, name)
    core = theirs["coreData"]
    assert ours["station_id"] == core["id"].lower()
    assert [ours["time"] % 60 * 1000, ours["speed"] * 50, ours["heading"] * 80] == pytest.approx(
        [int(core[field]) for field in ("secMark", "speed", "heading")], abs=0.01
    )
    assert ours["acceleration"] == int(core["accelSet"]["long"]) / 100
    assert ours["length"] == int(core["size"]["length"]) / 100
    centre = LocalPlane(int(core["lat"]) / 1e7, int(core["long"]) / 1e7)
    assert abs(complex(*centre.to_xy(ours["lat"], ours["lon"]))) == pytest.approx(
        ours["length"] / 2, abs=0.02
    )


@pytest.mark.parametrize(("name", "faults"), [("SPaT_1", []), ("SPaT_2", ["failureMode"])])
def test_published_spat(samples, name, faults):
    ours, theirs = published(samples, name)
    node = theirs["intersections"]["IntersectionState"]
    assert (ours["intersection_id"], ours["faults"]) == (node["id"]["id"], faults)
    for group, state in zip(ours["groups"], listed(node["states"]["MovementState"]), strict=True):
        (event,), sent = group["events"], state["state-time-speed"]["MovementEvent"]
        assert str(group["id"]) == state["signalGroup"]
        assert {"red": "stop-And-Remain", "yellow": "permissive-clearance"}[event["state"]] in sent[
            "eventState"
        ]
        for end, mark in (("min_end", "minEndTime"), ("likely_end", "likelyTime"), ("max_end", "maxEndTime")):
            assert (event[end] and str(round(event[end] % 3600 * 10))) == sent["timing"].get(mark)


def test_published_map(samples):
    ours, theirs = published(samples, "MAP_1")
    node = theirs["intersections"]["IntersectionGeometry"]
    assert (ours["lat"], ours["lon"]) == (
        int(node["refPoint"]["lat"]) / 1e7,
        int(node["refPoint"]["long"]) / 1e7,
    )
    plane = LocalPlane(ours["lat"], ours["lon"])
    for lane, sent in zip(ours["lanes"], node["laneSet"]["GenericLane"], strict=True):
        steps = [step for point in sent["nodeList"]["nodes"]["NodeXY"] for step in point["delta"].values()]
        far_end = [sum(int(step[axis]) for step in steps) / 100 for axis in "xy"]
        assert plane.to_xy(*lane["shape"][-1]) == pytest.approx(far_end, abs=0.02)
        assert [(str(link["lane"]), str(link["signal_group"])) for link in lane["connections"]] == [
            (link["connectingLane"]["lane"], link["signalGroup"])
            for link in listed(sent.get("connectsTo", {}).get("Connection", []))
        ]


def test_every_real_map_gives_a_site_that_keeps_its_signal_groups(samples):
    for payload in payloads_in(samples / "hamburg/mapem.hex") + payloads_in(samples / "us/map.hex"):
        site, _ = build_site(payload, extend_to=300)
        (message,), (node,) = read_payload(payload), site.intersections
        sent = {
            (f"{node.id}_{lane.id}", link.signal_group)
            for lane in message.lanes
            for link in lane.connections
            if lane.kind == "vehicle" and link.signal_group
        }
        moves = [move for approach in node.approaches for move in approach.movements]
        assert {(move.lane, move.signal_group) for move in moves if move.signal_group} == sent
        assert len(node.approaches) <= 4


def test_the_gateways_placeholder_maps_are_refused(samples):
    files = list(samples.glob("vanetza-nap/*/*mapem.json"))
    assert len(files) == 4
    for path in files:
        with pytest.raises(InputError, match="placeholder geometry"):
            build_site(*payloads_in(path))


# Intersection, lane, metres out at 12 m/s; then the group, and the action or the reason for none.
CARS = {
    "green is sure for 19 s": (2501, 9, 90, 7, "go"),
    "green is past its minimum end": (2501, 1, 55, 1, "green_unsure"),
    "red for at least 24 s": (2501, 7, 43, 4, "stop"),
    "green for 11 s, near": (6320, 3, 80, 2, "go"),
    "green for 11 s, out of reach": (6320, 3, 300, 2, "no_green_in_reach"),
    "left turn red for at least 49 s": (6320, 5, 40, 5, "stop"),
    "red with no end": (6320, 26, 30, 3, "timing_unknown"),
    "green for 36 s": (6321, 12, 40, 4, "go"),
    "red for 62 s": (6321, 3, 120, 2, "stop"),
    "dark": (6321, 22, 150, 9, "signal_off"),
    "red for 28 to 45 s": (6325, 3, 350, 2, "green_unsure"),
    "red for 27 to 35 s": (6325, 17, 200, 6, "slow"),
    "green for 8 s": (6325, 28, 45, 8, "go"),
    "no minute in the stamp, green": (12111, 2, 150, 6, "go"),
    "no minute in the stamp, red for 23 s": (12111, 19, 200, 4, "slow"),
    "slip lane": (12111, 1, 60, None, "not_signalised"),
}
GLIDE_SAYS = {
    "red for 28 to 45 s": "stop",  # It coasts toward a likely stop.
}


@pytest.mark.parametrize("policy", ["glide", "glosa"])
@pytest.mark.parametrize("title", CARS)
def test_a_car_on_a_real_approach(samples, title, policy):
    number, lane_number, distance, group, expected = CARS[title]
    if policy == "glide":
        expected = GLIDE_SAYS.get(title, expected)
    names = ("hamburg/mapem", "hamburg/spatem") if number == 2501 else ("us/map", "us/spat")
    maps, lights = (of_intersection(samples / f"{name}.hex", number) for name in names)
    site, _ = build_site(*maps)
    edge, advisor = StandardEdge(site), Advisor(site, policy)
    (signal,) = edge.read(lights[0], T0 + 36 * 60 + 35)
    now = signal.time
    lane = next(lane for lane in site.lanes if lane.id == f"{number}_{lane_number}")
    lat, lon, heading = place_on(lane, distance)
    if number == 2501:
        vehicle = cam(at=now, lat=lat, lon=lon, heading=round(heading * 10), speed=1200)
    else:
        vehicle = bsm(second=round(now % 60 * 1000), lat=lat, lon=lon, heading=round(heading * 80), speed=600)
    (report,) = edge.read(vehicle, now)
    advisor.ingest(signal)
    advisor.ingest(report)
    advisor.step(now)
    advice = advisor.advisory(report.station_id)
    assert (advice.intersection_id, advice.signal_group) == (str(number), group)
    assert advice.distance == pytest.approx(distance, abs=0.3)
    assert expected == (advice.reason if advice.action == "none" else advice.action)
    if expected == "slow":
        red_ends = next(found.events[0].max_end for found in signal.groups if found.id == group)
        assert now + distance / advice.speed >= red_ends

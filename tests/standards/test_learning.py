"""Approaches learned from vehicles that drive known lines, with drifting position errors."""

import cmath
import json
import random
from itertools import accumulate, pairwise

import numpy as np
import pytest

from policies import Advisor
from tests.support import captures as wire
from tests.support.standards import (
    GREEN,
    PLANE,
    T0,
    build_site,
    cam,
    crossing_lanes,
    event,
    mapem,
    signals,
    spatem,
)
from v2x_messages import VehicleReport, load_site
from v2x_messages.site import save_site
from v2x_messages.standards.edge import StandardEdge
from v2x_messages.standards.map import lines
from v2x_messages.standards.map.learning.approaches import learn_approaches

SHORT = mapem(crossing_lanes(60))  # It starts at x = -70.
STRAIGHT = [-500, 30]
# From the south, round a bend of 100 m radius, then east to the junction.
BEND = [-200 - 350j, *(-100 - 100j + 100 * cmath.exp(1j * np.pi * (1 - k / 40)) for k in range(21)), 30]
SIDE_ROAD = [-200 + 200j, -200, 30]


def traffic(line, vehicles, speed=12.0, **fields):
    chance = random.Random(f"{line}{vehicles}")
    along = [0, *accumulate(abs(after - before) for before, after in pairwise(line))]
    for _ in range(vehicles):
        name, error = str(chance.randrange(2**32)), complex(chance.gauss(0, 2.5), chance.gauss(0, 2.5))
        for second, driven in enumerate(np.arange(chance.uniform(0, speed), along[-1], speed)):
            error = 0.97 * error + complex(chance.gauss(0, 0.6), chance.gauss(0, 0.6))
            point = np.interp(driven, along, np.array(line, complex)) + error
            lat, lon = PLANE.to_lat_lon(float(point.real), float(point.imag))
            yield VehicleReport(station_id=name, time=T0 + second, lat=lat, lon=lon, speed=speed, **fields)


def learn(*flows, site=None):
    reports = [report for flow in flows for report in flow]
    learned, changes = learn_approaches(site or build_site(SHORT)[0], reports, 400)
    return learned, changes[0]


def added(site):
    return [lines.to_line(lane.shape, PLANE) for lane in site.lanes if "learned" in lane.id]


def distance_advised(site, point, heading):
    lat, lon = PLANE.to_lat_lon(point.real, point.imag)
    advisor = Advisor(site)
    advisor.ingest(*StandardEdge(site).read(spatem(signals(event(GREEN, 900, 900))), T0))
    advisor.ingest(VehicleReport(station_id="7", time=T0, lat=lat, lon=lon, speed=12.0, heading=heading))
    advisor.step(T0)
    return advisor.advisory("7").distance


def test_a_bend_is_followed_whatever_else_drives_there():
    oncoming = traffic([point + 4j - 4 for point in BEND[::-1]], 60)
    site, change = learn(traffic(BEND, 40), oncoming, traffic(STRAIGHT, 90, station_type="cyclist"))
    (line,) = added(site)
    assert lines.gaps(np.array(line), BEND).max() < 1.5
    assert "60 m is now 40" in change and "reached 400 m" in change
    assert distance_advised(site, -200 - 200j, 0.0) == pytest.approx(100 + 157 + 90, abs=4)


def test_a_side_road_joins_with_its_own_lower_limit():
    site, change = learn(traffic(STRAIGHT, 40), traffic(SIDE_ROAD, 20, speed=8.0))
    assert "1 side road" in change
    assert distance_advised(site, -200 + 100j, 180.0) == pytest.approx(290, abs=8)
    assert distance_advised(site, -350 + 0j, 90.0) == pytest.approx(340, abs=2)
    assert sorted(lane.speed_limit for lane in site.lanes if "learned" in lane.id) == [8, 13.89, 13.89]


def test_a_road_whose_traffic_mostly_goes_elsewhere_is_left_out():
    site, change = learn(traffic(SIDE_ROAD, 20), traffic([-200 + 200j, -200 - 400j], 60))
    assert "most traffic goes elsewhere" in change
    assert max(point.imag for point in added(site)[0]) < 10


def test_too_few_vehicles_change_nothing():
    site, change = learn(traffic(BEND, 5))
    assert site == build_site(SHORT)[0] and "unchanged at 60 m, where fewer than 8" in change


def test_the_straight_guess_is_replaced():
    site, change = learn(traffic(BEND, 20), site=build_site(SHORT, extend_to=300)[0])
    assert not any(lane.assumed for lane in site.lanes) and "straight guess" in change


def test_an_approach_is_joined_to_the_exit_of_the_junction_before():
    site, change = learn(traffic(STRAIGHT, 20), site=build_site(SHORT, mapem(number=2, east=-300))[0])
    assert "meets lane 2_2" in change
    assert distance_advised(site, -270 + 0j, 90.0) == pytest.approx(260, abs=8)


def test_learning_again_adds_nothing():
    once, _ = learn(traffic(BEND, 20))
    assert learn(traffic(BEND, 20), site=once)[0] == once


def recording():
    yield {"format": "rsu-recording", "version": 1, "area": "old", "site": "", "policy": "glide"}
    for report in traffic(BEND, 12):
        yield {"topic": f"v2x/old/cam/{report.station_id}", "text": report.model_dump_json()}
        yield {"step": report.time}


def capture():
    for report in sorted(traffic(BEND, 12), key=lambda report: report.time):
        place = {"lat": round(report.lat * 1e7), "lon": round(report.lon * 1e7)}
        message = cam(station=int(report.station_id), at=report.time, speed=1200, **place)
        yield report.time, wire.ethernet(wire.GEONETWORKING, wire.geonetworking(message))


@pytest.mark.parametrize("form", ["recording", "capture"])
def test_the_command_learns_and_says_what_it_changed(rsu, tmp_path, form):
    save_site(build_site(SHORT)[0], tmp_path / "short.json")
    content = (
        "\n".join(map(json.dumps, recording())).encode() if form == "recording" else wire.pcap(capture())
    )
    (tmp_path / "traffic").write_bytes(content)
    short = (tmp_path / "short.json").read_bytes()
    status, out, _ = rsu("site", short, "--learn", "traffic", "--extend", "300", "-o", "new.json")
    assert status == 0 and "1_in1: 60 m is now 30" in out
    assert len(added(load_site(tmp_path / "new.json"))) == 1
    assert rsu("site", short, "--learn", "traffic", "-o", "traffic")[0] == 2

import re
import shutil
from collections import Counter

import pytest

from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario, members
from sim_bridge.scenarios.population.real import SaltLakeCity
from v2x_messages import InputError

SPLITS = ("training", "validation", "test")


def places(name, variants=1):
    return {member.partition(",")[0] for member in members(name, variants)}


def test_no_intersection_is_in_two_sets(public_data):
    sets = [places(split, variants=3) for split in SPLITS]
    assert sum(map(len, sets)) == len(set().union(*sets))
    assert [len(places(f"{split}-real")) for split in SPLITS] == [142, 30, 30]
    assert {"bologna-acosta", "wildau", "doerpfeldstr"} < sets[1]


def test_the_test_set_has_every_control_at_every_load():
    kinds = Counter(member.partition(",")[2] for member in members("test-real"))
    assert (len(kinds), set(kinds.values())) == (15, {2})
    assert members("test") == members("test-real") + members("test-generated")


def test_the_generator_makes_every_kind_of_street():
    found = Counter()
    for name in members("validation-generated")[:9]:
        scenario = load_scenario(name)
        site, network = scenario.site, scenario.net_file.read_text()
        ways = [way.movements for node in site.intersections for way in node.approaches]
        lefts = [(each, way) for way in ways for each in way if each.turn == "left"]
        sharing = [sum(other.lane == each.lane for other in way) > 1 for each, way in lefts]
        found += Counter(
            corridor=len(site.intersections) > 1,
            shared_lane=any(sharing),
            bay="_bay" in network,
            permitted=any(each.yields for each, _ in lefts),
            protected=any(not each.yields and len(way) > 2 for each, way in lefts),
            side_street="_street" in network,
            bus=any(kind["id"] == "bus" for kind in scenario.elements("vType")),
        )
    assert len(found) == 7, found


@pytest.mark.parametrize("control", ["fixed", "actuated", "coordinated"])
@pytest.mark.parametrize("place", ["generated:layout=1012", "salt-lake-city:site=104"])
def test_light_traffic_flows_under_every_control(request, place, control):
    if place.startswith("salt"):
        request.getfixturevalue("public_data")
    scenario = load_scenario(place, control=control, load=0.3)
    outcome = run(scenario, 1, Options(end=200))
    assert (scenario.control, scenario.load, scenario.end) == (control, 0.3, 900)
    assert (outcome.scores()["unfinished"], outcome.teleports) == (0, 0)
    assert 0 < outcome.scores()["waiting"] < 60


def test_load_is_near_the_degree_of_saturation():
    light, heavy = (
        run(load_scenario("generated:layout=1000", load=load), 1, Options(end=600)).scores()
        for load in (0.4, 1.4)
    )
    assert heavy["trips"] == pytest.approx(3.5 * light["trips"], rel=0.25)
    assert heavy["travel_time"] > 1.3 * light["travel_time"]


def test_good_offsets_stop_eastbound_traffic_less():
    def stops(offsets):
        outcome = run(load_scenario("generated:layout=1012", offsets=offsets, load=0.4), 1, Options(end=400))
        places = outcome.place_scores().items()
        return next(each["stops"] for (light, way), each in places if light == "J2" and way.startswith("J1"))

    assert stops("good") < 0.7 * stops("bad")


def test_only_the_real_signal_is_kept(public_data):
    assert [node.id for node in load_scenario("salt-lake-city:site=1").site.intersections] == ["TL"]


def test_a_member_is_the_same_when_it_is_built_again():
    scenario = load_scenario("generated:layout=1001")
    before = scenario.fingerprint()
    shutil.rmtree(scenario.config.parent)
    assert load_scenario("generated:layout=1001").fingerprint() == before
    assert load_scenario("generated:layout=1001,variant=1").fingerprint() != before


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("salt-lake-city:site=1", "set RSU_TEST_DATA"),
        ("wildau:data=nowhere", "nowhere is not a folder"),
        ("salt-lake-city:site=3,data=.", "has no site 3"),
        ("generated:control=manual", "'fixed', 'actuated' or 'coordinated'"),
    ],
)
def test_missing_data_and_bad_parameters_are_explained(monkeypatch, name, cause):
    monkeypatch.delenv("RSU_TEST_DATA", raising=False)
    with pytest.raises(InputError, match=re.escape(cause)):
        load_scenario(name)


def test_a_road_whose_commonest_route_passes_no_signal_still_has_traffic():
    flows = load_scenario("generated:layout=1025,variant=2").elements("flow")
    assert any(flow["id"].startswith("east-") for flow in flows)


@pytest.mark.parametrize(("delimiter", "encoding"), [(",", "utf-8-sig"), (";", "utf-8"), ("\t", "utf-16")])
def test_daily_counts_read_as_spreadsheets_save_them(tmp_path, delimiter, encoding):
    text = "\r\nIntersection,Arm,daily_vehicles_per_lane\r\n7,A,900\r\n,,\r\n7,B,0\r\n8,A,50\r\n"
    (tmp_path / "approaches.csv").write_bytes(text.replace(",", delimiter).encode(encoding))
    (tmp_path / "7.net.xml.gz").touch()
    assert SaltLakeCity(site=7, data=tmp_path).inputs()[1] == {"A": 900}

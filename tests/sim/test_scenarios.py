import codecs

import pytest

from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import BUILT_IN, load_scenario
from sim_bridge.world.simulation import World
from tests.support.sim import car, listing, write_config
from v2x_messages import InputError

FLOW = '<flow id="f" begin="0" end="9000" period="10" from="in" to="out"/>'


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_runs_with_the_emission_class_that_it_states(name):
    scenario = load_scenario(name, loops=True)
    outcome = run(scenario, 2, Options(end=60))
    assert (outcome.scores()["unfinished"], outcome.teleports) == (0, 0)
    assert [each.split("/")[0] for each in outcome.emission_classes] == [
        BUILT_IN[name].emission_class.split("/")[0]
    ]
    assert (scenario.site.area, bool(scenario.site.detectors)) == (name, True)


def test_the_narrow_crossroads_has_its_shared_lane_and_bays():
    turns = {}
    for approach in load_scenario("crossroads-narrow").site.intersections[0].approaches:
        for movement in approach.movements:
            turns.setdefault(movement.lane, set()).add(movement.turn)
    assert [turns[f"north_in_{n}"] for n in range(2)] == [{"right", "straight"}, {"left"}]
    assert [turns[f"south_in_{n}"] for n in range(3)] == [{"right"}, {"straight"}, {"left"}]


def test_parameters_shape_the_road():
    scenario = load_scenario("road:length=300,limit=11", flow=1800, duration=200)
    lane = next(lane for lane in scenario.site.lanes if lane.id == "in_0")
    assert (lane.length, lane.speed_limit) == (300, 11)
    assert run(scenario, 1).scores()["trips"] == pytest.approx(100, abs=25)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("crosroads", "neither a file nor a built-in scenario .*crossroads"),
        ("road:flux=3", "no parameter 'flux'; it has .*flow"),
        ("road:flow=lots", "flow: .*number"),
        ("road:flow=nan", "flow"),
        ("road:green=70", "shorter than the cycle"),
        ("road:emission_class=steam", "steam"),
    ],
)
def test_a_bad_name_or_parameter_is_explained(name, cause):
    with pytest.raises(InputError, match=cause):
        run(load_scenario(name), 1)


def test_a_users_times_are_kept_and_nothing_is_written_beside_the_files(tmp_path):
    folder = tmp_path / "my town"
    options = (
        '<begin value="0:01:40"/><end value="150"/><step-length value="0.5"/><random value="true"/>'
        '<fcd-output value="fcd.xml"/><log value="log.txt"/><human-readable-time value="true"/>'
    )
    outputs = (
        '<inductionLoop id="a" lane="in_0" pos="9" period="9" file="a.xml"/>'
        f'<edgeData id="b" file="{folder / "b.xml"}"/>'
        '<timedEvent type="SaveTLSStates" source="J1" dest="c.xml"/>'
    )
    config = write_config(folder, FLOW, outputs, options)
    before, scenario = listing(tmp_path), load_scenario(config)
    with World(scenario, 1) as world:
        assert (world.time, world.end, world.step_length) == (100, 150, 0.5)
    outcome = run(scenario, 1)
    assert sorted(trip.due for trip in outcome.trips) == [100, 110, 120, 130, 140]
    assert outcome.trips == run(scenario, 1).trips
    assert listing(tmp_path) == before


@pytest.mark.parametrize(("end", "trips"), [(None, 10), (30, 3), (1030, 3)])
def test_end_is_a_length_or_a_time_and_does_not_thin_an_open_flow(tmp_path, end, trips):
    flow = '<flow id="f" begin="1000" number="10" from="in" to="out"/>'
    config = write_config(tmp_path, flow, options='<begin value="1000"/><end value="1100"/>')
    scores = run(load_scenario(config), 1, Options(end=end)).scores()
    assert (scores["trips"], scores["unfinished"]) == (trips, 0)


@pytest.mark.parametrize(
    ("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le")]
)
def test_files_saved_on_windows_read_like_clean_ones(tmp_path, monkeypatch, mark, encoding):
    config = write_config(tmp_path, car(kind=""))
    clean = run(load_scenario(config), 1).trips
    for path in (config, tmp_path / "town.rou.xml", tmp_path / "town.add.xml"):
        path.write_bytes(mark + path.read_text().replace("><", ">\r\n\r\n<").encode(encoding))
    monkeypatch.chdir(tmp_path)
    assert run(load_scenario(config.name), 1).trips == clean


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        ("town.sumocfg", "<configuration>", "not a SUMO configuration"),
        ("town.sumocfg", "<configuration/>", "names no net-file"),
        ("town.rou.xml", None, r"town\.rou\.xml, which does not exist"),
        ("town.rou.xml", "<routes><vehicle", r"cannot read .*town\.rou\.xml"),
        ("town.rou.xml", "<routes/>", "no vehicle departs"),
        ("town.rou.xml", '<routes><trip id="t" depart="0" from="in" to="moon"/></routes>', "moon"),
        (
            "town.rou.xml",
            f"<routes>{car('a', 300, '')}{car('b', 700, '')}{car('c', 900)}</routes>",
            "SUMO stopped at .*'car'",
        ),
        ("town.add.xml", '<additional><busStop id="s" lane="moon_0"/></additional>', "cannot load .*moon_0"),
    ],
)
def test_a_broken_input_gives_one_line(tmp_path, capfd, file, content, cause):
    config = write_config(tmp_path, FLOW)
    (tmp_path / file).unlink() if content is None else (tmp_path / file).write_text(content)
    with pytest.raises(InputError, match=cause) as caught:
        run(load_scenario(config), 1)
    assert "\n" not in str(caught.value)
    assert capfd.readouterr().err == ""

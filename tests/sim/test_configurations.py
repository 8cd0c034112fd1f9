"""A study measures the same thing whatever a scenario's own options and devices are."""

import gzip

import pytest

from policies import Advisor
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from sim_bridge.world.device import Device, vehicle_ids
from sim_bridge.world.sumo_process import run_tool
from tests.support.sim import advice, car, case, listing, write_config
from v2x_messages import InputError

SHORT = Options(end=150)
FLOW = '<flow id="f" begin="0" end="150" period="7" from="in" to="out" {}>{}</flow>'
PLAIN = FLOW.format("", "")


def trips(scenario, advice=None):
    return run(scenario, 1, SHORT, advice).trips


def param(key, value):
    return f'<param key="{key}" value="{value}"/>'


@pytest.mark.parametrize("name", ["glosa-in-vtype", "keep-after-arrival"])
def test_the_baseline_is_that_of_the_plain_scenario(name):
    assert trips(case(name)) == trips(case("comma-space-list"))


def test_the_peer_has_our_settings_and_not_the_scenarios():
    plain = case("comma-space-list")
    assert trips(case("glosa-in-vtype"), Device()) == trips(plain, Device()) != trips(plain)


@pytest.mark.parametrize(
    ("routes", "options"),
    [
        (FLOW.format("", param("has.glosa.device", "true")), ""),
        (FLOW.format("", param("has.emissions.device", "false") + param("has.tripinfo.device", "false")), ""),
        (f'<vType id="t">{param("device.glosa.probability", 1)}</vType>' + FLOW.format('type="t"', ""), ""),
        ('<include href="more.xml.gz"/>', ""),
        (PLAIN, '<device.glosa.probability value="1"/><device.tripinfo.probability value="0.1"/>'),
        (PLAIN, '<emissions.volumetric-fuel value="true"/><device.emissions.begin value="100"/>'),
        (PLAIN, '<output.format value="csv"/><output-suffix value="x"/><language value="de"/>'),
    ],
)
def test_own_devices_and_outputs_change_nothing(tmp_path, routes, options):
    config = write_config(tmp_path / "own town", routes, options=options)
    included = f"<routes>{FLOW.format('', param('has.glosa.device', 'true'))}</routes>"
    (config.parent / "more.xml.gz").write_bytes(gzip.compress(included.encode()))
    before = listing(config.parent)
    assert trips(load_scenario(config)) == trips(load_scenario(write_config(tmp_path / "plain", PLAIN)))
    assert listing(config.parent) == before


def test_both_runs_score_every_trip_however_long_it_waits_to_enter():
    scenario = case("max-depart-delay")
    options = Options(end=300, connected=0.05)
    before, after = (run(scenario, 1, options, each).trips for each in (None, Advisor(scenario.site)))
    assert max(trip.entry_delay for trip in before) > 5
    assert {trip.vehicle for trip in before} == {trip.vehicle for trip in after}
    assert len(before) == 150 + 24


def test_cars_that_drive_away_get_no_advice_and_the_study_would_count_it():
    scenario = case("advice-when-leaving")
    assert run(scenario, 1, SHORT, Advisor(scenario.site)).scores()["wrong_signal"] == 0

    def advise_everyone(world):
        told = advice(world, None, "go", intersection=scenario.site.intersections[0].id)
        world.apply(told.model_copy(update={"station_id": name}) for name in world.vehicles)

    assert run(scenario, 1, SHORT, on_step=advise_everyone).scores()["wrong_signal"] > 0.2


def test_a_stuck_vehicle_is_not_taken_out_of_the_scores(tmp_path):
    options = '<time-to-teleport value="5"/><time-to-teleport.remove value="true"/>'
    outcome = run(load_scenario(write_config(tmp_path, PLAIN, options=options)), 1)
    assert outcome.teleports > 0
    assert outcome.scores()["unfinished"] == 0


def test_trips_under_way_in_a_saved_state_are_not_scored():
    outcome = run(case("load-state"), 1, Options(end=600))
    assert min(trip.due for trip in outcome.trips) >= 100
    assert outcome.scores()["fuel"] == pytest.approx(62, abs=3)


def test_a_saved_state_sets_the_begin_but_neither_the_seed_nor_the_devices(tmp_path):
    routes = "".join(car(f"v{time}", time, "") for time in range(0, 150, 10))
    config = write_config(tmp_path, routes)
    saving = ["--save-state.times", "55", "--save-state.files", "s.xml", "--save-state.rng"]
    run_tool("sumo", "-c", config.name, *saving, folder=tmp_path)
    scenario = load_scenario(write_config(tmp_path, routes, options='<load-state value="s.xml"/>'))
    first, second = (run(scenario, seed).trips for seed in (1, 2))
    assert scenario.begin == 55
    assert sorted(trip.due for trip in first) == list(range(60, 150, 10))
    assert min(trip.fuel for trip in first) > 30
    assert first != second


def test_file_names_are_trimmed_and_expanded_as_sumo_does(tmp_path, monkeypatch):
    config = write_config(tmp_path / "my town", PLAIN)
    (tmp_path / "far away.xml").write_text(f"<routes>{car(kind='')}</routes>")
    names = " town.rou.xml ,\n ${ELSEWHERE}/far%20away.xml"
    config.write_text(config.read_text().replace("town.rou.xml", names))
    monkeypatch.setenv("ELSEWHERE", str(tmp_path))
    assert len(trips(load_scenario(config))) == 22 + 1


def test_a_calibrator_can_be_the_only_demand():
    scenario = case("calibrator-demand")
    found = {trip.vehicle for trip in run(scenario, 1, Options(end=180)).trips}
    assert len(found) == pytest.approx(500 * 180 / 3600, abs=2)
    assert found <= set(vehicle_ids(scenario, 180))
    assert scenario.warnings == []


def test_the_peer_knows_the_vehicles_of_a_scaled_demand(tmp_path):
    scenario = load_scenario(write_config(tmp_path, car(kind="") + PLAIN, options='<scale value="4"/>'))
    found = {trip.vehicle for trip in trips(scenario)}
    assert len(found) > 80
    assert found <= set(vehicle_ids(scenario, 150))


def test_a_height_grid_in_the_projection_is_not_needed():
    (node,) = case("geoidgrids").site.intersections
    assert (node.lat, node.lon) == pytest.approx((49, 8), abs=0.01)


def test_a_projection_that_cannot_be_used_is_named(tmp_path):
    config = write_config(tmp_path, PLAIN, network=case("geoidgrids").net_file)
    network = tmp_path / "town.net.xml"
    network.write_text(network.read_text().replace("tmerc", "flat-earth"))
    with pytest.raises(InputError, match="projection that cannot be used"):
        _ = load_scenario(config).site


def test_a_steady_speed_sign_sets_the_sites_limit():
    scenario, speeds = case("variable-speed-sign"), []

    def note(world):
        on_sign = [each for name, each in world.drivers.advice.items() if world.vehicles[name].lane == "w_0"]
        speeds.extend(each.speed for each in on_sign if each.speed)

    run(scenario, 1, SHORT, Advisor(scenario.site), note)
    assert 0 < max(speeds) <= 8.33
    assert scenario.warnings == []


@pytest.mark.parametrize(
    "sign",
    [
        '<variableSpeedSign id="v" lanes="in_0"><step time="60" speed="8"/></variableSpeedSign>',
        '<calibrator id="v" edge="in" pos="9"><flow begin="0" end="60" speed="8"/></calibrator>',
    ],
)
def test_a_limit_that_changes_is_named_in_a_warning(tmp_path, sign):
    (warning,) = load_scenario(write_config(tmp_path, PLAIN, sign)).warnings
    assert "'v' changes the limit on in_0" in warning

import itertools
import math
import statistics

import pytest

from policies import Advisor
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from sim_bridge.world.device import Device
from sim_bridge.world.fleet import is_chosen
from sim_bridge.world.radio import delays
from sim_bridge.world.simulation import World
from tests.support.sim import ALWAYS_GREEN, STEADY, car, lone_car, messages_of, write_config
from v2x_messages import DetectorReport, InputError, VehicleReport


def reports(scenario, **options):
    with World(scenario, 1, Options(**options), scored=False) as world:
        return list(messages_of(world, VehicleReport))


def test_connected_vehicles_are_nested_across_shares():
    few, many = (
        {n for n in range(2000) if is_chosen("connected", 7, str(n), share)} for share in (0.25, 0.5)
    )
    assert few < many
    assert (len(few), len(many)) == pytest.approx((500, 1000), abs=60)


def test_a_pair_sees_the_same_demand_whatever_the_radio_and_advice_do():
    scenario = load_scenario("crossroads:flow=1000")

    def demand(advisor, **options):
        habits = {}

        def note(world):
            for name in world.vehicles.keys() - habits.keys():
                habits[name] = world.sumo.vehicle.getSpeedFactor(name)

        outcome = run(scenario, 3, Options(end=100, **options), advisor, note)
        return {trip.vehicle: (round(trip.due, 2), habits[trip.vehicle]) for trip in outcome.trips}

    assert demand(None) == demand(Advisor(scenario.site), noise=3, loss=0.2, connected=0.6)


def test_a_report_is_of_the_front_bumper_with_noise_on_each_axis(tmp_path):
    scenario = lone_car(tmp_path)
    plane = scenario.site.plane()
    clean, noisy = (reports(scenario, report_rate=10, noise=noise) for noise in (0, 2))
    assert plane.to_xy(clean[0].lat, clean[0].lon) == pytest.approx((-500 + 5.1, -1.6), abs=0.05)
    assert (clean[0].heading, clean[0].length, clean[0].turn) == (90, 5, "straight")
    assert clean[1].time - clean[0].time == pytest.approx(0.1, abs=1e-4)
    for axis in (0, 1):
        errors = [
            plane.to_xy(a.lat, a.lon)[axis] - plane.to_xy(b.lat, b.lon)[axis]
            for a, b in zip(clean, noisy, strict=True)
        ]
        assert statistics.stdev(errors) == pytest.approx(2, abs=0.25)


def test_rate_loss_and_range_thin_the_reports(tmp_path):
    scenario = lone_car(tmp_path)
    everywhere = reports(scenario, report_all=True)
    assert len(everywhere) == 72
    assert len(reports(scenario)) == 42
    assert {b.time - a.time for a, b in itertools.pairwise(reports(scenario, report_rate=0.5))} == {2}
    assert len(reports(scenario, report_all=True, loss=0.5)) == pytest.approx(36, abs=12)


def test_delay_holds_reports_and_rounds_the_round_trip_once(tmp_path):
    with World(lone_car(tmp_path), 1, Options(delay=2)) as world:
        assert {world.now - report.time for report in messages_of(world, VehicleReport)} == {2}
    assert delays(0.3, 1) == (1, 0)
    assert delays(0.3, 0.1) == pytest.approx((0.3, 0.3))


def test_turn_is_the_movement_at_the_next_signal():
    scenario = load_scenario("crossroads-narrow:left=0.3,right=0.3")
    first = {report.station_id: report.turn for report in reversed(reports(scenario, end=40, drain=0))}
    assert set(first.values()) == {"left", "straight", "right"}
    assert all(f"_{turn}." in name for name, turn in first.items())
    assert {report.turn for report in reports(scenario, end=20, drain=0, send_turn=False)} == {None}


def test_only_motor_vehicles_report(tmp_path):
    routes = '<vType id="bike" vClass="bicycle"/>' + car("cyclist", kind='type="bike"') + car("driver", 5, "")
    scenario = load_scenario(write_config(tmp_path, routes))
    assert {report.station_id for report in reports(scenario)} == {"driver"}
    assert run(scenario, 1).scores("unconnected")["trips"] == 1


def test_a_loop_reports_each_passage_once_with_its_time(tmp_path):
    loop = '<inductionLoop id="a/b" lane="in_0" pos="-400" period="60" file="loop.xml"/>'
    with World(lone_car(tmp_path, signal=ALWAYS_GREEN + loop), 1, Options(connected=0, epoch=0)) as world:
        assert world.site.detectors[0].position == 100
        (passage,) = messages_of(world, DetectorReport)
    assert (passage.detector_id, passage.speed) == ("a/b", pytest.approx(13.89))
    assert passage.time == pytest.approx(1 + (100 - 5.1) / 13.89, abs=0.01)


def test_fuel_is_in_grams_and_the_approach_agrees_with_the_trip(tmp_path):
    rates = []

    def note(world):
        rates.extend(map(world.sumo.vehicle.getFuelConsumption, world.vehicles))

    outcome = run(lone_car(tmp_path), 1, on_step=note)
    assert outcome.scores()["fuel"] == pytest.approx(rates[5] / 13.89, rel=0.02)  # mg/m is g/km.
    assert outcome.place_scores()["J1", "in"]["fuel"] == pytest.approx(outcome.scores()["fuel"], rel=0.02)


def test_stops_at_the_approaches_add_up_to_the_trips():
    outcome = run(load_scenario("crossroads:flow=1500"), 1, Options(end=120, conflicts=True))
    whole, at_signal = outcome.scores(), outcome.place_scores()["J1", ""]
    assert min(whole["stops"], whole["conflicts"], whole["hard_braking"]) > 0.1
    for name in ("trips", "stops", "waiting", "conflicts"):
        assert at_signal[name] == pytest.approx(whole[name], rel=0.05)


def test_trips_that_never_start_or_finish_count_with_their_delay(tmp_path):
    red = '<tlLogic id="J1" programID="own" type="static"><phase duration="99" state="r"/></tlLogic>'
    flow = '<flow id="f" begin="0" end="1000" period="1" from="in" to="out"/>'
    scores = run(load_scenario(write_config(tmp_path, flow, red)), 1, Options(end=100, drain=50)).scores()
    assert (scores["trips"], scores["unfinished"], scores["throughput"]) == (100, 100, 0)
    assert scores["travel_time"] == pytest.approx(150 - 49.5, abs=1)


def test_demand_stops_at_the_end_and_its_trips_finish(tmp_path):
    routes = STEADY.format(factor=1) + "".join(car(f"v{time}", time) for time in (0, 19, 20, 40, 400))
    outcome = run(load_scenario(write_config(tmp_path, routes)), 1, Options(end=20))
    assert sorted(trip.vehicle for trip in outcome.trips) == ["v0", "v19"]
    assert outcome.scores()["unfinished"] == 0
    assert math.isnan(outcome.scores()["conflicts"])


def test_the_emission_class_can_be_replaced(tmp_path):
    scenario = lone_car(tmp_path)
    usual, older, electric = (
        run(scenario, 1, Options(emission_class=name)) for name in (None, "HBEFA3/PC_G_EU4", "Energy/unknown")
    )
    assert older.emission_classes == ["HBEFA3/PC_G_EU4"]
    assert older.scores()["fuel"] != pytest.approx(usual.scores()["fuel"], rel=0.01)
    assert electric.scores()["fuel"] == 0 < electric.scores()["energy"]
    with pytest.raises(InputError, match="no emission class 'diesel-ish'"):
        run(scenario, 1, Options(emission_class="diesel-ish"))


def test_the_device_is_fitted_to_the_connected_vehicles():
    scenario, fitted = load_scenario("road"), {}

    def note(world):
        for name, vehicle in world.vehicles.items():
            fitted[name] = (
                world.sumo.vehicle.getParameter(name, "has.glosa.device") == "true",
                vehicle.connected,
            )

    run(scenario, 1, Options(end=200, connected=0.5), Device(), note)
    assert set(fitted.values()) == {(True, True), (False, False)}
    with pytest.raises(RuntimeError, match="first list"):
        run(scenario, 1, Options(end=200, connected=0.2), Device())

"""Street conditions: the preset, the cars, the people and their reports."""

import itertools
import math
import statistics

import pytest

from benchmarks.advice.street_cars import MEASURED, simulated
from policies import Advisor
from sim_bridge.options import STREET, Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from sim_bridge.world.simulation import World
from tests.support.sim import ALWAYS_GREEN, advice, car, lone_car, messages_of, write_config
from v2x_messages import VehicleReport

LIMIT = 13.89
SEEDS = range(12)


def advised_speeds(scenario, seed, options, speed, steps, **more):
    with World(scenario, seed, options, scored=False) as world:
        world.step()
        world.apply([advice(world, speed, **{"lasts": 999, **more})])
        return [world.step() or world.vehicles["car"].speed for _ in range(steps)]


def reports_and_truth(scenario, seed, **options):
    with World(scenario, seed, Options(**options), scored=False) as world:
        return [
            (report, (each := world.vehicle_of(report.station_id)).id, each.distance)
            for report in messages_of(world, VehicleReport)
        ]


def test_single_options_override_the_conditions_and_are_named():
    assert (Options.under("ideal"), Options().label) == (Options(), "ideal conditions")
    street = Options.under("street", compliance=1, send_turn=True)
    assert (street.compliance, street.send_turn, street.reaction) == (1, True, 2)
    assert street.label == "street conditions with compliance=1, send_turn=true"
    assert Options(**street.model_dump()) == street
    assert all(value != getattr(Options(), name) for name, value in STREET.items())


def test_a_policy_that_never_advises_scores_exactly_nothing():
    scenario, options = load_scenario("crossroads-narrow"), Options.under("street", end=80)
    unadvised = run(scenario, 1, options.without_advice()).trips
    assert run(scenario, 1, options, Advisor(scenario.site, "silent")).trips == unadvised
    assert run(scenario, 1, Options(end=80)).trips != unadvised


def test_street_cars_brake_and_move_off_like_the_measured_ones():
    found = simulated(street_cars=True, seed=1000, seconds=2700)
    assert found.speeds == pytest.approx(MEASURED.speeds, abs=1)
    assert found.headway == pytest.approx(MEASURED.headway, abs=0.2)
    assert 1 / 2 < found.scatter / MEASURED.scatter < 2


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ('<vType id="car" carFollowModel="Krauss"/>', ""),
        ('<vType id="car"><carFollowing-Krauss sigma="0.2"/></vType>', ""),
        ('<vType id="car"/>', '<carfollow.model value="Wiedemann"/>'),
        ('<vType id="car" vClass="bus"/>', ""),
    ],
)
def test_a_named_car_following_model_is_kept_and_so_is_a_bus(tmp_path, kind, options):
    scenario = load_scenario(write_config(tmp_path, kind + car(depart=30), options=options))
    assert run(scenario, 1, Options(street_cars=True)).trips == run(scenario, 1).trips


def entering(more, inside=""):
    return f'<vehicle id="car" depart="0" {more}><route edges="in out"/>{inside}</vehicle>'


FAST, NEAR = 'departSpeed="13"', 'departPos="-45"'
MIXED = '<vTypeDistribution id="mix"><vType id="car"/></vTypeDistribution>'
LISTED = '<vType id="car"/><vTypeDistribution id="mix" vTypes="car"/>'
ALWAYS_RED = ALWAYS_GREEN.replace('"G"', '"r"')


@pytest.mark.parametrize(
    ("routes", "additional"),
    [
        (entering(f"{FAST} {NEAR}"), ALWAYS_RED),
        (entering(f'{FAST} {NEAR} type="mix"'), ALWAYS_RED + MIXED),
        (LISTED + entering(f'{FAST} {NEAR} type="mix" insertionChecks="all"'), ALWAYS_RED),
        (f'<flow id="cars" begin="0" number="1" from="in" to="out" {FAST} {NEAR}/>', ALWAYS_RED),
        (entering(FAST, inside='<stop lane="in_0" endPos="50" duration="50"/>'), ""),
    ],
)
def test_a_street_car_enters_at_a_stated_speed_though_it_must_then_brake_firmly(tmp_path, routes, additional):
    scenario = load_scenario(write_config(tmp_path, routes, additional))
    for street_cars in (False, True):
        (trip,) = run(scenario, 1, Options(street_cars=street_cars, end=20, drain=0)).trips
        assert trip.entry_delay == 0 and 20 < trip.metres <= 50


@pytest.mark.parametrize(("options", "waits"), [("", True), ('<insertion-checks value="none"/>', False)])
def test_a_street_car_with_a_stated_speed_waits_for_a_gap_unless_told_not_to(tmp_path, options, waits):
    standing = entering('departPos="15"').replace('id="car"', 'id="first"')
    scenario = load_scenario(write_config(tmp_path, standing + entering(FAST), options=options))
    trips = run(scenario, 1, Options(street_cars=True, end=30, drain=0)).trips
    assert len(trips) == 2 and any(trip.entry_delay > 0 for trip in trips) == waits


def test_closing_up_in_a_queue_is_not_another_stop():
    outcome = run(load_scenario("road:flow=400"), 1, Options(street_cars=True, end=400))
    assert {trip.stops for trip in outcome.trips} == {each.stops for each in outcome.passages} == {0, 1}


def test_people_react_one_to_three_seconds_late(tmp_path):
    scenario = lone_car(tmp_path)
    runs = [advised_speeds(scenario, seed, Options(reaction=2), 8, 5) for seed in SEEDS]
    assert {sum(speed > LIMIT - 0.01 for speed in speeds) for speeds in runs} == {1, 2, 3}


@pytest.mark.parametrize(("advised", "least", "most"), [(-0.4, 0.3, 0.7), (-2.5, 1, 2)])
def test_people_coast_or_brake_at_their_own_rates(tmp_path, advised, least, most):
    scenario, options = lone_car(tmp_path), Options(own_rates=True)
    rates = [LIMIT - advised_speeds(scenario, n, options, 5, 1, acceleration=advised)[0] for n in SEEDS]
    assert least <= min(rates) < statistics.mean([least, most]) < max(rates) <= most


def test_people_will_not_crawl(tmp_path):
    scenario = lone_car(tmp_path)
    held = [advised_speeds(scenario, seed, Options(lowest_speed=6.25), 1, 12)[-1] * 3.6 for seed in SEEDS]
    assert 15 <= min(held) < 20 < 25 < max(held) <= 30


def test_people_hold_a_speed_roughly_and_alike_in_every_run(tmp_path):
    scenario, options = lone_car(tmp_path), Options(speed_error=0.75)
    runs = [advised_speeds(scenario, seed, options, 7, 55)[8:] for seed in (0, *SEEDS)]
    assert runs[0] == runs[1] != runs[2]
    assert statistics.pstdev(itertools.chain(*runs), 7) == pytest.approx(0.75, abs=0.2)


@pytest.mark.parametrize(("trusting", "speed"), [(False, LIMIT), (True, 8)])
def test_advice_for_a_wrong_signal_is_scored_and_a_person_follows_it(tmp_path, trusting, speed):
    with World(lone_car(tmp_path), 1, Options(trusting=trusting)) as world:
        for _ in range(10):
            world.step()
            world.apply([advice(world, 8, intersection="J2")])
        assert world.vehicles["car"].speed == pytest.approx(speed)
        assert world.finish().scores()["wrong_signal"] == 1


def test_advice_for_the_signal_behind_is_wrong_once_it_is_more_than_late(tmp_path):
    with World(lone_car(tmp_path), 1) as world:
        while not world.finished:
            world.step()
            world.apply([advice(world, None, "go")])
        assert world.finish().aims == {"car": {"right": 36, "wrong_signal": 33}}


def test_a_group_is_wrong_only_if_its_colours_differ(tmp_path):
    scenario = load_scenario("crossroads-narrow")
    with World(scenario, 1) as world:
        while not world.vehicles:
            world.step()
        vehicle = next(iter(world.vehicles.values()))
        own = vehicle.crossing.link(vehicle.lane)
        phases = world.sumo.trafficlight.getAllProgramLogics("J1")[0].phases
        columns = list(zip(*(phase.state.lower() for phase in phases), strict=True))
        told = advice(world, None, "go").model_copy(update={"station_id": vehicle.id})
        world.apply(told.model_copy(update={"signal_group": link + 1}) for link in range(len(columns)))
        world.step()
        alike = columns.count(columns[own])
        assert 1 < alike < len(columns)
        assert world.finish().scores()["wrong_group"] == pytest.approx(1 - alike / len(columns))


@pytest.mark.parametrize(
    ("depart", "speed", "green_start", "made_green", "stood"),
    [
        (0, LIMIT, 0, True, False),  # The greens last from 0 to 45 s, and from 90 to 135 s.
        (30, 7.0, 90, True, False),
        (30, LIMIT, 0, False, True),
        (30, 7.0, 0, False, False),  # It rolls through the red, and so crosses on the green after.
        (0, LIMIT, 90, False, False),
        (50, 3.5, 180, True, False),  # A whole green comes and goes before the advised one.
    ],
)
def test_a_passage_keeps_the_first_advice_followed_and_what_came_of_it(
    tmp_path, depart, speed, green_start, made_green, stood
):
    with World(lone_car(tmp_path, depart=depart, signal=""), 1, Options(epoch=0)) as world:
        while not world.finished:
            world.step()
            world.apply([advice(world, speed, "go", green_start=green_start)])
        (passage,) = world.finish().passages
    assert passage.advice.first_followed.time == depart + 1
    assert (passage.advice.made_green, passage.advice.stood) == (made_green, stood)


def test_position_drifts_slowly_and_speed_and_heading_are_noisy(tmp_path):
    scenario, errors, steps, reports = lone_car(tmp_path), [], [], []
    for seed in SEEDS:
        found = [
            each
            for each, *_ in reports_and_truth(scenario, seed, drift=2.25, speed_noise=0.2, heading_noise=3)
        ]
        north = [scenario.site.plane().to_xy(each.lat, each.lon)[1] + 1.6 for each in found]
        errors, reports = errors + north, reports + found
        steps += [abs(b - a) for a, b in itertools.pairwise(north)]
    assert statistics.pstdev(errors, 0) == pytest.approx(2.25, abs=0.6)
    assert max(steps) < 1
    assert statistics.pstdev([each.speed for each in reports], LIMIT) == pytest.approx(0.2, abs=0.03)
    assert statistics.pstdev([each.heading for each in reports], 90) == pytest.approx(3, abs=0.4)
    assert all(1.5 <= each.position_error / 2.45 <= 3 for each in reports)


def test_a_radio_reaches_300_to_500_metres(tmp_path):
    scenario = lone_car(tmp_path)
    first = [reports_and_truth(scenario, seed, radio_range=400)[0][2] for seed in SEEDS]
    assert 300 - LIMIT <= min(first) < 370 < 430 < max(first) <= 500


def test_ids_change_and_only_the_present_one_is_heard(tmp_path):
    with World(lone_car(tmp_path), 1, Options(id_lifetime=10)) as world:
        ids = [report.station_id for report in itertools.islice(messages_of(world, VehicleReport), 21)]
        assert len(set(ids)) == 3
        assert {world.vehicle_of(name).id for name in ids} == {"car"} != set(ids)
        for name, heard in ((ids[0], False), (ids[-1], True)):
            world.apply([advice(world, 8).model_copy(update={"station_id": name})])
            world.step()
            assert ("car" in world.drivers.advice) == heard


def test_the_indicator_is_late_or_missing_and_the_route_is_not_told():
    scenario = load_scenario("crossroads-narrow:left=0.4,right=0.1")
    found = reports_and_truth(scenario, 1, conditions="street", end=120)
    assert {(report.turn, report.station_type) for report, *_ in found} == {(None, "car")}
    turning = [each for each in found if "_left." in each[1] and each[2] < math.inf]
    assert {report.indicator for report, _, distance in turning if distance < 10} >= {"left", "off", None}
    assert 60 < max(distance for report, _, distance in turning if report.indicator == "left") <= 80

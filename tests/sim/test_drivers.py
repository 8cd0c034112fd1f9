import statistics

import pytest

from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario
from sim_bridge.world.simulation import World
from tests.support.sim import ALWAYS_GREEN, advice, car, lone_car, write_config

LIMIT = 13.89


def speeds(world, steps):
    found = []
    for _ in range(steps):
        world.step()
        found.append(world.vehicles["car"].speed)
    return found


@pytest.fixture
def world(tmp_path):
    with World(lone_car(tmp_path), 1) as world:
        world.step()
        yield world


@pytest.mark.parametrize(("acceleration", "rate"), [(-0.5, 0.5), (0.5, 0.5), (None, 1.5)])
def test_speed_moves_from_the_present_one_at_the_advised_rate(world, acceleration, rate):
    world.apply([advice(world, 10.0, acceleration=acceleration, lasts=20)])
    assert speeds(world, 10) == pytest.approx([max(LIMIT - rate * n, 10.0) for n in range(1, 11)])


def test_habits_return_when_advice_expires(world):
    world.apply([advice(world, 10.0, lasts=4)])
    assert speeds(world, 6) == pytest.approx([12.39, 10.89, 10, 10, 12.6, LIMIT])


@pytest.mark.parametrize("action", ["none", "go"])
def test_habits_return_on_a_null_speed(world, action):
    world.apply([advice(world, 10.0, lasts=60)])
    speeds(world, 4)
    world.apply([advice(world, None, action)])
    assert speeds(world, 2) == pytest.approx([12.6, LIMIT])


def test_habits_return_at_the_stop_line(world):
    world.apply([advice(world, 10.0, lasts=600)])
    while not world.vehicles["car"].crossed:
        world.step()
    assert speeds(world, 2) == pytest.approx([12.6, LIMIT])


@pytest.mark.parametrize("fault", [{"intersection": "J2"}, {"lasts": 0}])
def test_advice_for_another_signal_or_out_of_date_is_ignored(world, fault):
    world.apply([advice(world, 5.0, **fault)])
    assert speeds(world, 3) == pytest.approx([LIMIT] * 3)


@pytest.mark.parametrize("options", [Options(compliance=0), Options(connected=0), Options(loss=1)])
def test_some_drivers_are_not_reached(tmp_path, options):
    with World(lone_car(tmp_path), 1, options) as world:
        world.step()
        world.apply([advice(world, 5.0)])
        assert speeds(world, 3) == pytest.approx([LIMIT] * 3)


def test_a_slow_driver_is_urged_to_the_limit_and_no_further_and_then_lapses(tmp_path):
    with World(lone_car(tmp_path, factor=0.8), 1) as world:
        world.step()
        world.apply([advice(world, 20.0, "go", lasts=6)])
        assert speeds(world, 6)[-1] == pytest.approx(LIMIT)
        assert speeds(world, 2)[-1] == pytest.approx(0.8 * LIMIT)
        assert world.sumo.vehicle.getSpeedFactor("car") == pytest.approx(0.8)


def test_an_advised_driver_still_dawdles(tmp_path):
    with World(load_scenario(write_config(tmp_path, car(kind=""), ALWAYS_GREEN)), 1) as world:
        world.step()
        world.apply([advice(world, 8.0, lasts=60)])
        held = speeds(world, 40)[10:]
    assert max(held) <= 8.0
    assert statistics.stdev(held) > 0.2


@pytest.mark.parametrize(
    ("depart", "told", "withdrawn_at", "met_red", "unwarned"),
    [
        (0, LIMIT, None, 0, 0),  # It arrives at 36 s, in the green from 0 to 45 s.
        (30, 7.0, None, 0, 0),
        (30, LIMIT, None, 1, 1),
        (30, LIMIT, 50, 1, 0),
        (52, LIMIT, None, 1, 1),  # It would arrive 1.4 s early; SUMO's braking hides that, with no stop.
    ],
)
def test_advice_that_would_meet_red_is_counted(tmp_path, depart, told, withdrawn_at, met_red, unwarned):
    with World(lone_car(tmp_path, depart=depart, signal=""), 1) as world:
        while not world.finished:
            world.step()
            withdrawn = withdrawn_at and world.time >= withdrawn_at
            world.apply([advice(world, None, "none") if withdrawn else advice(world, told, "go")])
        scores = world.finish().scores()
    assert (scores["followed"], scores["met_red"], scores["met_red_unwarned"]) == (1, met_red, unwarned)
    assert scores["stops"] == scores["stood_at_red"] == (met_red and depart != 52)


@pytest.mark.parametrize(
    ("action", "distance", "told", "early"),
    [
        ("go", 50.0, 1, 1),
        ("slow", 200.0, 1, 1),
        ("go", 49.0, 1, 0),
        ("go", None, 1, 0),
        ("stop", 200.0, 0, 0),
    ],
)
def test_advice_near_the_line_is_told_but_not_early(world, action, distance, told, early):
    world.apply([advice(world, 10, action).model_copy(update={"distance": distance})])
    world.step()
    scores = world.finish().scores()
    assert (scores["told"], scores["told_early"]) == (told, early)


def test_a_change_of_advice_is_a_new_action_or_over_one_metre_a_second(world):
    for action, speed in [
        ("slow", 10),
        ("slow", 10),
        ("slow", 9.4),
        ("slow", 8.8),
        ("go", 8.8),
        ("none", None),
    ]:
        world.apply([advice(world, speed, action)])
        world.step()
    scores = world.finish().scores()
    assert (scores["advisories"], scores["advice_changes"]) == (6, 3)

"""The sandbox stands in for SUMO, the engine and the guard, so each part is held against the real one."""

import itertools

import numpy as np
import pytest
from pytest import approx

from policies import Advisor
from policies.base import Silent
from policies.guard import judge
from policies.onnx.controller import at_speed
from policies.onnx.features import FEATURES
from policies.papers.platoon_inputs import approach_inputs
from policies.registry import controller_for
from policy_training.rewards.fuzzy import fuzzy_reward
from policy_training.sandbox import guard
from policy_training.sandbox.motion import Motion
from policy_training.sandbox.platoons import PlatoonPilot
from policy_training.sandbox.roads import Demand, Roads, Signals
from policy_training.sandbox.sight import features, look
from policy_training.sandbox.tracking import TrackingPilot
from policy_training.sandbox.vehicles import VehiclePilot
from policy_training.tasks.catalogue import make_task
from policy_training.tasks.mg_drl import draw_corridors
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from tests.support.engine import LIMIT, car, spat, step, straight_site, until

CYCLE, GREEN = 70, 30
QUEUE = [(1 + 7.5 * place, 0) for place in range(4)]
SCENES = {
    "red": (25, [(200, 12)]),
    "green": (-10, [(60, 11), (120, 12)]),
    "a green that it misses": (-25, [(200, 12)]),
    "a standing queue": (25, [*QUEUE, (200, 12)]),
    "a queue to come": (25, [(100, 9), (130, 9), (160, 9), (220, 12)]),
}


class Watcher(Silent):
    def propose(self, views):
        self.views = views
        return super().propose(views)


def both(opens, cars):
    """The same moment in the sandbox and in the engine, whose view is of the last car."""
    count = len(cars)
    demand = Demand(np.zeros(count, int), np.zeros(count), np.ones(count, bool), np.ones(count))
    motion = Motion(Roads(np.full(8, LIMIT), Signals.of(500, CYCLE, GREEN, [opens] * 8), demand), None)
    distances, motion.speed = np.array(cars, float).T
    motion.position, motion.on = 500 - distances, np.arange(count)
    ends = itertools.accumulate([opens, GREEN, CYCLE - GREEN, GREEN])
    events = [(colour, end) for colour, end in zip(("red", "green") * 2, ends, strict=True)]
    watcher = Watcher()
    advisor = Advisor(straight_site(), watcher)
    for at in range(-30, 1):
        reports = [car(*each, station=f"c{number}") for number, each in enumerate(cars) if at == 0]
        step(advisor, at, spat(*(until(*each) for each in events if each[1] > at), at=at), *reports)
    return motion, max(watcher.views, key=lambda seen: seen.distance)


@pytest.mark.parametrize("scene", SCENES)
def test_features_mean_what_they_do_when_served(scene):
    motion, seen = both(*SCENES[scene])
    ours = {
        name: each[-1] for name, each in features(look(motion), motion, motion.roads.demand.connected).items()
    }
    assert ours == approx({name: FEATURES[name].read(seen) for name in ours}, abs=0.1, rel=0.04)


@pytest.mark.parametrize("scene", SCENES)
def test_the_target_speed_is_the_served_one(scene):
    motion, seen = both(*SCENES[scene])
    card = make_task("mg-drl").card
    pilot = TrackingPilot(card, None, motion)
    pilot.features(look(motion), motion.on)
    assert pilot.target[-1] == approx(controller_for(card).target(seen), abs=0.1)


@pytest.mark.parametrize("scene", SCENES)
def test_the_platoon_inputs_are_the_served_ones(scene):
    motion, seen = both(*SCENES[scene])
    pilot = PlatoonPilot(make_task("platoon-safety").card, lambda rows, _: rows[:, -8:], motion)
    motion.step = lambda _: None
    pilot.advance()
    assert pilot.steps[0].inputs[0, :9] == approx(approach_inputs(seen.lane.vehicles, LIMIT), abs=0.1)


@pytest.mark.parametrize("scene", SCENES)
def test_the_guard_overrules_the_same_speeds(scene):
    motion, seen = both(*SCENES[scene])
    speeds = np.arange(4.0, 13.9, 0.2)
    ours = guard.judge(look(motion), np.full(len(speeds), motion.on[-1]), speeds, np.full(len(speeds), 1.5))
    rulings = [judge(at_speed(seen, speed), seen) for speed in speeds]
    theirs = [1 if each.withheld else each.corrected / 2 for each in rulings]
    assert np.mean(ours.off_course == theirs) > 0.9


def road(lanes, seconds):
    chance = np.random.default_rng(0)
    demand = Demand.poisson(chance, np.full(lanes, 400.0), seconds, 1.0)
    signals = Signals.of(300, CYCLE, GREEN, np.zeros(lanes))
    return Motion(Roads(np.full(lanes, LIMIT), signals, demand), chance)


def test_trips_take_as_long_as_in_sumo():
    motion = road(20, 700)
    while not motion.finished:
        motion.step(np.full(len(motion.speed), np.nan))
    scenario = load_scenario("road", length=300, exit_length=100, cycle=CYCLE, green=GREEN, flow=400)
    in_sumo = run(scenario, 1, Options(end=4200)).scores()["travel_time"]
    assert np.mean(motion.left - motion.roads.demand.due) == approx(in_sumo, rel=0.05)


def test_the_fuzzy_rewards_of_a_trail_add_up_to_that_of_its_whole_way():
    task, chance = make_task("q-fuzzy"), np.random.default_rng(0)
    pilot = VehiclePilot(task.card, lambda rows, _: chance.uniform(6, 14, (len(rows), 1)), road(2, 100))
    record = pilot.play()
    rewards, moments, seen = task.own_rewards(record), record.moments, record.outlook
    assert len(set(record.trail)) > 10
    for trail in set(record.trail):
        way, first = (
            (record.trail[moments.decision] == trail) & ~moments.crossed,
            record.trail.searchsorted(trail),
        )
        speeds = np.array([moments.speed[way].mean(), seen.distance[first] / seen.crossing[first]])
        whole, foreseen = fuzzy_reward(speeds / LIMIT, np.array([np.abs(moments.acceleration[way]).max(), 0]))
        assert rewards[record.trail == trail].sum() == approx(whole - foreseen)


def test_the_intelligent_driver_runs_no_red():
    roads = draw_corridors(np.random.default_rng(0), 40, signals=1)
    motion, signals, overruns = Motion(roads, None), roads.signals.of_rows(roads.demand.lane), []
    while not motion.finished:
        since_green, before = (
            (motion.time - signals.offset) % signals.cycle - signals.green,
            motion.passed.copy(),
        )
        motion.step(np.full(len(before), np.nan))
        overruns += since_green[motion.passed > before].tolist()
    assert len(overruns) > 200
    assert max(overruns) <= 2

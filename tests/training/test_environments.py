"""The Gymnasium environments, in real SUMO."""

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from pytest import approx

from policy_training import make_env
from policy_training.episode import Episode
from policy_training.tasks.base import Setting
from policy_training.tasks.catalogue import TASKS, make_task
from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario

ROAD = "road:length=250,exit_length=120,cycle=60,green=20,flow=500"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TASKS)
def test_gymnasiums_checker(name):
    with make_env(name, ROAD, seconds=120) as env:
        check_env(env, skip_render_check=True)


def finish(env, action):
    total, ended = 0.0, False
    while not ended:
        _, reward, ended, cut_off, _ = env.step(np.array(action, np.float32))
        assert not cut_off
        total += reward
    return total


def test_the_action_steers_the_vehicle_and_a_reset_takes_the_next():
    with make_env("q-fuzzy", "road:length=250,exit_length=120,cycle=600,green=590", seconds=200) as env:
        env.reset(seed=3)
        slow = finish(env, [-0.5])
        with pytest.raises(ResetNeeded):
            env.step(np.zeros(1, np.float32))
        env.reset(seed=3)
        assert finish(env, [1]) > slow + 0.05
        (distance, *_), _ = env.reset()
        assert distance > 200


def test_a_second_environment_takes_over_sumo():
    with make_env("mg-drl", ROAD) as first, make_env("mg-drl", ROAD) as second:
        first.reset(seed=0)
        second.reset(seed=0)
        with pytest.raises(ResetNeeded, match="another environment"):
            first.step(np.zeros(1, np.float32))
        second.step(np.zeros(1, np.float32))


def play(name, outputs, **options):
    task = make_task(name)
    setting = Setting(load_scenario(ROAD), Options(end=120, **options), seed=1)
    with Episode(task, setting, lambda rows, _: np.tile(outputs, (len(rows), 1))) as episode:
        return [task.earned(trail, episode.world) for trail in episode.play()]


def test_every_connected_vehicle_is_learned_from_and_no_other():
    everyone, some = (len(play("q-emission", [14.0], connected=share)) for share in (1, 0.4))
    assert everyone >= 8 and 0 < some < 0.7 * everyone


def test_the_shock_wave_reward_is_of_all_vehicles_and_rises_when_platoons_slow():
    (fast,), (slow,) = (play("platoon-safety", [speed] * 8) for speed in (50 / 3.6, 30 / 3.6))
    assert fast < slow < 0
    (few,) = play("platoon-safety", [50 / 3.6] * 8, connected=0.6)
    assert few == approx(fast, rel=0.3)


def test_a_failing_learner_stops_the_training_and_is_not_covered_by_the_fallback():
    with pytest.raises(ValueError, match="zip"):
        play("af-glosa", [1.0])

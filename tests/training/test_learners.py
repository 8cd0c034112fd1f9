"""Each learner solves a small problem with a known answer, and its export gives what it does."""

import importlib.util
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from policies.onnx.model import Model
from policy_training.export import Graph
from policy_training.learners.base import Bounds, Experience
from policy_training.learners.q_table import QParameters, QTable
from policy_training.tasks.af_glosa import HINTS
from policy_training.tasks.base import bounds_of
from policy_training.tasks.catalogue import TASKS, make_task

needs_torch = [
    pytest.mark.slow,
    pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="PyTorch (the train extra) is absent"),
]
EVERY_TASK = [pytest.param(name, marks=needs_torch if TASKS[name]().needs_torch else []) for name in TASKS]
UNIT = Bounds((-1,), (1,))


def with_torch(test):
    for mark in needs_torch:
        test = mark(test)
    return test


def rows(*values):
    return np.array(values, np.float32).reshape(len(values), -1)


def trail(inputs, outputs, rewards, hints=0):
    last = np.arange(len(inputs)) == len(inputs) - 1
    return Experience(inputs, outputs, rewards, last, np.zeros((len(inputs), hints), np.float32))


def test_returns_end_with_their_subject():
    walks = [trail(rewards, rewards, rewards) for rewards in (rows(1, 2, 4, 8, 16), rows(5))]
    experience, values = Experience.joined(walks), np.full(6, 10.0)
    assert experience.returns(values, discount=0.5, trace_decay=1) == approx([5, 8, 12, 16, 16, 5])
    assert experience.returns(values, discount=0.5, trace_decay=0) == approx([6, 7, 9, 13, 16, 5])


def train(learner, rounds, play):
    chance = np.random.default_rng(0)
    for number in range(rounds):
        actor = learner.exploration(number / rounds).actor(learner.predict, chance)
        learner.learn(Experience.joined(play(actor, chance)), chance, number / rounds)


def test_q_learning_gives_up_a_small_reward_for_a_later_large_one():
    """In each of three states, 0 ends the walk and earns 1; 1 walks on for nothing, or 5 from the last."""

    def walk(act):
        steps = []
        for state in range(3):
            action = act(rows(state), [0])[0, 0]
            steps.append((state, action, 1 if action == 0 else 5 * (state == 2)))
            if action == 0:
                break
        return trail(*(rows(*column) for column in zip(*steps, strict=True)))

    settings = {"doubt": 0, "trace_decay": 0, "discount": 0.9, "exploration": (1, 1), "memory": 20}
    axes = SimpleNamespace(coordinates=np.array, trend_terms=np.zeros_like)
    learner = QTable(QParameters(((0.5, 1.5),), (0, 1), (0,), **settings), axes)
    train(learner, 15, lambda act, _: [walk(act) for _ in range(20)])
    assert learner.table == approx(np.array([[1, 0.81 * 5], [1, 0.9 * 5], [1, 5]]), abs=1e-3)
    assert learner.predict(rows(0, 1, 2)).ravel().tolist() == [1, 1, 1]


@with_torch
def test_hybrid_ppo_learns_when_to_act_and_how_much():
    """Acting earns 1 less the squared miss of x where x is positive, and costs 1 elsewhere."""
    from policy_training.learners.hybrid_ppo import HybridPpo, PpoParameters

    def play(act, chance):
        states = rows(*chance.uniform(-1, 1, 256))
        actions = act(states, range(256))
        rewards = actions[:, :1] * np.where(states > 0, 1 - 4 * (actions[:, 1:] - states) ** 2, -1)
        return [trail(*(part[None] for part in each)) for each in zip(states, actions, rewards, strict=True)]

    learner = HybridPpo(PpoParameters(largest=2, encoder=(32,), actor_rate=1e-2, epochs=4), UNIT, seed=0)
    train(learner, 50, play)
    acts, amounts = learner.predict(rows(-0.8, -0.4, 0.4, 0.8)).T
    assert (acts > 0.5).tolist() == [False, False, True, True]
    assert amounts[2:] == approx([0.4, 0.8], abs=0.12)


@with_torch
def test_ddpg_learns_to_cancel_a_state_whose_cost_comes_a_step_later():
    """The next state is x + u plus noise, and each step costs x². The best u is -x."""
    from policy_training.learners.ddpg import Ddpg, DdpgParameters

    def play(act, chance):
        states, actions = [chance.uniform(-0.8, 0.8, (40, 1)).astype(np.float32)], []
        for _ in range(3):
            actions.append(act(states[-1], range(40)))
            states.append(np.clip(states[-1] + actions[-1] + chance.normal(0, 0.05, (40, 1)), -1, 1))
        inputs, outputs = np.stack(states[:-1], axis=1), np.stack(actions, axis=1)
        return [trail(x, u, -(x**2)) for x, u in zip(inputs, outputs, strict=True)]

    shape = {
        "actor": (32,),
        "critic": (32, 32),
        "batch": 64,
        "updates": 0.6,
        "most_updates": 99,
        "noise": (0.5, 0.3),
    }
    rates = {"actor_rate": 3e-3, "critic_rate": 1e-2, "target_rate": 0.1, "warm_up": 300}
    learner = Ddpg(DdpgParameters(discount=0.5, **shape, **rates), UNIT, UNIT, seed=0)
    train(learner, 20, play)
    assert learner.predict(rows(-0.6, 0, 0.6)).ravel() == approx([0.6, 0, -0.6], abs=0.15)


def random_experiences(task, learner, chance, count=20):
    low, high = (np.array(each) for each in vars(bounds_of(task.inputs)).values())
    act = learner.exploration(0).actor(learner.predict, chance)
    parts = 4 if task.card.controller == "platoon" else 1
    inputs = chance.uniform(low, high, (count, 8, len(low))).astype(np.float32)
    rewards = chance.normal(size=(count, 8, parts)).astype(np.float32)
    return Experience.joined(
        [trail(x, act(x, range(8)), r, HINTS) for x, r in zip(inputs, rewards, strict=True)]
    )


@pytest.mark.parametrize("name", EVERY_TASK)
def test_the_export_matches_at_any_batch_size_inside_and_outside_the_ranges(name):
    task, chance = make_task(name), np.random.default_rng(0)
    learner = task.learner(seed=0)
    learner.learn(random_experiences(task, learner, chance), chance, 0)
    # Shaken, so that outputs are far from their start and a wrong scale or layer would show.
    state = dict(learner.state())
    shaken = {key: state[key] + chance.normal(0, 0.05, state[key].shape) for key in state if "weights" in key}
    learner.restore(state | shaken)
    graph = Graph()
    model = Model(graph.to_bytes(learner.export(graph), task.card))
    low, high = (np.array(each) for each in vars(bounds_of(task.inputs)).values())
    for size in (1, 7, 500):
        inputs = chance.uniform(1.2 * low - 0.2 * high, 1.2 * high - 0.2 * low, (size, len(low)))
        expected = learner.predict(inputs.astype(np.float32))
        assert model.run(inputs.astype(np.float32)) == approx(expected, abs=1e-4)
    assert expected[:, -1].std() > 0.05


@pytest.mark.parametrize("name", EVERY_TASK)
def test_a_restored_learner_carries_on_exactly(name):
    task, chance = make_task(name), np.random.default_rng(0)
    first, second = task.learner(seed=0), task.learner(seed=0)
    first.learn(random_experiences(task, first, chance), chance, 0)
    second.restore({key: array.copy() for key, array in first.state().items()})
    later = random_experiences(task, first, chance)
    for learner in (first, second):
        learner.learn(later, np.random.default_rng(1), 0.5)
    assert first.state().keys() == second.state().keys()
    assert all(np.array_equal(array, second.state()[key]) for key, array in first.state().items())

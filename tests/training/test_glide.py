"""`rsu-train glide`, and its critic."""

import numpy as np
import pytest

from policies import Advisor, load_policy
from policies.glide.inputs import Inputs
from tests.support.engine import car, green_between, spat, step, straight_site
from v2x_messages import InputError

pytestmark = pytest.mark.slow
torch = pytest.importorskip("torch")


@pytest.fixture
def quick(monkeypatch):
    from policy_training.glide import critic, fitting

    monkeypatch.setattr(critic, "CRITIC", critic.CriticParameters(steps=200, rounds=5))
    monkeypatch.setattr(fitting, "FITTING", fitting.FittingParameters(steps=200))


def benefits_learned(effect_of):
    """On a quiet and a busy lane. Each run has pairs of vehicles, and a toss about the first of each."""
    from policy_training.glide.exploring import FIRST_MANNER
    from policy_training.glide.fitting import fit
    from policy_training.glide.pairs import Sample

    chance, samples, count, width = np.random.default_rng(0), [], 100, len(Inputs._fields)
    flow, slowed = Inputs._fields.index("lane_flow"), Inputs._fields.index("slowed")
    starts = (np.arange(count)[:, None] * 200 + (0, 5)).ravel()
    passages = np.column_stack([np.arange(2 * count), 0 * starts, 0 * starts, starts]).astype(np.float32)
    for run in range(20):
        tosses, acted = np.zeros((count, width + 7), np.float32), chance.random(count) < 0.6
        tosses[:, flow], tosses[:, slowed], tosses[:, -2], tosses[:, -1] = run % 2, 1, acted, 0.6
        tosses[:, width:-2] = FIRST_MANNER
        changes = chance.normal(0, (2, 2, 0.1, 0, 0), (count, 2, 5)).astype(np.float32)
        effect_of(changes, acted, busy=run % 2)
        labelled = np.column_stack([tosses[:, :width], np.ones((count, 2), np.float32)])
        samples.append(Sample(tosses, 2 * np.arange(count), passages, changes.reshape(-1, 5), labelled))
    networks = fit(samples, seed=0)
    return [networks.benefit(networks.scale.apply(each.tosses[:1, :width])).item() for each in samples[:2]]


def test_harm_to_the_vehicle_behind_is_learned(quick):
    def effect_of(changes, acted, busy):
        changes[acted, 0, 0] -= 4
        changes[acted, 1, 1] += 12 * busy

    quiet, busy = benefits_learned(effect_of)
    assert quiet > 0 > busy


def test_a_delay_that_would_have_come_anyway_is_not_blamed_on_the_act(quick):
    def effect_of(changes, acted, busy):
        changes[acted, 0, 0] -= 4
        changes[:, :, 1] += 30 * busy

    assert min(benefits_learned(effect_of)) > 0


def test_it_trains_on_a_users_scenario_and_resumes_to_the_same_model(quick, tmp_path):
    from policy_training.checkpoints import Plan
    from policy_training.glide.training import GlideTrainer
    from sim_bridge.scenarios import load_scenario
    from sim_bridge.workers import workers_at

    plan = Plan(policy="glide", episodes=1, scenario=str(load_scenario("road").config), seconds=100)
    output = tmp_path / "mine.onnx"
    GlideTrainer(plan, output).train(workers_at(), resume=False)
    first = output.read_bytes()
    assert load_policy(output).card()["training"]["decisions"] > 5
    advisor = Advisor(straight_site(), output)
    assert step(advisor, 0, car(400), spat(*green_between(40, 70)))[0].policy == "glide"

    with pytest.raises(InputError, match="--resume"):
        GlideTrainer(plan, output).train(workers_at(), resume=False)
    GlideTrainer(plan, output).train(workers_at(), resume=True)
    assert output.read_bytes() == first


def test_a_checkpoint_without_tosses_is_refused_and_left_whole(tmp_path):
    from policy_training.checkpoints import Header, Plan, Point, save_checkpoint
    from policy_training.glide.training import GlideTrainer
    from sim_bridge.workers import workers_at

    plan, checkpoint = Plan(policy="glide", episodes=1), tmp_path / "mine.checkpoint"
    header = Header(plan=plan, curve=[Point(decisions=3, score=0, withheld=None)])
    save_checkpoint(checkpoint, header, {"0.0.acts": np.ones((3, 63), np.float32)})
    stored = checkpoint.read_bytes()
    with pytest.raises(InputError, match="earlier method"):
        GlideTrainer(plan, tmp_path / "mine.onnx").train(workers_at(), resume=True)
    assert checkpoint.read_bytes() == stored


@pytest.mark.parametrize("name", ["test", "test-real", "validation"])
def test_the_sets_that_are_kept_for_scoring_are_refused(name):
    from policy_training.glide.draws import Draws

    with pytest.raises(InputError, match="kept for scoring"):
        Draws([name], 0, 600)

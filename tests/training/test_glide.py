"""`rsu-train glide`, and its critic."""

from pathlib import Path

import numpy as np
import pytest

from policies import Advisor, load_policy
from policies.glide.inputs import Inputs
from policies.glide.learned import LEAST_INPUTS
from tests.support.engine import car, green_between, spat, step, straight_site
from v2x_messages import InputError

pytestmark = pytest.mark.slow
torch = pytest.importorskip("torch")


@pytest.fixture
def quick(monkeypatch):
    from policy_training.glide import critic, fitting

    monkeypatch.setattr(critic, "CRITIC", critic.CriticParameters(steps=150, runs_per_step=8))
    monkeypatch.setattr(fitting, "FITTING", fitting.FittingParameters(steps=150, outcome_steps=50, critics=2))


def test_harm_to_others_is_learned_from_sums_alone(quick):
    """Each act saves its own vehicle 4 g. On a busy approach it also costs another vehicle 12 s."""
    from policy_training.glide.fitting import fit
    from policy_training.glide.pairs import Sample

    chance, samples = np.random.default_rng(0), []
    flow, slowed = Inputs._fields.index("lane_flow"), Inputs._fields.index("slowed")
    for run in range(40):
        acts = np.zeros((30, len(Inputs._fields) + 4), np.float32)
        acts[:, flow], acts[:, slowed], acts[:, -4:] = run % 2, 1, (0, 0.3, 1, 1.5)
        changes = chance.normal(0, (2, 2, 0.1, 0), (60, 4)).astype(np.float32)
        changes[:30, 0] -= 4
        changes[30:, 1] += 12 * (run % 2)
        actors = np.stack([np.arange(30), np.zeros(30)], axis=1).astype(np.int32)
        labelled = np.concatenate([acts[:, :-4], np.ones((30, 2), np.float32)], axis=1)
        samples.append(Sample(acts, actors, changes, np.ones((60, 1), np.float32), labelled))
    networks = fit(samples, seed=0)
    quiet, busy = (networks.benefit(networks.scale.apply(each.acts[:1, :-4])).item() for each in samples[:2])
    assert quiet > 0 > busy


@pytest.fixture
def late_car(tmp_path):
    """A scenario whose only vehicle departs at 60 s."""
    from sim_bridge.scenarios import load_scenario

    network = load_scenario("road").net_file
    (tmp_path / "late.rou.xml").write_text(
        '<routes><vehicle id="car" depart="60"><route edges="in out"/></vehicle></routes>'
    )
    (tmp_path / "late.sumocfg").write_text(
        f'<configuration><net-file value="{network}"/><route-files value="late.rou.xml"/></configuration>'
    )
    return str(tmp_path / "late.sumocfg")


@pytest.mark.parametrize(("seconds", "results"), [(45, 0), (100, 1)])
def test_an_episode_in_which_nobody_departs_is_left_out(late_car, seconds, results):
    from policies.registry import MODEL_FOLDER
    from policy_training.glide.calibrating import serve
    from policy_training.glide.networks import Scale
    from policy_training.glide.pairs import Draw, play
    from sim_bridge.options import Options

    model, scale = (MODEL_FOLDER / "glide.onnx").read_bytes(), Scale.unknown()
    draw = Draw(late_car, 1, (Options(end=seconds),))
    assert len(serve(draw, model)) == results
    assert len(play(draw, model, (scale.mean, scale.spread))) == results


def test_a_training_in_which_nobody_ever_departs_says_so(late_car, tmp_path):
    from policy_training.checkpoints import Plan
    from policy_training.glide.training import GlideTrainer
    from sim_bridge.workers import workers_at

    plan = Plan(policy="glide", scenario=late_car, seed=0, episodes=1, seconds=45)
    with pytest.raises(InputError, match="none departed"):
        GlideTrainer(plan, tmp_path / "glide.onnx").train(workers_at(None, 1), resume=False)


def test_it_trains_on_a_users_scenario_and_resumes_to_the_same_model(quick, tmp_path, monkeypatch):
    from policy_training.checkpoints import Plan
    from policy_training.glide import training
    from policy_training.glide.training import GlideTrainer
    from sim_bridge.scenarios import load_scenario
    from sim_bridge.workers import workers_at

    monkeypatch.setattr(training, "EPISODES_PER_CHECK", 1)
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


def inputs(**given):
    return Inputs(*[0.0] * len(Inputs._fields))._replace(**given)


def before_and_after(promises, rows):
    """What an untrained model answers, without and with the correction that the promises give."""
    from policies.onnx.model import Model
    from policy_training.checkpoints import Plan
    from policy_training.glide.calibrating import Promise, fit_corrections
    from policy_training.glide.networks import GlideNetworks, Scale
    from policy_training.glide.training import GlideTrainer

    scale = Scale.unknown()._replace(spread=np.ones(len(Inputs._fields), np.float32))
    networks, card = GlideNetworks.untrained(scale), GlideTrainer(Plan(policy="glide"), Path("x")).card()
    corrections = fit_corrections([Promise(*each) for each in promises], scale)
    return (
        Model(networks.export(card, each)).run(np.array(rows, np.float32)) for each in (None, corrections)
    )


@pytest.mark.parametrize("kind", range(4))
def test_each_kind_of_advice_is_corrected_by_itself_in_the_models_file(kind):
    def truth(stated, ahead):
        return 1 / (1 + np.exp(-0.7 * np.log(stated / (1 - stated)) + 0.8 + 0.3 * ahead))

    rows = [inputs(slowed=slowed, experience=known, ahead=2) for slowed in (0, 1) for known in (0, 0.7)]
    chance = np.random.default_rng(0)
    drivers = zip(chance.uniform(0.2, 0.99, 100_000), chance.uniform(-3, 3, 100_000), strict=True)
    promises = [
        (rows[kind]._replace(ahead=ahead), stated, chance.random() < truth(stated, ahead))
        for stated, ahead in drivers
    ]
    expected, found = before_and_after(promises, rows)
    assert found[kind, 5] == pytest.approx(truth(expected[kind, 5], ahead=2), abs=0.01)
    expected[kind, 5] = found[kind, 5]
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("forecasts", [[], [(1.0, True)] * 5, [(0.9, True)] * 9 + [(0.9, False)]])
def test_few_drivers_hardly_correct_it(forecasts):
    expected, found = before_and_after([(inputs(ahead=1), *each) for each in forecasts], [inputs(ahead=1)])
    assert found == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("name", ["test", "test-real", "validation"])
def test_the_sets_that_are_kept_for_scoring_are_refused(name):
    from policy_training.glide.draws import Draws

    with pytest.raises(InputError, match="kept for scoring"):
        Draws([name], 0, 600)


def test_a_checkpoint_with_other_inputs_is_refused(tmp_path):
    from policy_training.checkpoints import Header, Plan, Point, save_checkpoint
    from policy_training.glide.training import GlideTrainer

    plan, point = Plan(policy="glide"), Point(decisions=1, score=0.0, withheld=None)
    state = {"0.0.acts": np.zeros((1, LEAST_INPUTS + 4), np.float32)}
    save_checkpoint(tmp_path / "mine.checkpoint", Header(plan=plan, curve=[point]), state)
    with pytest.raises(InputError, match="other inputs"):
        GlideTrainer(plan, tmp_path / "mine.onnx").restore()

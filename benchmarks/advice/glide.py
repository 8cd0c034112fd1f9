"""The figures in docs/results/glide.md."""

import os
from collections.abc import Iterator
from pathlib import Path

from benchmarks.advice.population import TEST_SEEDS
from benchmarks.markdown import real_test_set, table
from sim_bridge.cache import cache_root
from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario
from sim_bridge.scenarios.population.sets import DISTRICTS
from sim_bridge.study.comparison import DEVICE_TUNED, Arm, Study, compare, compare_many
from sim_bridge.study.measures import signed
from sim_bridge.study.runner import Runner
from sim_bridge.study.survey import HEADLINE, Survey, change_in
from sim_bridge.workers import workers_at

GLIDE = Arm("glide", 1.0)
CASE = ("Network", "Conditions", "Connected")
CHANGES = ("Fuel", "Travel time", "Stops")
PLAIN = {"road": 900, "long-cycle": 900, "crossroads": 600}  # With their seconds of demand.
SHARED_LANE = Path(__file__).parents[2] / "tests" / "cases" / "shared-lane" / "x.sumocfg"
DISTRICT_SEEDS, DISTRICT_SECONDS = 3, 900
FURTHER_SEEDS = 48


def _changes(study: Study, arm: Arm) -> list[object]:
    return [study.difference(arm, measure) for measure in HEADLINE]


def figure_networks(runner: Runner) -> str:
    rows = []
    for name, seconds in PLAIN.items():
        options = Options(end=seconds)
        study = compare(load_scenario(name), options=options, peers=(DEVICE_TUNED,), runner=runner)
        rows.append([f"`{name}`", "**`glide`**", *_changes(study, GLIDE)])
        rows.append(["", "SUMO's device", *_changes(study, Arm(DEVICE_TUNED, 1.0))])
    return table(["Network", "Advice", *CHANGES], rows)


def _district_cases(runner: Runner) -> Iterator[tuple[list[str], Study, Arm]]:
    """Each comes with its cells under `CASE`."""
    plans = [
        (name, name, conditions, DISTRICT_SECONDS, DISTRICT_SEEDS)
        for name in DISTRICTS
        for conditions in ("street", "ideal")
    ]
    plans += [
        ("shared-lane", str(SHARED_LANE), "street", 900, 5),
        ("crossroads-oversaturated", "crossroads-oversaturated", "street", 300, DISTRICT_SEEDS),
    ]
    for title, name, conditions, seconds, seeds in plans:
        options = Options.under(conditions, end=seconds)
        study = compare(load_scenario(name), ["glide"], (0.25, 1.0), seeds, options, peers=(), runner=runner)
        for arm in study.arms:
            yield [f"`{title}`", conditions, f"{arm.share:.0%}"], study, arm


def figure_districts(runner: Runner) -> str:
    if not os.environ.get("RSU_TEST_DATA"):
        return ""
    rows = [
        [*case, *_changes(study, arm), f"{study.mean(arm, 'stood_at_red'):.1%}"]
        for case, study, arm in _district_cases(runner)
    ]
    return table([*CASE, *CHANGES, "Stood at red"], rows)


def figure_districts_worst(runner: Runner) -> str:
    """The case that loses most time, on further seeds, to tell a fault from bad luck."""
    if not os.environ.get("RSU_TEST_DATA"):
        return ""
    case, study, arm = max(_district_cases(runner), key=lambda each: change_in(*each[1:], "travel_time"))
    plan = study.scenario, [arm.name], [arm.share], FURTHER_SEEDS, study.options
    again = compare(*plan, peers=(), runner=runner, first_seed=max(study.seeds) + 1)
    return table([*CASE, *CHANGES], [[*case, *_changes(again, arm)]])


def figure_what_is_learned(runner: Runner) -> str:
    """It needs the `train` extra, for the untrained model."""
    if not (scenarios := real_test_set()):
        return ""
    from policy_training.checkpoints import Plan
    from policy_training.glide.training import GlideTrainer

    untrained = cache_root() / "untrained.onnx"
    GlideTrainer(Plan(policy="glide", episodes=0), untrained).train(workers_at(), resume=False)
    titles = {"glide": "**`glide`**", "coast": "The rule `coast`", untrained.name: "`glide`, untrained"}
    rivals = {"coast": "the rule", untrained.name: "untrained"}
    options, policies = Options.under("street"), ["glide", "coast", str(untrained)]
    survey = Survey(compare_many(scenarios, policies, [1.0], TEST_SEEDS, options, peers=(), runner=runner))
    rows = []
    for arm in survey.arms:
        spreads = (survey.spread(arm, measure) for measure in HEADLINE)
        changes = (signed(each.mean, each.margin) for each in spreads)
        worst = signed(survey.spread(arm, "travel_time").worst)
        rows.append([titles[arm.name], *changes, worst, f"{survey.mean(arm, 'stood_at_red'):.1%}"])
    for arm in survey.arms[1:]:
        leads = (survey.lead(GLIDE, arm, measure) for measure in HEADLINE)
        changes = (signed(each.mean, each.margin) for each in leads)
        rows.append([f"`glide` minus {rivals[arm.name]}", *changes, "", ""])
    return table(["Advice", *CHANGES, "Worst travel time", "Stood at red"], rows)

"""The papers' policies served as advice in SUMO. Models that are not shipped need the `train` extra."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.advice.paper_models import SEEDS, TRAINING_SEEDS, trained
from benchmarks.advice.paper_trials import AdviceMeter, MotionMeter, ShockWaveMeter, Trial
from benchmarks.markdown import real_test_set, table
from policies.registry import MODEL_FOLDER, MODEL_NAMES, POLICY_NAMES, load_policy
from policy_training.tasks.platoon_safety import SITE
from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario
from sim_bridge.scoring.outcome import Group, Scores
from sim_bridge.study.comparison import compare_many
from sim_bridge.study.measures import Difference, mean, signed
from sim_bridge.study.runner import Runner
from sim_bridge.study.survey import HEADLINE, Survey

FEW_SEEDS = SEEDS[:10]  # For the long runs.
PAPERS = ("q-emission", "q-fuzzy", "af-glosa", "mg-drl", "platoon-safety")
Q_ROAD, NO_FEED = "long-cycle:exit_length=150", Options(connected=0.25, feed="none", end=1800)


@dataclass(frozen=True)
class Column:
    title: str
    measure: str
    decimals: int
    group: Group = "all"


def _runs(runner: Runner, trials: Sequence[Trial], advice: str | Path | None) -> list[dict[Group, Scores]]:
    jobs = [replace(trial, advice=advice and str(advice)) for trial in trials]
    results = runner.results(jobs, Path(str(advice)).name)
    return [result.groups[trials[0].options.connected] for result in results]


def _values(runs: Sequence[dict[Group, Scores]], column: Column) -> list[float]:
    return [run[column.group].get(column.measure, math.nan) for run in runs]


def _compare(
    runner: Runner, trials: Sequence[Trial], rows: Mapping[str, str | Path], columns: Sequence[Column]
) -> str:
    """Each cell is the mean and, in brackets, the paired change from no advice with its 95% interval."""
    unadvised = _runs(runner, trials, None)
    lines = [["No advice", *(f"{mean(_values(unadvised, each)):.{each.decimals}f}" for each in columns), "–"]]
    for title, row in rows.items():
        runs = _runs(runner, trials, row)
        changes = [Difference.paired(_values(unadvised, each), _values(runs, each)) for each in columns]
        cells = [
            f"{change.after:.{each.decimals}f} ({change})"
            for each, change in zip(columns, changes, strict=True)
        ]
        guard = [
            100 * mean([run["all"][name] for run in runs]) for name in ("guard_corrected", "guard_withheld")
        ]
        lines.append([title, *cells, "–" if math.isnan(guard[0]) else "{:.0f}%, {:.0f}%".format(*guard)])
    trips = sum(run[columns[0].group]["trips"] for run in unadvised)
    head = [
        f"{len(trials)} seeds, {trips:.0f} trips",
        *(each.title for each in columns),
        "Guard corrected, withheld",
    ]
    return table(head, lines)


def _trials(
    scenario: str | Callable[[int], str], seeds: Sequence[int], options: Options, **more: object
) -> list[Trial]:
    named = scenario if callable(scenario) else lambda _: scenario
    return [Trial(load_scenario(named(seed)), seed, options, **more) for seed in seeds]


def _shipped(*names: str) -> dict[str, str]:
    return {f"`{name}`": name for name in names}


def figure_q_learning(runner: Runner) -> str:
    trials = _trials(Q_ROAD, FEW_SEEDS, NO_FEED, meter=MotionMeter, warm_up=1080)
    columns = [
        Column("Fuzzy reward", "fuzzy", 3, "connected"),
        Column("Panis CO₂ (g)", "panis", 1, "connected"),
        Column("Stops", "stops", 2, "connected"),
        Column("Travel time, all (s)", "travel_time", 1),
    ]
    return _compare(runner, trials, _shipped("q-fuzzy", "q-emission"), columns)


def figure_af_glosa(runner: Runner) -> str:
    trials = _trials("short-cycle", SEEDS, Options(connected=0.25, end=120), meter=AdviceMeter)
    rows = {"Plain PPO, seed 0": trained("l-glosa")}
    rows |= {f"`af-glosa`, seed {seed}": trained("af-glosa", seed) for seed in TRAINING_SEEDS}
    columns = [
        Column("New speeds", "new_speeds", 1, "connected"),
        Column("Stops", "stops", 2, "connected"),
        Column("Fuel (g/km)", "fuel", 1, "connected"),
        Column("Travel time (s)", "travel_time", 1, "connected"),
    ]
    return _compare(runner, trials, rows, columns)


def figure_mg_drl(runner: Runner) -> str:
    options = Options(end=240, drain=700)
    trials = _trials(
        lambda seed: f"corridor:green_share=0.33,layout={seed}", FEW_SEEDS, options, meter=MotionMeter
    )
    columns = [
        Column("Battery (kWh)", "battery", 3),
        Column("By SUMO's model (Wh/km)", "energy", 1),
        Column("Idling (% of time)", "idling", 1),
        Column("Travel time (s)", "travel_time", 0),
    ]
    return _compare(runner, trials, _shipped("mg-drl"), columns)


def figure_platoon_safety(runner: Runner) -> str:
    options, site = (
        Options(end=2 * SITE.cycle, conflicts=True),
        f"crossroads:flow=3265,length=300,cycle={SITE.cycle}",
    )
    columns = [
        Column("Shock-wave area (km·s)", "area", 2),
        Column("Modelled conflicts a vehicle", "expected_conflicts", 3),
        Column("Measured conflicts a vehicle", "rear_end_conflicts", 3),
        Column("Travel time (s)", "travel_time", 1),
    ]
    return _compare(
        runner, _trials(site, FEW_SEEDS, options, meter=ShockWaveMeter), _shipped("platoon-safety"), columns
    )


def figure_unseen_road(runner: Runner) -> str:
    trials = _trials("road:cycle=77,green=35,exit_length=150", SEEDS, Options(end=231, noise=2))
    columns = [
        Column("Stops", "stops", 2),
        Column("Fuel (g/km)", "fuel", 1),
        Column("Travel time (s)", "travel_time", 1),
    ]
    return _compare(runner, trials, _shipped(*PAPERS), columns)


def figure_all_policies(runner: Runner) -> str:
    if not (scenarios := real_test_set()):
        return ""
    policies, options = [name for name in POLICY_NAMES if name != "silent"], Options.under("street")
    survey = Survey(compare_many(scenarios, policies, [0.25], options=options, runner=runner))
    rows = [
        [
            "SUMO's device" if arm.is_peer else f"`{arm.name}`",
            *(signed(each.mean, each.margin) for each in (survey.spread(arm, name) for name in HEADLINE)),
            f"{survey.harmed(arm):.0%}",
        ]
        for arm in survey.arms
    ]
    return table([f"{len(scenarios)} sites", "Fuel", "Travel time", "Stops", "Sites harmed"], rows)


def figure_shipped_models(_: Runner) -> str:
    rows = []
    for name in MODEL_NAMES:
        training, size = load_policy(name).card()["training"], (MODEL_FOLDER / f"{name}.onnx").stat().st_size
        rows.append([f"`{training['command']}`", f"{training['decisions']:,}", f"{size / 1000:.0f}"])
    return table(["Command", "Decisions learned from", "kB"], rows)

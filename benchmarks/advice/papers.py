"""The papers' tables in docs/results/. The untrained models need the `train` extra."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.advice.paper_trials import ElectricMeter, RewardMeter, ShockWaveMeter, Trial
from benchmarks.markdown import table
from policies.registry import MODEL_FOLDER, MODEL_NAMES, load_policy
from sim_bridge.cache import cache_root
from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario
from sim_bridge.scoring.outcome import Group, Scores
from sim_bridge.study.comparison import FIRST_SEED
from sim_bridge.study.measures import Difference, mean
from sim_bridge.study.runner import Runner
from sim_bridge.world.device import Device
from v2x_messages.files import write_atomically

SEEDS = range(FIRST_SEED, FIRST_SEED + 30)
CONTROL_SEEDS = 10  # For rows that are not the papers'.
PAPERS = ("q-emission", "q-fuzzy", "af-glosa", "mg-drl", "platoon-safety")
PLAIN_PPO = str(Path(__file__).parent / "models" / "l-glosa.onnx")


@dataclass(frozen=True)
class Column:
    title: str
    measure: str
    decimals: int
    group: Group = "all"


@dataclass(frozen=True)
class Row:
    """One kind of advice. `share` replaces the trial's connected share, and `seeds` keeps only so many."""

    advice: str | Device | None
    ablation: str = ""
    share: float | None = None
    seeds: int | None = None


GLIDE = Row("glide", seeds=CONTROL_SEEDS)


def _untrained(name: str, seeds: int | None = CONTROL_SEEDS) -> Row:
    from policy_training.checkpoints import Plan
    from policy_training.training import Trainer

    path = cache_root() / "untrained" / f"{name}.onnx"
    write_atomically(path, Trainer(Plan(policy=name, episodes=0)).export())
    return Row(str(path), seeds=seeds)


def _runs(runner: Runner, trials: Sequence[Trial], row: Row) -> list[dict[Group, Scores]]:
    share = row.share or trials[0].options.connected
    options = trials[0].options.model_copy(update={"connected": share})
    jobs = [replace(trial, options=options, advice=row.advice, ablation=row.ablation) for trial in trials]
    return [result.groups[share] for result in runner.results(jobs, Path(str(row.advice)).name)]


def _values(runs: Sequence[dict[Group, Scores]], column: Column) -> list[float]:
    return [run[column.group].get(column.measure, math.nan) for run in runs]


def _compare(
    runner: Runner, trials: Sequence[Trial], rows: Mapping[str, Row], columns: Sequence[Column]
) -> str:
    """Each cell is the mean and, in brackets, the paired change from no advice with its 95% interval."""
    unadvised = _runs(runner, trials, Row(None))
    lines = [["No advice", *(f"{mean(_values(unadvised, each)):.{each.decimals}f}" for each in columns), "–"]]
    for title, row in rows.items():
        runs = _runs(runner, trials[: row.seeds], row)
        changes = [
            Difference.paired(_values(unadvised[: row.seeds], each), _values(runs, each)) for each in columns
        ]
        cells = [
            f"{change.after:.{each.decimals}f} ({change})"
            for each, change in zip(columns, changes, strict=True)
        ]
        guard = [
            100 * mean([run["all"][name] for run in runs]) for name in ("guard_corrected", "guard_withheld")
        ]
        name = f"{title} ({len(runs)} seeds)" if len(runs) < len(trials) else title
        lines.append([name, *cells, "–" if math.isnan(guard[0]) else "{:.0f}%, {:.0f}%".format(*guard)])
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


def figure_q_learning(runner: Runner) -> str:
    options = Options(connected=0.25, feed="none", end=1800)
    trials = _trials("long-cycle:exit_length=150", SEEDS, options, meter=RewardMeter, warm_up=1080)
    rows = {
        "Untrained": _untrained("q-fuzzy"),
        "`q-fuzzy`": Row("q-fuzzy"),
        "`q-emission`": Row("q-emission"),
        "`glide`": GLIDE,
    }
    columns = [
        Column("Stops, all", "stops", 2),
        Column("Stops, connected", "stops", 2, "connected"),
        Column("Fuzzy reward, connected", "fuzzy", 3, "connected"),
        Column("Panis CO₂, connected (g)", "panis", 1, "connected"),
        Column("Travel time, all (s)", "travel_time", 1),
    ]
    return _compare(runner, trials, rows, columns)


def figure_af_glosa(runner: Runner) -> str:
    rows = {
        "SUMO's device (S-GLOSA)": Row(Device()),
        "Untrained": _untrained("af-glosa", seeds=None),
        "Plain PPO (L-GLOSA)": Row(PLAIN_PPO),
        "`af-glosa`": Row("af-glosa"),
        "`glide`": Row("glide"),
    }
    columns = [
        Column(title, measure, decimals, "connected")
        for title, measure, decimals in (
            ("Stops", "stops", 2),
            ("Waiting (s)", "waiting", 1),
            ("Fuel (g/km)", "fuel", 1),
            ("Travel time (s)", "travel_time", 1),
        )
    ]
    tables = []
    for flow, share, seconds in ((300, 0.25, 240), (1200, 0.1, 160), (2700, 0.1, 120)):
        trials = _trials(f"short-cycle:flow={flow},length=320", SEEDS, Options(connected=share, end=seconds))
        tables.append(f"**{flow} veh/h, {share:.0%} connected**\n\n{_compare(runner, trials, rows, columns)}")
    return "\n\n".join(tables)


def figure_mg_drl(runner: Runner) -> str:
    options = Options(end=360, drain=700)
    trials = _trials(
        lambda seed: f"corridor:green_share=0.33,layout={seed}", SEEDS, options, meter=ElectricMeter
    )
    rows = {
        "Untrained": _untrained("mg-drl"),
        "G-IDM": Row("mg-drl", "g-idm"),
        "G-DRL": Row("mg-drl", "g-drl"),
        "`mg-drl`": Row("mg-drl"),
        "`glide`": GLIDE,
    }
    columns = [
        Column("Battery (kWh)", "battery", 3, "connected"),
        Column("By SUMO's model (Wh/km)", "energy", 1, "connected"),
        Column("Idling (% of time)", "idling", 1, "connected"),
        Column("Travel time (s)", "travel_time", 0, "connected"),
    ]
    return _compare(runner, trials, rows, columns)


CONFLICT_COLUMNS = [
    Column("Modelled conflicts a vehicle", "expected_conflicts", 3),
    Column("Shock-wave area (km·s)", "area", 2),
    Column("Measured conflicts a vehicle", "rear_end_conflicts", 3),
    Column("Stops", "stops", 2),
    Column("Travel time (s)", "travel_time", 1),
]


def figure_platoon_safety(runner: Runner) -> str:
    options = Options(end=270, conflicts=True)
    trials = _trials("crossroads:flow=3300,length=300", SEEDS, options, meter=ShockWaveMeter)
    rows = {
        "Untrained": _untrained("platoon-safety"),
        "The gate with a constant 30 km/h": Row("platoon-safety", "always-30", seeds=CONTROL_SEEDS),
        "`platoon-safety`": Row("platoon-safety"),
        "25% connected": Row("platoon-safety", share=0.25),
        "10% connected": Row("platoon-safety", share=0.1),
        "`glide`": GLIDE,
    }
    return _compare(runner, trials, rows, CONFLICT_COLUMNS)


def figure_platoon_safety_second_site(runner: Runner) -> str:
    options = Options(end=270, conflicts=True)
    trials = _trials("crossroads-narrow:flow=2400,length=300", SEEDS, options, meter=ShockWaveMeter)
    return _compare(runner, trials, {"`platoon-safety`": Row("platoon-safety")}, CONFLICT_COLUMNS)


def figure_unseen_road(runner: Runner) -> str:
    trials = _trials("road:cycle=77,green=35,exit_length=150", SEEDS[:8], Options(end=385, noise=2))
    rows = {"`glide`": Row("glide")}
    for name in PAPERS:
        rows |= {f"`{name}`": Row(name), f"{name}, untrained": _untrained(name)}
    columns = [
        Column("Stops", "stops", 2),
        Column("Fuel (g/km)", "fuel", 1),
        Column("Travel time (s)", "travel_time", 1),
    ]
    return _compare(runner, trials, rows, columns)


def figure_shipped_models(_: Runner) -> str:
    rows = []
    for name in MODEL_NAMES:
        training, size = load_policy(name).card()["training"], (MODEL_FOLDER / f"{name}.onnx").stat().st_size
        rows.append([f"`{training['command']}`", f"{training['decisions']:,}", f"{size / 1000:.0f}"])
    return table(["Command", "Decisions learned from", "kB"], rows)

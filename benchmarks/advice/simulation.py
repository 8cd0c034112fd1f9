"""The figures in docs/results/simulation.md, and the time-space diagram."""

from benchmarks.markdown import IMAGES, table
from sim_bridge.bridge.local_service import local_service
from sim_bridge.bridge.play import Player
from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario
from sim_bridge.scoring.outcome import Scores
from sim_bridge.study.comparison import DEVICE_DEFAULT, FIRST_SEED, NO_ADVICE, Arm, compare
from sim_bridge.study.jobs import Job
from sim_bridge.study.measures import Difference, mean
from sim_bridge.study.pictures import time_space
from sim_bridge.study.reference import reference_for
from sim_bridge.study.runner import Runner
from v2x_messages.files import write_atomically

SEEDS = range(FIRST_SEED, FIRST_SEED + 5)


def _unadvised(runner: Runner, name: str, options: Options) -> list[Scores]:
    jobs = [Job(load_scenario(name), seed, options) for seed in SEEDS]
    return [result.groups[1.0]["all"] for result in runner.results(jobs, name)]


def _spread(values: list[float], decimals: int) -> str:
    margin = Difference.paired([0.0] * len(values), values).margin
    return f"{mean(values):.{decimals}f} ±{margin:.{decimals}f}"


def figure_unadvised_short_cycle(runner: Runner) -> str:
    def ours(name: str, seconds: float) -> list[str]:
        runs = _unadvised(runner, name, Options(end=seconds))
        stops, waiting = ([run[key] for run in runs] for key in ("stops", "waiting"))
        return [
            _spread(stops, 2),
            _spread(waiting, 1),
            _spread([run["fuel"] * run["distance"] for run in runs], 1),
        ]

    paper = {
        300: ("0.80", 7.58, 81.2),
        1200: ("0.80", 5.75, 79.9),
        2700: ("0.71", 6.11, 81.0),
    }  # Its Table V.
    rows: list[list[object]] = []
    for flow, theirs in paper.items():
        rows.append([f"Paper, {flow} veh/h", *theirs])
        rows.append(
            [f"`short-cycle:flow={flow}`", *ours(f"short-cycle:flow={flow}", 1800 if flow == 300 else 600)]
        )
    one_lane = "road:cycle=30,green=8,yellow=2,limit=11,flow=100,emission_class=HBEFA3/PC_G_EU4"
    rows.append(["One lane at 100 veh/h, with 20 s of red in 30", *ours(one_lane, 3600)])
    return table(["", "Stops", "Waiting (s)", "Fuel (g)"], rows)


def figure_unadvised_corridor(runner: Runner) -> str:
    rows: list[list[object]] = [["Paper (IDM, its Table 5)", 0.68, 381, 13.35]]
    for name in ("corridor", "corridor:green_share=0.33"):
        seeds = range(FIRST_SEED, FIRST_SEED + 10)
        jobs = [Job(load_scenario(name, layout=seed), seed, Options(end=900)) for seed in seeds]
        runs = [result.groups[1.0]["all"] for result in runner.results(jobs, name)]
        energy = [run["energy"] * run["distance"] / 1000 for run in runs]
        idling = [100 * run["waiting"] / run["travel_time"] for run in runs]
        rows.append(
            [
                f"`{name}`",
                _spread(energy, 2),
                _spread([run["travel_time"] for run in runs], 0),
                _spread(idling, 1),
            ]
        )
    return table(["", "Energy (kWh)", "Travel time (s)", "Idling (% of time)"], rows)


def figure_unadvised_others(runner: Runner) -> str:
    names = [
        "long-cycle",
        "crossroads:flow=2343",
        "crossroads:flow=4186",
        "crossroads-narrow",
        "crossroads-narrow:flow=3354",
    ]
    columns = {"stops": 2, "waiting": 1, "travel_time": 0, "fuel": 1, "rear_end_conflicts": 2}
    rows = []
    for name in names:
        runs = _unadvised(runner, name, Options(end=450, conflicts=True))
        rows.append(
            [f"`{name}`", *(_spread([run[key] for run in runs], digits) for key, digits in columns.items())]
        )
    return table(
        ["Scenario", "Stops", "Waiting (s)", "Travel time (s)", "Fuel (g/km)", "Rear-end conflicts a trip"],
        rows,
    )


def figure_peers(runner: Runner) -> str:
    rows = []
    for name in ("road", "long-cycle", "short-cycle", "crossroads"):
        study = compare(
            load_scenario(name), [], seeds=len(SEEDS), options=Options(end=600, traces=True), runner=runner
        )
        reference, tuned = reference_for(study), study.tuned
        assert reference and tuned
        settings = f"{tuned.range:g} m, {tuned.add_switchtime:+g} s".replace("-", "−")
        default = study.difference(Arm(DEVICE_DEFAULT, 1), "fuel")
        rows.append([f"`{name}`", default, settings, f"−{-reference.percent:.1f}%"])
    return table(["Scenario", "Defaults: fuel", "Tuned to", "Lone-car reference: fuel"], rows)


def figure_closed_loop(runner: Runner) -> str:
    scenario, options = load_scenario("road"), Options(end=900, noise=2, send_turn=False)
    before, rows = _unadvised(runner, "road", options), []
    for wire in ("JSON", "ETSI UPER"):
        after = []
        for seed in SEEDS:
            with local_service(scenario.site, "glide", "ticks") as local:
                outcome = Player(scenario, options, local.broker, local.service, wire != "JSON").in_lockstep(
                    seed
                )
            assert outcome
            after.append(outcome.scores())
        changes = [
            Difference.paired([run[key] for run in before], [run[key] for run in after])
            for key in ("stops", "fuel", "travel_time")
        ]
        rows.append([wire, *changes, f"{mean([run['met_red'] for run in after]):.1%}"])
    return table(["Sent as", "Stops", "Fuel", "Travel time", "Followed advice and met red"], rows)


def figure_time_space(runner: Runner) -> str:
    study = compare(
        load_scenario("long-cycle"), seeds=1, options=Options(end=600, traces=True), peers=(), runner=runner
    )
    before, after = (study.results(Arm(name, 1))[0].diagrams["J1"] for name in (NO_ADVICE, "glide"))
    write_atomically(IMAGES / "time-space.png", time_space({"Without advice": before, "With glide": after}))
    return "![Vehicles stand at red without advice, and roll up to the green with it](../img/time-space.png)"

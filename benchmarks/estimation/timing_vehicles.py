"""Timing with no feed, in SUMO, with advice switched on throughout.

python -m benchmarks.estimation.timing_vehicles road|change|drift [--seeds N]
python -m benchmarks.estimation.timing_vehicles network SCENARIO [--seeds N]
"""

import argparse
import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from benchmarks.estimation.timing_paper import paper_plan
from benchmarks.estimation.timing_recording import USABLE, Recording, Scored, record, score
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from sim_bridge.scoring.outcome import Outcome
from sim_bridge.world.simulation import World

LEARNING = 1800
END = 3000
CYCLES = (40, 60, 90, 120, 150)
# Cycle and green after the change, and how late the new plan's first green starts. Before: 60 s and 30 s.
CHANGES = {
    "cycle 80 s": (80, 40, 0),
    "20 s later": (60, 30, 20),
    "8 s later": (60, 30, 8),
    "green 18 s": (60, 18, 0),
}


def no_feed(connected: float, end: float, drain: float = 300) -> Options:
    return Options(feed="none", connected=connected, end=end, drain=drain)


def percentile_90(values: Sequence[float], weights: Sequence[int] | None = None) -> float:
    return float(np.quantile(np.abs(values), 0.9, weights=weights, method="inverted_cdf"))


def describe(greens: list[Scored]) -> str:
    """Greens count by the traffic of their group."""

    def mean(chosen: list[Scored], values: list[float]) -> float:
        return fmean(values, [green.weight for green in chosen]) if chosen else math.nan

    known = [green for green in greens if math.isfinite(green.start_error)]
    usable = [green for green in greens if green.confidence >= USABLE]
    sure = [green for green in greens if green.confidence >= 0.9]
    error = percentile_90([g.start_error for g in known], [g.weight for g in known]) if known else math.nan
    return (
        f"forecast {mean(greens, [math.isfinite(g.start_error) for g in greens]):.0%}, "
        f"start p90 {error:.1f} s, "
        f"promised {mean(usable, [g.promised_share for g in usable]):.0%} of the green, "
        f"kept {mean(usable, [g.kept for g in usable]):.1%}, "
        f"at 0.9 or more {mean(sure, [g.kept for g in sure]):.1%} of {len(sure)}"
    )


def effect(pairs: list[tuple[Outcome, Outcome]]) -> str:
    """Over all vehicles due after the time for learning, with a 95% bootstrap interval over the runs."""
    late = [[[t for t in out.trips if t.due >= out.begin + LEARNING] for out in pair] for pair in pairs]
    stops = np.array([[sum(t.stops for t in trips) for trips in pair] for pair in late])
    times = np.array([[sum(t.duration + t.entry_delay for t in trips) for trips in pair] for pair in late])
    drawn = stops[np.random.default_rng(0).integers(len(pairs), size=(2000, len(pairs)))].sum(axis=1)
    low, high = np.quantile(drawn[:, 1] / drawn[:, 0] - 1, [0.025, 0.975])
    interval = f" ({low:+.0%} to {high:+.0%})" if len(pairs) > 2 else ""
    change = [measure[:, 1].sum() / measure[:, 0].sum() - 1 for measure in (stops, times)]
    return f"stops {change[0]:+.0%}{interval}, travel time {change[1]:+.1%}"


def paper_errors(recording: Recording, cycle: float, start: float) -> tuple[float, float]:
    """The paper's errors in the cycle, and in the first green after the time for learning."""
    evidence = [each for second in recording.evidence[:LEARNING] for each in second]
    plan = paper_plan(evidence, recording.first, LEARNING)
    if plan is None:
        return math.inf, math.inf
    true_start = start + math.ceil((LEARNING - start) / cycle) * cycle
    offset = next(iter(plan.greens.values()))[0] - true_start
    return plan.cycle - cycle, (offset + plan.cycle / 2) % plan.cycle - plan.cycle / 2


def road(seeds: range, policy: str) -> None:
    everything: dict[float, list[tuple[Outcome, Outcome]]] = {0.25: [], 0.1: []}
    for cycle in CYCLES:
        scenario = load_scenario("road", cycle=cycle, green=cycle / 2, offset=7)
        baselines = [run(scenario, seed, no_feed(0, END)) for seed in seeds]
        for connected, all_pairs in everything.items():
            pairs, errors, greens, paper = [], [], [], []
            for seed, baseline in zip(seeds, baselines, strict=True):
                outcome, (recording,) = record(scenario, seed, no_feed(connected, END), policy)
                believed, scored = score(recording, LEARNING, END - cycle)
                pairs.append((baseline, outcome))
                errors.append(math.inf if believed is None else abs(believed - cycle))
                greens += scored
                paper.append(paper_errors(recording, cycle, 7))
            all_pairs += pairs
            print(
                f"cycle {cycle}, {connected:.0%}: cycle within 1 s in {sum(e <= 1 for e in errors)} of "
                f"{len(seeds)}, unknown in {errors.count(math.inf)}; {describe(greens)}; {effect(pairs)}\n"
                f"    the paper's method: cycle within 1 s in {sum(abs(e) <= 1 for e, _ in paper)}, "
                f"start within 3 s in {sum(abs(e) <= 3 for _, e in paper)}",
                flush=True,
            )
    for connected, pairs in everything.items():
        print(f"all cycles, {connected:.0%}: {effect(pairs)}")


def network(name: str, seeds: range, policy: str) -> None:
    scenario = load_scenario(name)
    pairs, results = [], []
    for seed in seeds:
        outcome, recordings = record(scenario, seed, no_feed(0.25, END), policy)
        pairs.append((run(scenario, seed, no_feed(0, END)), outcome))
        results.append([score(recording, LEARNING, END - 150) for recording in recordings])
    for node, runs in zip(scenario.site.intersections, zip(*results, strict=True), strict=True):
        cycles = [cycle and round(cycle, 1) for cycle, _ in runs]
        print(f"{node.id}: cycle {cycles}; {describe([green for _, greens in runs for green in greens])}")
    print(
        f"all: {describe([g for nodes in results for _, greens in nodes for g in greens])}; {effect(pairs)}"
    )


def change(seeds: range, policy: str) -> None:
    """A forecast is wrong if the guard would act on it, and its promised window is not all green."""
    scenario = load_scenario("road", cycle=60, green=30)
    for name, (cycle, length, late) in CHANGES.items():

        def switch(world: World, cycle: int = cycle, length: int = length, late: int = late) -> None:
            if world.time >= LEARNING:
                phase = (world.time - LEARNING - late) % cycle
                on = world.time >= LEARNING + late
                state = "G" if on and phase < length else "y" if on and phase < length + 3 else "r"
                world.sumo.trafficlight.setRedYellowGreenState("J1", state)

        wrong_for, relearned, late_reds, followed = [], [], 0, 0
        for seed in seeds:
            outcome, (recording,) = record(scenario, seed, no_feed(0.25, LEARNING + 1200, 0), policy, switch)
            later = [each for each in outcome.passages if each.start > LEARNING + 2 * cycle]
            late_reds += sum(each.advice.unwarned for each in later)
            followed += sum(each.advice.followed for each in later)
            truth, last_wrong, last_silent = recording.green(1), LEARNING, LEARNING
            for second, timing in recording.replay():
                usable = [green for green in timing.forecast(1).greens[:2] if green.confidence >= USABLE]
                if second >= LEARNING and not usable:
                    last_silent = second
                elif second >= LEARNING and not all(recording.is_kept(g, truth, second) for g in usable):
                    last_wrong = second
            wrong_for.append(round((last_wrong - LEARNING) / cycle, 1))
            relearned.append(round((max(last_silent, last_wrong) - LEARNING) / 60))
        print(
            f"{name}: wrong for {sorted(wrong_for)} cycles; right again after {sorted(relearned)} min; "
            f"after two cycles {late_reds} of {followed} that followed advice were led to a red",
            flush=True,
        )


def drift(seeds: range, policy: str) -> None:
    """With every vehicle advised, nearly all that the estimator sees echoes its own forecast."""
    hours = 3
    scenario = load_scenario("road", cycle=60, green=30, flow=400)
    for seed in seeds:
        _, (recording,) = record(scenario, seed, no_feed(1.0, hours * 3600, 0), policy)
        _, greens = score(recording, 600, hours * 3600 - 60)
        for hour in range(hours):
            print(
                f"seed {seed}, hour {hour + 1}: {describe([g for g in greens if g.second // 3600 == hour])}"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["road", "change", "drift", "network"])
    parser.add_argument("scenario", nargs="?", default="crossroads")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--policy", default="glide")
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    if given.study == "network":
        network(given.scenario, seeds, given.policy)
    else:
        {"road": road, "change": change, "drift": drift}[given.study](seeds, given.policy)


if __name__ == "__main__":
    main()

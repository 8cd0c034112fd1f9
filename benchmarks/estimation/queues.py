"""Queue estimates against SUMO's truth, and the learned rate under advice.

python -m benchmarks.estimation.queues
"""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from benchmarks.markdown import table
from policies import Advisor
from sim_bridge.options import Options
from sim_bridge.run import drive
from sim_bridge.scenarios import Scenario, load_scenario
from sim_bridge.world.fleet import Vehicle, is_chosen
from sim_bridge.world.simulation import World
from state_estimation.risk import shockwave_area
from state_estimation.tracking.tracks import TRACK
from state_estimation.traffic import Traffic
from v2x_messages.inbound import DetectorReport, Report, SignalReport, VehicleReport

SEEDS = range(1000, 1004)
SECONDS = 3600
LANE = "in_0"
# The connected share, and whether loops report.
CASES = [(0.1, False), (0.25, False), (0.5, False), (0.1, True), (0.25, True)]


@dataclass
class Step:
    now: float
    reports: list[Report]
    red: bool
    rears: dict[str, float]  # Of the standing vehicles, in metres from the line.
    area: float


def record(scenario: Scenario, seed: int) -> list[Step]:
    """A run with no advice, in which everyone reports, so that any share can be drawn from it."""
    steps, red = [], False
    with World(scenario, seed, Options(drain=0), scored=False) as world:
        while not world.finished:
            world.step()
            reports = world.messages()
            for report in reports:
                if isinstance(report, SignalReport):
                    red = report.groups[0].events[0].state == "red"
            coming: list[Vehicle] = [vehicle for vehicle in world.vehicles.values() if vehicle.lane == LANE]
            rears = {each.id: each.distance + each.length for each in coming if each.speed < TRACK.halt_speed}
            area = shockwave_area((vehicle.speed for vehicle in coming), world.step_length)
            steps.append(Step(world.now, reports, red, rears, area))
    return steps


def replay(scenario: Scenario, steps: list[Step], seed: int, share: float, loops: bool) -> dict[str, float]:
    """One engine's errors, from a cold start."""
    names = {each.station_id for step in steps for each in step.reports if isinstance(each, VehicleReport)}
    connected = {name for name in names if is_chosen("connected", seed, name, share)}

    def is_heard(report: Report) -> bool:
        if isinstance(report, VehicleReport):
            return report.station_id in connected
        return loops or not isinstance(report, DetectorReport)

    traffic = Traffic(scenario.site)
    lane, rows, areas, area = traffic.lanes[LANE], [], [], 0.0
    for step in steps:
        traffic.update(filter(is_heard, step.reports), step.now)
        area += step.area
        if lane.cycle.area == 0 and lane.cycle.last and lane.cycle.last.end == step.now:
            areas.append((area, lane.cycle.last.area))
            area = 0.0
        if step.red:
            rule = max((rear for name, rear in step.rears.items() if name in connected), default=0.0)
            queue = lane.queues.queue
            rows.append((max(step.rears.values(), default=0.0), rule, queue.length, queue.sigma))
    truth, rule, length, sigma = np.array(rows).T
    true_area, estimated_area = np.array(areas[1:]).T
    return {
        "rule": np.abs(rule - truth).mean(),
        "ours": np.abs(length - truth).mean(),
        "bias": (length - truth).mean(),
        "covered": (np.abs(length - truth) <= 2 * sigma).mean(),
        "area": true_area.mean(),
        "area_error": np.abs(estimated_area - true_area).mean(),
    }


def queue_error() -> str:
    scenario = load_scenario("long-cycle", loops=True, duration=SECONDS)
    results = defaultdict(list)
    for seed in SEEDS:
        steps = record(scenario, seed)
        for share, loops in CASES:
            results[share, loops].append(replay(scenario, steps, seed, share, loops))
    rows = []
    for (share, loops), runs in results.items():
        mean = {name: fmean(run[name] for run in runs) for name in runs[0]}
        ratios = [run["ours"] / run["rule"] for run in runs]
        rows.append(
            [
                f"{share:.0%}{', loops' if loops else ''}",
                f"{mean['rule']:.1f}",
                f"{mean['ours']:.1f}",
                f"{mean['ours'] / mean['rule']:.2f} ({min(ratios):.2f}–{max(ratios):.2f})",
                f"{mean['bias']:+.1f}",
                f"{mean['covered']:.0%}",
                f"{mean['area_error']:.2f} of {mean['area']:.2f}",
            ]
        )
    head = [
        "Connected",
        "Rule, m",
        "Ours, m",
        "Ratio (seeds' range)",
        "Bias, m",
        "Within 2 sigma",
        "Area error, km·s",
    ]
    return table(head, rows)


def advised_rates(scenario: Scenario, seed: int, options: Options) -> tuple[float, list[float]]:
    """The true flow of unconnected vehicles, and the estimate in each quarter of the run, in veh/h."""
    advisor, estimates, crossed = Advisor(scenario.site, "glide"), [], []

    def note(world: World) -> None:
        estimates.append(sum(lane.queues.unseen_rate for lane in advisor.traffic.lanes.values()) * 3600)
        crossed.append(sum(bool(each.crossed) and not each.connected for each in world.vehicles.values()))

    with World(scenario, seed, options, scored=False) as world:
        drive(world, advisor, note)
        per_hour = fmean(crossed) * 3600 / world.step_length
    return per_hour, [part.mean() for part in np.array_split(estimates, 4)]


def rate_under_advice() -> str:
    road, crossroads = load_scenario("road", duration=SECONDS), load_scenario("crossroads", duration=1200)
    cases = [
        (road, 0.1, 0, 2),
        (road, 0.25, 0, 2),
        (road, 0.5, 0, 2),
        (crossroads, 0.25, 0, 1),
        (crossroads, 1, 3, 1),
    ]
    rows = []
    for scenario, share, noise, seeds in cases:
        options = Options(connected=share, noise=noise, drain=0)
        truths, quarters = zip(
            *(advised_rates(scenario, seed, options) for seed in SEEDS[:seeds]), strict=True
        )
        label = f"`{scenario.name}`, {share:.0%}{f', {noise} m noise' if noise else ''}"
        rows.append(
            [label, seeds, f"{fmean(truths):.0f}", *(f"{rate:.0f}" for rate in np.mean(quarters, axis=0))]
        )
    return table(["Run", "Seeds", "True veh/h", "First quarter", "Second", "Third", "Last"], rows)


if __name__ == "__main__":
    print(queue_error(), end="\n\n", flush=True)
    print(rate_under_advice())

"""Approaches cut to 60 m and learned again from traffic: python -m benchmarks.estimation.learned_approaches

Prints how far the learned centre lines are from the true lanes, and what advice gains on each site.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
from shapely import LineString
from shapely.ops import substring

from benchmarks.markdown import public_scenario, table
from policies import Advisor
from sim_bridge.options import Options
from sim_bridge.run import drive, run
from sim_bridge.scenarios import Scenario, load_scenario
from sim_bridge.world.simulation import World
from state_estimation.roads.graph import build_lanes
from v2x_messages.inbound import VehicleReport
from v2x_messages.site import Site
from v2x_messages.standards.map import lines
from v2x_messages.standards.map.extension import extend_approaches
from v2x_messages.standards.map.learning.approaches import learn_approaches

SIGNAL, FLOW = "gneJ5", 200  # Vehicles an hour on each approach.
MEASURES = {"fuel": "Fuel", "stops": "Stops", "travel_time": "Travel time"}
MAPPED, CHECKED = 60.0, 300.0
LEARNING_SEED, FIRST_SEED = 999, 1000


class Listener:
    """A roadside unit that only records."""

    def __init__(self):
        self.reports = []

    def ingest(self, report):
        if isinstance(report, VehicleReport):
            self.reports.append(report)

    def step(self, now):
        return []


def cut(site: Site) -> Site:
    """Like a real MAP: 60 m of each approach, the ways across the junction, and 60 m of each exit."""
    plane, kept = site.plane(), {}
    lanes = build_lanes(site)
    crossing = [way for lane in lanes if lane.at_stop_line for way in lane.successors]
    crossing += [way for lane in crossing for way in lane.successors if way.junction]
    exits = {way.beyond_junction() for way in crossing}
    for lane in lanes:
        line = LineString(lane.points)
        offset = min((route.offset for route in lane.routes), default=MAPPED)
        if offset < MAPPED - 1:
            line = substring(line, max(line.length - (MAPPED - offset), 0), line.length)
        elif lane in exits:
            line = substring(line, 0, MAPPED)
        elif lane not in crossing:
            continue
        shape = [plane.to_lat_lon(*point) for point in line.coords]
        changed = line.length < LineString(lane.points).length - 0.01
        kept[lane.spec.id] = lane.spec.model_copy(update={"shape": shape, "length": None} if changed else {})
    for lane in kept.values():
        lane.next = [name for name in lane.next if name in kept]
    return site.model_copy(update={"lanes": list(kept.values()), "detectors": []}, deep=True)


def errors(site: Site, true: Site) -> dict[str, tuple[float, float]]:
    """By approach: its length, and the largest distance of an added line from a true lane within 300 m."""
    found = {}
    true_lanes, lanes = build_lanes(true), build_lanes(site)
    for approach in (approach for node in site.intersections for approach in node.approaches):
        road = [lane.points @ (1, 1j) for lane in true_lanes if _leads_to(lane, approach.id)]
        longest = worst = 0.0
        for lane in lanes:
            for route in (route for route in lane.routes if route.approach.id == approach.id):
                longest = max(longest, route.offset + lane.length)
                if route.offset < CHECKED and _added(lane):
                    line = LineString(lane.points[::-1])
                    along = np.arange(0, min(line.length, CHECKED - route.offset))
                    points = np.array([complex(*line.interpolate(metres).coords[0]) for metres in along])
                    worst = max(worst, np.min([lines.gaps(points, list(way)) for way in road], axis=0).max())
        found[approach.id] = longest, worst
    return found


def _added(lane):
    return lane.spec.assumed or "_learned" in lane.spec.id


def _leads_to(lane, approach_id):
    return any(route.approach.id == approach_id for route in lane.routes)


def curved_junction(folder: Path) -> Scenario:
    """A signal in Wildau with two curved approaches, on fixed time, with traffic through it alone."""
    wildau = public_scenario("wildau") or sys.exit("error: set RSU_TEST_DATA to the folder of public data")
    net = wildau.net_file.read_text("utf-8").replace('type="actuated"', 'type="static"')
    (folder / "fixed.net.xml").write_text(net, "utf-8")
    lanes = {lane.spec.id: lane for lane in build_lanes(wildau.site)}
    flows = []
    for approach in next(node for node in wildau.site.intersections if node.id == SIGNAL).approaches:
        far_out = [
            (route.prior, lane.spec.road)
            for lane in lanes.values()
            for route in lane.routes
            if route.approach is approach and not lane.junction and route.offset + lane.length > 450
        ]
        ways = [way for way in approach.movements if way.turn != "u_turn"]
        exits = sorted({lanes[way.to_lane].beyond_junction().spec.road for way in ways})
        flows += [
            f'<flow id="{approach.id}_{road}" from="{max(far_out)[1]}" to="{road}" begin="0" end="3600" '
            f'period="exp({FLOW / 3600 / len(exits)})" departSpeed="max" departLane="best"/>'
            for road in exits
        ]
    (folder / "flows.rou.xml").write_text(f"<routes>{''.join(flows)}</routes>", "utf-8")
    files = '<net-file value="fixed.net.xml"/><route-files value="flows.rou.xml"/>'
    (folder / "junction.sumocfg").write_text(f"<configuration>{files}</configuration>", "utf-8")
    return load_scenario(folder / "junction.sumocfg")


def gains(scenario: Scenario, sites: dict[str, Site], seeds: int, options: Options, policy: str) -> str:
    changes = {title: [] for title in sites}
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        baseline = run(scenario, seed, options).scores()
        for title, site in sites.items():
            scores = run(scenario, seed, options, Advisor(site, policy)).scores()
            changes[title].append([100 * (scores[name] / baseline[name] - 1) for name in MEASURES])
    rows = [
        [title, *(f"{fmean(c):+.1f}% ± {stdev(c) / seeds**0.5:.1f}" for c in zip(*runs, strict=True))]
        for title, runs in changes.items()
    ]
    return table(["Site", *MEASURES.values()], rows)


def measure(scenario: Scenario, arguments: argparse.Namespace) -> None:
    listener, full = Listener(), scenario.site
    hour = Options.under("street", connected=0.25, report_all=True, end=3600, drain=0)
    with World(scenario, LEARNING_SEED, hour, scored=False) as world:
        drive(world, listener)
    short, straight = cut(full), cut(full)
    extend_approaches(straight, full.approach_length)
    learned, changes = learn_approaches(short, listener.reports, full.approach_length)
    print(*changes, "", sep="\n")
    guessed = errors(straight, full)
    rows = [
        [name, f"{length:.0f} m", f"{worst:.1f} m", f"{guessed[name][1]:.1f} m"]
        for name, (length, worst) in errors(learned, full).items()
        if worst
    ]
    print(table(["Approach", "Learned length", "Worst error", "Worst error of `--extend`"], rows), "\n")
    if arguments.seeds > 1:
        sites = {"Full": full, "Cut to 60 m": short, "Learned": learned}
        options = Options.under(arguments.conditions, connected=arguments.connected, end=900)
        print(gains(scenario, sites, arguments.seeds, options, arguments.policy))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", help="in place of one junction of Wildau")
    parser.add_argument("--seeds", type=int, default=10, help="for the gains; 0 for the geometry alone")
    parser.add_argument("--conditions", default="street", help="in the runs that measure the gains")
    parser.add_argument("--connected", type=float, default=1.0, help="in the runs that measure the gains")
    parser.add_argument("--policy", default="glide")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        name = arguments.scenario
        measure(load_scenario(name) if name else curved_junction(Path(folder)), arguments)


if __name__ == "__main__":
    main()

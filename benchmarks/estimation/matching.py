"""The figure in docs/results/queues.md: lane matching against SUMO's truth."""

from statistics import fmean
from typing import NamedTuple

from benchmarks.markdown import public_scenario, table
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.study.comparison import FIRST_SEED
from sim_bridge.study.runner import Runner
from sim_bridge.world.simulation import World
from state_estimation.traffic import Traffic

REACH = 300.0


class Matching(NamedTuple):
    reports: int
    right_approach: float
    distance_error: float


def score_matching(scenario: Scenario, seconds: float, noise: float, send_turn: bool) -> Matching:
    options = Options(end=seconds, drain=0, noise=noise, send_turn=send_turn, feed="none", report_all=True)
    traffic, reports, errors = Traffic(scenario.site), 0, []
    with World(scenario, FIRST_SEED, options, scored=False) as world:
        while not world.finished:
            world.step()
            traffic.update(world.messages(), world.now)
            for name, truth in world.vehicles.items():
                if truth.connected and truth.lane and truth.crossing and truth.distance <= REACH:
                    reports, track = reports + 1, traffic.tracks[name]
                    if track.route and track.route.approach.id == truth.crossing.approach:
                        errors.append(abs(track.distance - truth.distance))
    return Matching(reports, len(errors) / reports, fmean(errors))


def figure_matching(runner: Runner) -> str:
    if not (scenario := public_scenario("bologna")):
        return ""
    rows = []
    for noise, send_turn in ((0, True), (3, True), (3, False)):
        reports, right, error = score_matching(scenario, 300, noise, send_turn)
        rows.append([f"{noise} m", "yes" if send_turn else "no", reports, f"{right:.1%}", f"{error:.1f} m"])
    return table(
        ["Noise on each axis", "`turn` sent", "Reports", "Right approach", "Mean distance error"], rows
    )

"""Lanes, turns and queues as estimated under street conditions, against SUMO's truth."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import fmean
from typing import NamedTuple

from benchmarks.markdown import table
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario, load_scenario
from sim_bridge.scenarios.population.sets import members
from sim_bridge.study.comparison import FIRST_SEED
from sim_bridge.study.runner import Runner
from sim_bridge.world.simulation import World
from state_estimation.tracking.tracks import TRACK, Track
from state_estimation.traffic import Traffic
from v2x_messages.inbound import Report, VehicleReport

SITES = members("validation-generated")[:10]
SECONDS = 900
REACH = 200.0
EXACT = {"drift": 0, "speed_noise": 0, "heading_noise": 0, "id_lifetime": 0}
Scores = dict[str, list[float]]


class Truth(NamedTuple):
    station_id: str | None  # None if it has not just reported.
    approach: str
    turn: str
    lane: str
    distance: float
    standing: bool
    length: float


class Moment(NamedTuple):
    now: float
    reports: list[Report]
    vehicles: list[Truth]


def record(scenario: Scenario, seed: int, options: Options) -> Iterator[Moment]:
    """A run with no advice."""
    with World(scenario, seed, options, scored=False) as world:
        while not world.finished:
            world.step()
            reports = world.messages()
            senders = (each.station_id for each in reports if isinstance(each, VehicleReport))
            ids = {world.vehicle_of(station_id): station_id for station_id in senders}
            truths = [
                Truth(
                    ids.get(each),
                    each.crossing.approach,
                    each.crossing.turn,
                    each.lane,
                    each.distance,
                    each.speed < TRACK.halt_speed,
                    each.length,
                )
                for each in world.vehicles.values()
                if each.crossing and each.lane
            ]
            yield Moment(world.now, reports, truths)


def score(traffic: Traffic, moments: Iterable[Moment], scores: Scores) -> None:
    """Add each report's and each red second's results to `scores`."""
    for now, reports, vehicles in moments:
        traffic.update(reports, now)
        rears: dict[str, float] = defaultdict(float)
        for truth in vehicles:
            if truth.standing:
                rears[truth.lane] = max(rears[truth.lane], truth.distance + truth.length)
            if truth.station_id and truth.distance <= REACH:
                _score_track(traffic.tracks[truth.station_id], truth, truth.lane in traffic.lanes, scores)
        for lane in traffic.lanes.values():
            if lane.signal(lane.main_group).colour == "red" and rears[lane.id]:
                scores["queue"].append(abs(lane.queues.queue.length - rears[lane.id]))
    scores["connected"].append(traffic.pool.share.connected)


def _score_track(track: Track, truth: Truth, on_stop_lane: bool, scores: Scores) -> None:
    placed = track.route is not None and track.route.approach.id == truth.approach
    scores["approach"].append(placed)
    if placed and track.movement is not None:
        turn = track.movement.turn
        scores["turn"].append(turn == truth.turn)
        scores["stated"].append(sum(chance for way, chance in track.chances if way.turn == turn))
        scores["straight"].append(truth.turn == "straight")
        if on_stop_lane and truth.standing and len({way.lane for way, _ in track.chances}) > 1:
            scores["lane"].append(track.movement.lane == truth.lane)


def figure_street_estimates(runner: Runner) -> str:
    rows = []
    for share, sensors in ((1.0, "exact"), (1.0, "street"), (0.25, "exact"), (0.25, "street")):
        overrides = EXACT if sensors == "exact" else {}
        options = Options.under("street", connected=share, end=SECONDS, drain=0, **overrides)
        scores: Scores = defaultdict(list)
        for scenario in map(load_scenario, SITES):
            score(Traffic(scenario.site), record(scenario, FIRST_SEED, options), scores)
        shares = (f"{fmean(scores[name]):.1%}" for name in ("approach", "lane", "turn", "stated", "straight"))
        rows.append([f"{share:.0%}", sensors, *shares, f"{fmean(scores['queue']):.1f} m"])
    head = ["Connected", "Sensors", "Right approach", "Right lane", "Right turn", "Its stated chance"]
    return table([*head, "Straight on", "Queue error"], rows)

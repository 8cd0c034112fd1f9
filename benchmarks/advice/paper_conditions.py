"""Each paper under its own conditions, in the training sandbox. They need the `train` extra."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.advice.paper_models import TRAINING_SEEDS, trained
from benchmarks.advice.paper_sandbox import (
    Trips,
    comparison,
    connected_means,
    drive,
    for_each_seed,
    pilot_of,
    seed_of,
)
from benchmarks.advice.platoon_search import SearchingPilot
from policies.papers.platoon_inputs import OUTPUTS
from policies.papers.tracking import TRACKING
from policy_training.export import INPUT
from policy_training.learners.q_table import QParameters, QTable
from policy_training.sandbox.platoons import PlatoonPilot
from policy_training.sandbox.roads import Demand, Roads, Signals
from policy_training.sandbox.tracking import TrackingPilot
from policy_training.tasks import platoon_safety, q_learning
from policy_training.tasks.mg_drl import draw_corridors
from sim_bridge.study.runner import Runner
from state_estimation.risk import RISK, expected_conflicts

PLATOON_CARD = platoon_safety.PlatoonSafety().card


def _lanes(
    flows: list[float], length: float, limit: float, cycle: int, green: int, share: float, seconds: float
) -> Roads:
    def draw(chance: np.random.Generator) -> Roads:
        signals = Signals.of(length, cycle, green, chance.integers(cycle, size=len(flows)))
        demand = Demand.poisson(chance, np.array(flows), seconds, share)
        return Roads(np.full(len(flows), limit), signals, demand, run_out=length)

    return for_each_seed(draw)


def _scored(roads: Roads, pilots: dict[str, Callable], nobody: str = "No advice") -> dict[str, Trips]:
    return {
        title: connected_means(roads, drive(roads, pilot))
        for title, pilot in {nobody: None, **pilots}.items()
    }


def figure_af_glosa_own(_: Runner) -> str:
    roads = _lanes([flow / 12 for flow in (300, 1200, 2700)] * 4, 500, 11.0, 40, 20, 0.2, 300)
    models = {f"Plain PPO, seed {seed}": trained("l-glosa", seed) for seed in TRAINING_SEEDS}
    models |= {f"`af-glosa`, seed {seed}": trained("af-glosa", seed) for seed in TRAINING_SEEDS}
    models |= {f"Control step {step} s, seed 0": trained("af-glosa", control_step=step) for step in (1, 3)}
    columns = {
        "New speeds": ("new_speeds", 1),
        "Stops": ("stops", 3),
        "Waiting (s)": ("waiting", 2),
        "Fuel (g)": ("fuel", 1),
        "Travel time (s)": ("travel_time", 1),
    }
    return comparison(
        _scored(roads, {title: pilot_of(model, automated=True) for title, model in models.items()}), columns
    )


class _TimeAxes(q_learning.PaceAxes):
    """The table's axes are the five inputs as they are."""

    EDGES = (
        (30, 55, 85, 120, 160, 205, 255, 310, 370, 435),
        *q_learning.EDGES[1:4],
        (3, 6, 10, 14, 19, 24, 30, 37, 45, 55, 67, 82),
    )

    def coordinates(self, rows):
        return rows

    def export(self, graph):
        return INPUT


class _FreeDelay(q_learning.QFuzzy):
    delay_cost = 0.0


class _TimeBins(_FreeDelay):
    def learner(self, seed):
        return QTable(
            QParameters(_TimeAxes.EDGES, q_learning.SPEEDS, q_learning.SHARING, self.doubt), _TimeAxes()
        )


Q_COLUMNS = {
    "Fuzzy reward": ("fuzzy", 3),
    "Panis CO₂ (g)": ("panis", 1),
    "Stops": ("stops", 2),
    "Travel time (s)": ("travel_time", 1),
}


def figure_q_learning_own(_: Runner) -> str:
    models, longer = {}, 2 * q_learning.QFuzzy.episodes
    for name in ("q-fuzzy", "q-emission"):
        models |= {f"`{name}`, seed {seed}": trained(name, seed) for seed in TRAINING_SEEDS}
        models[f"`{name}`, seed 0, twice the training"] = trained(name, episodes=longer)
    roads = _lanes([600] * 2, 500, 13.89, 90, 45, 0.25, 450)
    return comparison(_scored(roads, {title: pilot_of(model) for title, model in models.items()}), Q_COLUMNS)


def figure_q_fuzzy_causes(_: Runner) -> str:
    models = {
        "Bins of time, and wasted green is free": trained("q-fuzzy", task=_TimeBins),
        "Bins of pace, and wasted green is free": trained("q-fuzzy", task=_FreeDelay),
        "Bins of pace, and wasted green costs (shipped)": trained("q-fuzzy"),
    }
    roads = _lanes([600], 500, 13.89, 90, 45, 1.0, 450)
    return comparison(_scored(roads, {title: pilot_of(model) for title, model in models.items()}), Q_COLUMNS)


class _RealSignal(TrackingPilot):
    """G-DRL: the target comes from the signal as it is, with no thought of those ahead."""

    def features(self, sight, rows):
        opens = sight.signal.green_start(sight.now + sight.earliest) - sight.now
        outlook = sight.outlook._replace(opens=opens, closes=opens + sight.signal.green)
        return super().features(replace(sight, outlook=outlook), rows)

    def signal_ahead(self, sight, rows):
        seen = sight.outlook.of(rows)
        return seen.distance, seen.opens + TRACKING.start_margin * (seen.opens > 0)


class _NoActor(_RealSignal):
    """G-IDM: that target is the driver's desired speed."""

    def steer(self, sight, rows):
        self.told = np.where(np.isnan(self.aim), np.nan, self.target)


def figure_mg_drl_own(_: Runner) -> str:
    pilots = {"G-IDM": pilot_of(trained("mg-drl-automated"), _NoActor)}
    for title, kind in (("G-DRL", _RealSignal), ("MG-DRL", TrackingPilot)):
        for seed in TRAINING_SEEDS:
            pilots[f"{title}, seed {seed}"] = pilot_of(
                trained("mg-drl-automated", seed), kind, automated=True
            )
    columns = {
        "Battery (kWh)": ("battery", 3),
        "Idling (% of time)": ("idling", 1),
        "Travel time (s)": ("travel_time", 0),
    }
    return comparison(
        _scored(for_each_seed(lambda chance: draw_corridors(chance, 6)), pilots, "IDM"), columns
    )


def _constant(kmh: float) -> Callable:
    def actor(rows, _):
        return np.full((len(rows), len(OUTPUTS)), kmh / 3.6, np.float32)

    return lambda motion: PlatoonPilot(PLATOON_CARD, actor, motion)


def _conflicts(roads: Roads, trips: Trips) -> Trips:
    """A vehicle's standing time counts for the lane and cycle in which it crosses."""
    lane, seeds = roads.demand.lane, seed_of(roads)
    cycle = (trips["crossed"] - roads.signals.offset[lane, 0]) // roads.signals.cycle[lane, 0]
    _, first, place = np.unique(lane * 1000 + cycle, return_index=True, return_inverse=True)
    areas = np.bincount(place, trips["queued"]) * RISK.spacing / 1000
    conflicts = list(map(expected_conflicts, np.bincount(place), areas, strict=True))
    return connected_means(roads, trips) | {
        "area": np.bincount(seeds[first], areas) / np.bincount(seeds[first]),
        "conflicts": np.bincount(seeds[first], conflicts) / np.bincount(seeds),
    }


def figure_platoon_safety_own(_: Runner) -> str:
    roads = for_each_seed(lambda chance: platoon_safety.draw_sites(chance, 1, 5 * platoon_safety.SITE.cycle))
    pilots = {f"Always {kmh} km/h": _constant(kmh) for kmh in (50, 40, 35, 32, 30)}
    for seed in TRAINING_SEEDS:
        pilots[f"`platoon-safety`, seed {seed}"] = pilot_of(trained("platoon-safety", seed), PlatoonPilot)
    pilots["The best allowed actions, with the future known"] = partial(SearchingPilot, PLATOON_CARD)
    pilots["Always 20 km/h, which the paper does not allow"] = _constant(20)
    rows = {title: drive(roads, pilot) for title, pilot in {"No advice": None, **pilots}.items()}
    columns = {
        "Shock-wave area (km·s)": ("area", 3),
        "Modelled conflicts a vehicle": ("conflicts", 3),
        "Travel time (s)": ("travel_time", 1),
    }
    return comparison({title: _conflicts(roads, trips) for title, trips in rows.items()}, columns)

"""Served runs for the papers' tables, with their own measures taken from SUMO's truth."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np

from policies import Advisor
from policy_training.rewards.electric_car import battery_power
from policy_training.rewards.emission import co2_rate
from policy_training.rewards.fuzzy import fuzzy_reward
from policy_training.tasks.platoon_safety import SITE
from sim_bridge.cache import digest, file_digest
from sim_bridge.run import run
from sim_bridge.scoring.outcome import Outcome, Scores
from sim_bridge.study.jobs import Job, Result
from sim_bridge.world.simulation import World
from state_estimation.risk import expected_conflicts, shockwave_area

LONG_CYCLE_LIMIT = 13.89


class Meter:
    """Watches a run, and scores a set of its vehicles."""

    def watch(self, world: World) -> None:
        pass

    def scores(self, names: Sequence[str]) -> Scores:
        return {}


class AdviceMeter(Meter):
    """Counts the speeds that each driver is given that differ from the one before."""

    def __init__(self) -> None:
        self._last: dict[str, float] = {}
        self._counts: Counter[str] = Counter()

    def watch(self, world: World) -> None:
        for name, advisory in world.drivers.advice.items():
            if advisory.speed not in (None, self._last.get(name)):
                self._last[name] = advisory.speed
                self._counts[name] += 1

    def scores(self, names: Sequence[str]) -> Scores:
        return {"new_speeds": fmean(self._counts[name] for name in names)}


class MotionMeter(Meter):
    """Battery energy and Panis's CO2 over the trip, and the fuzzy reward of the way to the line."""

    def __init__(self) -> None:
        self._motion: defaultdict[str, list[tuple[float, ...]]] = defaultdict(list)

    def watch(self, world: World) -> None:
        for name, each in world.vehicles.items():
            self._motion[name].append((each.speed, each.acceleration, bool(each.crossing), world.step_length))

    def scores(self, names: Sequence[str]) -> Scores:
        trips = []
        for speed, rate, before, seconds in (np.array(self._motion[name]).T for name in names):
            joules = battery_power(np.maximum(speed - rate * seconds / 2, 0), rate) @ seconds
            share = speed @ before / max(before.sum(), 1) / LONG_CYCLE_LIMIT
            trips.append(
                (joules / 3.6e6, co2_rate(speed, rate) @ seconds, share, np.abs(rate * before).max())
            )
        battery, panis, shares, hardest = np.array(trips).T
        return {
            "battery": fmean(battery),
            "panis": fmean(panis),
            "fuzzy": fmean(fuzzy_reward(shares, hardest)),
        }


class ShockWaveMeter(Meter):
    """A vehicle's standing time counts for the lane and cycle in which it crosses."""

    def __init__(self) -> None:
        self._standing: defaultdict[str, float] = defaultdict(float)
        self._lanes: dict[str, str] = {}
        self._volumes: Counter[tuple[str, int]] = Counter()
        self._areas: defaultdict[tuple[str, int], float] = defaultdict(float)

    def watch(self, world: World) -> None:
        for name, vehicle in world.vehicles.items():
            if vehicle.crossed:
                place = self._lanes[name], math.floor(world.time / SITE.cycle)
                self._volumes[place] += 1
                self._areas[place] += self._standing[name]
            elif vehicle.crossing:
                self._lanes[name] = vehicle.lane
                self._standing[name] += shockwave_area([vehicle.speed], world.step_length)

    def scores(self, names: Sequence[str]) -> Scores:
        conflicts = sum(expected_conflicts(volume, self._areas[at]) for at, volume in self._volumes.items())
        return {"expected_conflicts": conflicts / self._volumes.total(), "area": fmean(self._areas.values())}


@dataclass(frozen=True)
class Trial(Job):
    """A job that also takes a paper's own measures. Trips due in the first `warm_up` seconds are left out."""

    meter: type[Meter] = Meter
    warm_up: float = 0.0

    def key(self, inputs: str) -> str:
        rewards = sorted(Path(__file__).parents[2].glob("policy_training/rewards/*.py"))
        code = [file_digest(path) for path in (Path(__file__), *rewards)]
        return digest(super().key(inputs), self.meter.__name__, self.warm_up, code)

    def run(self, on_step: Callable[[World], None] | None = None) -> Result:
        meter = self.meter()

        def watch(world: World) -> None:
            meter.watch(world)
            if on_step:
                on_step(world)

        advice = Advisor(self.scenario.site, self.advice) if isinstance(self.advice, str) else self.advice
        outcome = run(self.scenario, self.seed, self.options, advice, watch)
        outcome.trips = [trip for trip in outcome.trips if trip.due >= self.warm_up]
        groups = {}
        for share in self.shares or (self.options.connected,):
            view = self._at_share(outcome, share)
            groups[share] = {group: _scores(view, group, meter) for group in ("all", "connected")}
        return Result(
            groups, outcome.place_scores(), {}, outcome.emission_classes, outcome.teleports, outcome.end
        )


def _scores(outcome: Outcome, group: str, meter: Meter) -> Scores:
    names = [trip.vehicle for trip in outcome.trips if trip.metres and (trip.connected or group == "all")]
    scores = defaultdict(lambda: math.nan, outcome.scores(group) | (meter.scores(names) if names else {}))
    everyone = outcome.scores()
    scores.update({name: everyone[name] for name in ("guard_corrected", "guard_withheld")})
    scores["idling"] = 100 * scores["waiting"] / scores["travel_time"]
    return dict(scores)

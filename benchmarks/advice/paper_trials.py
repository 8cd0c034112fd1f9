"""Runs for the papers' tables: their own measures, taken from SUMO's truth, and their ablations."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from policies import Advisor, load_policy
from policies.arrivals import opening
from policies.base import Policy
from policies.onnx.controller import Decision, ModelPolicy
from policies.papers.platoon import PlatoonController
from policies.papers.platoon_inputs import OUTPUTS, PLATOON_MODEL
from policies.papers.tracking import TRACKING, SignalAhead, TrackingController
from policy_training.rewards.electric_car import battery_power
from policy_training.rewards.emission import co2_rate
from policy_training.rewards.fuzzy import fuzzy_reward
from sim_bridge.cache import digest, file_digest
from sim_bridge.run import run
from sim_bridge.scoring.outcome import Outcome, Scores
from sim_bridge.study.jobs import Job, Result
from sim_bridge.world.simulation import World
from state_estimation.risk import expected_conflicts, shockwave_area
from state_estimation.view import View

LONG_CYCLE_LIMIT = 13.89
CROSSROADS_CYCLE = 90


class RealSignal(TrackingController):
    """G-DRL: the target speed comes from the signal as it is, with no thought of those ahead."""

    def signal_ahead(self, seen: View) -> SignalAhead:
        green = next(
            each
            for each in seen.signal.greens
            if each.latest_end >= seen.slot.earliest or each is seen.slot.green
        )
        wait = opening(green) - seen.now
        return SignalAhead(
            seen.distance, wait + TRACKING.start_margin if wait > 0 else 0.0, green.sure_end - seen.now
        )


class NoActor(RealSignal):
    """G-IDM: the driver is told that target, and its own car-following gets there."""

    def settle(self, decision: Decision, outputs: Sequence[float]) -> None:
        super().settle(decision, outputs)
        memory = decision.seen.memory
        memory["choice"] = replace(memory["choice"], speed=self.target(decision.seen), rate=None)


class AlwaysSlowest(PlatoonController):
    """The gate alone, with 30 km/h in the model's place."""

    def settle(self, decision: Decision, outputs: Sequence[float]) -> None:
        super().settle(decision, [PLATOON_MODEL.slowest] * len(OUTPUTS))


ABLATIONS = {
    "g-drl": RealSignal,
    "g-idm": NoActor,
    "always-30": AlwaysSlowest,
}


class Meter:
    """Watches a run, and scores a set of its vehicles."""

    def watch(self, world: World) -> None:
        pass

    def scores(self, names: Sequence[str]) -> Scores:
        return {}


class ElectricMeter(Meter):
    def __init__(self) -> None:
        self._joules: defaultdict[str, float] = defaultdict(float)

    def watch(self, world: World) -> None:
        for name, vehicle in world.vehicles.items():
            mean_speed = max(vehicle.speed - vehicle.acceleration * world.step_length / 2, 0.0)
            self._joules[name] += battery_power(mean_speed, vehicle.acceleration) * world.step_length

    def scores(self, names: Sequence[str]) -> Scores:
        return {"battery": fmean(self._joules[name] for name in names) / 3.6e6}


class RewardMeter(Meter):
    """Panis's CO2 over the whole trip, and the fuzzy reward of the way to the line."""

    def __init__(self) -> None:
        self._grams: defaultdict[str, float] = defaultdict(float)
        self._motion: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)

    def watch(self, world: World) -> None:
        for name, vehicle in world.vehicles.items():
            self._grams[name] += co2_rate(vehicle.speed, vehicle.acceleration) * world.step_length
            if vehicle.crossing:
                self._motion[name].append((vehicle.speed, abs(vehicle.acceleration)))

    def scores(self, names: Sequence[str]) -> Scores:
        ways = (zip(*self._motion[name], strict=True) for name in names)
        fuzzy = fmean(fuzzy_reward(fmean(speeds) / LONG_CYCLE_LIMIT, max(rates)) for speeds, rates in ways)
        return {"panis": fmean(self._grams[name] for name in names), "fuzzy": fuzzy}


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
                place = self._lanes[name], math.floor(world.time / CROSSROADS_CYCLE)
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
    ablation: str = ""
    warm_up: float = 0.0

    def key(self, inputs: str) -> str:
        rewards = sorted(Path(__file__).parents[2].glob("policy_training/rewards/*.py"))
        code = [file_digest(path) for path in (Path(__file__), *rewards)]
        return digest(super().key(inputs), self.meter.__name__, self.ablation, self.warm_up, code)

    def run(self, on_step: Callable[[World], None] | None = None) -> Result:
        meter = self.meter()

        def watch(world: World) -> None:
            meter.watch(world)
            if on_step:
                on_step(world)

        advice = (
            Advisor(self.scenario.site, self._policy(self.advice))
            if isinstance(self.advice, str)
            else self.advice
        )
        outcome = run(self.scenario, self.seed, self.options, advice, watch)
        outcome.trips = [trip for trip in outcome.trips if trip.due >= self.warm_up]
        groups = {}
        for share in self.shares or (self.options.connected,):
            view = self._at_share(outcome, share)
            groups[share] = {group: _scores(view, group, meter) for group in ("all", "connected")}
        return Result(
            groups, outcome.place_scores(), {}, outcome.emission_classes, outcome.teleports, outcome.end
        )

    def _policy(self, name: str) -> Policy:
        policy = load_policy(name)
        if self.ablation:
            return ModelPolicy(policy.model, ABLATIONS[self.ablation](policy.model.card))
        return policy


def _scores(outcome: Outcome, group: str, meter: Meter) -> Scores:
    names = [trip.vehicle for trip in outcome.trips if trip.metres and (trip.connected or group == "all")]
    scores = defaultdict(lambda: math.nan, outcome.scores(group) | (meter.scores(names) if names else {}))
    everyone = outcome.scores()
    scores.update({name: everyone[name] for name in ("guard_corrected", "guard_withheld")})
    scores["idling"] = 100 * scores["waiting"] / scores["travel_time"]
    return dict(scores)

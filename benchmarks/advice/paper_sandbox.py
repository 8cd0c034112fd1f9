"""Trips in the training sandbox, for the tables of each paper under its own conditions."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.advice.paper_models import SEEDS
from benchmarks.markdown import table
from policies.onnx.model import read_model
from policy_training.record import Values
from policy_training.rewards.electric_car import battery_power
from policy_training.rewards.emission import co2_rate
from policy_training.rewards.frequency import FREQUENCY, fuel_rate
from policy_training.rewards.fuzzy import fuzzy_reward
from policy_training.sandbox.motion import Motion
from policy_training.sandbox.roads import Demand, Roads, Signals
from policy_training.sandbox.vehicles import VehiclePilot
from sim_bridge.study.measures import Difference
from state_estimation.risk import RISK

SMALLEST_CHANGE = 0.05  # m/s; advisories give speeds to a tenth.

Trips = dict[str, Values]  # By measure, a value for each vehicle or for each seed.


def for_each_seed(draw: Callable[[np.random.Generator], Roads]) -> Roads:
    """The roads of all test seeds side by side, to be run at once."""
    parts = [draw(np.random.default_rng(seed)) for seed in SEEDS]
    lanes = len(parts[0].limit)
    demands = [replace(part.demand, lane=part.demand.lane + n * lanes) for n, part in enumerate(parts)]

    def join(kind: type, each: list) -> object:
        return kind(*map(np.concatenate, zip(*(vars(part).values() for part in each), strict=True)))

    limit, signals = np.concatenate([part.limit for part in parts]), [part.signals for part in parts]
    return replace(parts[0], limit=limit, signals=join(Signals, signals), demand=join(Demand, demands))


def pilot_of(model: Path, kind: type = VehiclePilot, **options: bool) -> Callable[[Motion], object]:
    loaded = read_model(model)
    return lambda motion: kind(loaded.card, lambda rows, _: loaded.run(rows), motion, **options)


def drive(roads: Roads, make_pilot: Callable[[Motion], object] | None = None) -> Trips:
    """Each vehicle's trip. Without a pilot, nobody is advised."""
    motion, count = Motion(roads, np.random.default_rng(SEEDS[0])), len(roads.demand.lane)
    pilot, silence = make_pilot(motion) if make_pilot else None, np.full(count, np.nan)
    trips: Trips = defaultdict(lambda: np.zeros(count))
    while not motion.finished:
        on = motion.on
        before, aim = on[motion.passed[on] == 0], getattr(pilot, "aim", silence)[on]
        pilot.advance() if pilot else motion.step(silence)
        speed, rate, new_aim = motion.speed[on], motion.acceleration[on], getattr(pilot, "aim", silence)[on]
        standing = speed < FREQUENCY.standing
        for name, amounts in {
            "stops": standing & (speed - rate >= FREQUENCY.standing),
            "waiting": standing,
            "fuel": fuel_rate(speed, rate) / 1000,
            "panis": co2_rate(speed, rate),
            "battery": battery_power(speed - rate / 2, rate) / 3.6e6,
            "new_speeds": np.isfinite(new_aim) & ~(np.abs(new_aim - aim) < SMALLEST_CHANGE),
        }.items():
            trips[name][on] += amounts
        queued = before[motion.speed[before] < RISK.standing_speed]
        trips["queued"][queued] += 1
        trips["to_line"][before] += 1
        trips["crossed"][before] = motion.time
        trips["hardest"][before] = np.maximum(trips["hardest"][before], np.abs(motion.acceleration[before]))
    trips["travel_time"] = np.nan_to_num(motion.left, nan=motion.time) - roads.demand.due
    trips["idling"] = 100 * trips["waiting"] / trips["travel_time"]
    mean_speed = roads.signals.line[roads.demand.lane, 0] / trips["to_line"].clip(1)
    trips["fuzzy"] = fuzzy_reward(mean_speed / motion.limit, trips["hardest"])
    return dict(trips)


def seed_of(roads: Roads) -> np.ndarray:
    """For each vehicle, the index of its test seed."""
    return roads.demand.lane * len(SEEDS) // len(roads.limit)


def connected_means(roads: Roads, trips: Trips) -> Trips:
    """Each seed's mean over its connected vehicles."""
    seeds, connected = seed_of(roads), roads.demand.connected
    return {
        name: np.bincount(seeds, each * connected) / np.bincount(seeds, connected)
        for name, each in trips.items()
    }


def comparison(rows: Mapping[str, Trips], columns: Mapping[str, tuple[str, int]]) -> str:
    """`columns` gives a measure and its decimals by title. Changes are from the first row, paired by seed."""
    first, lines = next(iter(rows.values())), []
    for title, row in rows.items():
        cells = []
        for measure, decimals in columns.values():
            change = Difference.paired(first[measure].tolist(), row[measure].tolist())
            shows_change = row is not first and change.before
            cells.append(f"{change.after:.{decimals}f}" + (f" ({change})" if shows_change else ""))
        lines.append([title, *cells])
    return table([f"{len(SEEDS)} seeds", *columns], lines)

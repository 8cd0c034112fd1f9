"""Random roads, timing and fleets, so that a model serves sites that it has not seen."""

import random
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from policy_training.record import Values
from policy_training.sandbox.drivers import Krauss
from policy_training.sandbox.roads import Demand, Roads, Signals
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario, load_scenario

LAYOUTS = 60  # Each costs a run of netconvert once, and is then cached.
LIMITS = (8.33, 11.11, 12.5, 13.89, 13.89, 13.89, 15.0, 16.67, 19.44)
LENGTHS = (250, 350, 450, 520, 520, 520)
CONNECTED = (1.0, 1.0, 1.0, 0.5, 0.25)
SATURATION_FLOW = 1700  # Vehicles an hour of green.
# What those roads cover, with a margin. Beyond it, a model hands over to the default rule.
TRAINED_FOR = {"speed_limit": (7.5, 20.5), "time_to_green": (0.0, 150.0)}


def pick[Item](chance: np.random.Generator, items: Sequence[Item]) -> Item:
    return items[int(chance.integers(len(items)))]


def draw_road(chance: np.random.Generator, length: Callable[[float], float] | None = None) -> Scenario:
    """One lane into a fixed-time signal. Cycles are even, so that an odd one is surely unseen.

    `length` gives the metres worth simulating at a limit.
    """
    layout = random.Random(f"road/{chance.integers(LAYOUTS)}")
    limit, cycle = layout.choice(LIMITS), 2 * layout.randint(20, 60)
    green = round(cycle * layout.uniform(0.3, 0.6))
    metres = layout.choice(LENGTHS)
    return load_scenario(
        "road",
        length=round(min(metres, length(limit))) if length else metres,
        exit_length=120,
        limit=limit,
        cycle=cycle,
        green=green,
        yellow=max(3, round(limit / 4)),
        offset=layout.randrange(cycle),
        flow=round(SATURATION_FLOW * green / cycle * layout.uniform(0.3, 0.85)),
    )


def draw_lanes(
    chance: np.random.Generator, count: int, seconds: float, length: Callable[[Values], Values] | None = None
) -> Roads:
    """Roads like those of `draw_road`, for the sandbox."""
    limit, cycle = chance.choice(LIMITS, count), 2 * chance.integers(20, 61, count)
    green = np.round(cycle * chance.uniform(0.3, 0.6, count))
    line = np.minimum(chance.choice(LENGTHS, count), length(limit) if length else np.inf)
    signals = Signals.of(line, cycle, green, chance.integers(cycle))
    flows = SATURATION_FLOW * green / cycle * chance.uniform(0.15, 0.85, count)
    demand = Demand.poisson(chance, flows, seconds, chance.choice(CONNECTED, count))
    return Roads(limit, signals, demand, Krauss(dawdling=chance.uniform(0.3, 0.5)))


def draw_options(chance: np.random.Generator, **fixed: Any) -> Options:
    """The connected share, position noise, and SUMO's step, which sets how much its drivers dawdle."""
    drawn = {
        "connected": pick(chance, CONNECTED),
        "noise": pick(chance, (0.0, 0.0, 1.0, 2.0)),
        "step_length": pick(chance, (1.0, 1.0, 1.0, 1.0, 1.0, 0.5)),
    }
    return Options(**{**drawn, **fixed})

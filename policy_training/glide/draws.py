"""The streets, drivers and radios that `glide` learns with."""

import random
from collections.abc import Sequence
from typing import Any

from policy_training.glide.pairs import Draw
from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario, members
from sim_bridge.scenarios.population.sets import SETS
from sim_bridge.workers.parcel import Parcel
from v2x_messages.errors import InputError

DEFAULT_SCENARIOS = ("training",)
FIRST_SEED = 100_000  # Figures use the seeds from 1000 up to here.
VARIANTS = 3
PLAIN_SHARE = 0.14  # The part of the default training that is on one lane or a plain crossroads.
OVERLOADED_SHARE, OVERLOADS = 0.15, (1.15, 1.3)  # Advice can do most harm where demand exceeds capacity.
STREET_SHARE = 0.58
MIXED_SHARE = 0.25  # The part in which the reports are those of the other conditions.
SHORT_FEED_SHARE = 0.08  # The part in which the signals send only their colours.


class Draws:
    """Episode `n` is the same whenever it is drawn, so that a training can resume."""

    def __init__(self, scenarios: Sequence[str], seed: int, seconds: float) -> None:
        if held_out := [name for name in scenarios if name in SETS and not name.startswith("training")]:
            raise InputError(f"the set {held_out[0]} is kept for scoring; train on `training` or your own")
        self._seed, self._seconds, self._plain = seed, seconds, tuple(scenarios) == DEFAULT_SCENARIOS
        self._pool: list[str | Parcel] = []
        for name in scenarios:
            self._pool += members(name, VARIANTS) if name in SETS else [Parcel.of(load_scenario(name))]
        random.Random(seed).shuffle(self._pool)

    def draw(self, episode: int) -> Draw:
        chance = random.Random(f"{self._seed}/{episode}")
        scenario = self._pool[episode % len(self._pool)]
        if self._plain and chance.random() < PLAIN_SHARE:
            scenario = _plain_street(chance)
        elif self._plain and isinstance(scenario, str) and chance.random() < OVERLOADED_SHARE:
            scenario += f",load={chance.choice(OVERLOADS)}"
        street = chance.random() < STREET_SHARE
        options = []
        for connected in (1.0, chance.choice((1.0, 1.0, 0.5)), 0.25, 0.1):
            given: dict[str, Any] = {"connected": connected, "end": self._seconds}
            if street:
                given["compliance"] = chance.choice((0.7, 1.0))
            if chance.random() < MIXED_SHARE:
                given |= (
                    {"send_turn": True} if street else {"send_turn": False, "noise": chance.choice((0, 2))}
                )
            if chance.random() < SHORT_FEED_SHARE:
                given["feed"] = "colours"
            options.append(given)
        # People may drive SUMO's default cars too.
        cars = street and chance.random() > MIXED_SHARE
        return Draw(
            scenario,
            chance.randrange(FIRST_SEED, 2**31),
            tuple(
                Options.under("street" if street else "ideal", street_cars=cars, **each) for each in options
            ),
        )


def _plain_street(chance: random.Random) -> str:
    cycle = 2 * chance.randint(22, 55)
    if chance.random() < 0.3:
        return f"crossroads:flow={chance.randint(1500, 3400)},cycle={max(cycle, 70)}"
    green = round(cycle * chance.uniform(0.3, 0.6))
    flow = round(1700 * green / cycle * chance.uniform(0.3, 0.95))
    limit, length = chance.choice((8.33, 11.11, 13.89, 13.89, 16.67, 19.44)), chance.choice((300, 400, 520))
    return f"road:cycle={cycle},green={green},flow={flow},limit={limit},length={length}"

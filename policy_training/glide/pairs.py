"""One episode: the same traffic without advice, then a few times with an exploring `glide`."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.advisor import Advisor
from policies.glide.inputs import Inputs
from policies.glide.profile import Manner
from policies.onnx.model import Model
from policy_training.glide.exploring import Explorer
from policy_training.glide.labels import Labeller
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import Scenario, load_scenario
from sim_bridge.scoring.outcome import Outcome
from sim_bridge.workers.parcel import Parcel
from sim_bridge.world.simulation import NoDepartures, World
from state_estimation.view import View

Rows = NDArray[np.float32]
MOST_LABELLED = 800  # Rows of one run, so that a jammed run does not outweigh the rest.
EXPERIENCE = Inputs._fields.index("experience")


@dataclass(frozen=True)
class Draw:
    """What to simulate. All `options` give the same unadvised run."""

    scenario: str | Parcel
    seed: int
    options: tuple[Options, ...]

    def load(self) -> Scenario:
        return load_scenario(self.scenario) if isinstance(self.scenario, str) else self.scenario.unpack()


class Sample(NamedTuple):
    """One advised run against the unadvised one."""

    acts: Rows  # For each time that a compliant driver was slowed or urged: the inputs, then the manner.
    actors: NDArray[np.int32]  # For each act, the row of its vehicle in `changes`, and its approach.
    changes: Rows  # For each vehicle: the change in fuel (g), time (s) and stops, and its unadvised wait.
    shares: Rows  # For each vehicle, its part in each approach. It sums to 1 for all that meet a signal.
    labelled: Rows  # The rows of `Labeller`.


def play(draw: Draw, model: bytes, typical: tuple[Rows, Rows]) -> list[Sample]:
    """No samples come from an episode without traffic, or whose traffic gets stuck even without advice."""
    scenario = draw.load()
    try:
        unadvised = run(scenario, draw.seed, draw.options[0])
    except NoDepartures:
        return []
    if unadvised.teleports or any(trip.arrival is None for trip in unadvised.trips):
        return []
    chance = np.random.default_rng(draw.seed)
    return [
        _explore(scenario, draw.seed, options, unadvised, Model(model), typical, chance)
        for options in draw.options
    ]


def _explore(
    scenario: Scenario,
    seed: int,
    options: Options,
    unadvised: Outcome,
    model: Model,
    typical: tuple[Rows, Rows],
    chance: np.random.Generator,
) -> Sample:
    vehicles = {trip.vehicle: row for row, trip in enumerate(unadvised.trips)}
    names = (approach.id for node in scenario.site.intersections for approach in node.approaches)
    approaches = {name: column for column, name in enumerate(names)}
    acts, actors = [], []
    with World(scenario, seed, options) as world:

        def on_act(seen: View, row: Inputs, manner: Manner) -> None:
            vehicle = world.vehicle_of(seen.vehicle.station_id)
            if vehicle is not None and vehicle.compliant and vehicle.id in vehicles:
                acts.append((*row, *manner))
                actors.append((vehicles[vehicle.id], approaches[seen.approach.id]))

        labeller = Labeller(world)
        advisor = Advisor(scenario.site, Explorer(model, typical, chance, on_act, labeller.ask))
        while not world.finished:
            world.step()
            labeller.watch(world)
            for report in world.messages():
                advisor.ingest(report)
            world.apply(advisor.step(world.now))
        advised = world.finish()
    if advisor.counts["policy_errors"]:
        raise RuntimeError("the exploring policy failed, so its fallback's advice would be learned from")
    width = len(Inputs._fields)
    labelled = np.array(labeller.rows, np.float32).reshape(-1, width + 2)
    # A new site does not know how many are connected. Thinning its rows would teach it that few are.
    new = labelled[:, EXPERIENCE] == 0
    return Sample(
        np.array(acts, np.float32).reshape(-1, width + len(Manner._fields)),
        np.array(actors, np.int32).reshape(-1, 2),
        _changes(unadvised, advised),
        _shares(unadvised, vehicles, approaches),
        np.concatenate([labelled[new], chance.permutation(labelled[~new])[:MOST_LABELLED]]),
    )


def _changes(unadvised: Outcome, advised: Outcome) -> Rows:
    after = {trip.vehicle: trip for trip in advised.trips}
    rows = []
    for old in unadvised.trips:
        new = after.get(old.vehicle, old)
        seconds = new.duration + new.entry_delay - old.duration - old.entry_delay
        rows.append((new.fuel - old.fuel, seconds, new.stops - old.stops, old.waiting))
    return np.array(rows, np.float32)


def _shares(unadvised: Outcome, vehicles: dict[str, int], approaches: dict[str, int]) -> Rows:
    met = defaultdict(list)
    for passage in unadvised.passages:
        if passage.vehicle in vehicles:
            met[vehicles[passage.vehicle]].append(approaches[passage.crossing.approach])
    shares = np.zeros((len(vehicles), len(approaches)), np.float32)
    for row, columns in met.items():
        np.add.at(shares[row], columns, 1 / len(columns))
    return shares

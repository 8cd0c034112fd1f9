"""One episode: the same traffic without advice, then a few times with an exploring `glide`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.advisor import Advisor
from policies.glide.inputs import Inputs
from policies.glide.profile import Manner
from policies.onnx.model import Model
from policy_training.glide.exploring import Explorer, Toss
from policy_training.glide.labels import Labeller
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import Scenario, load_scenario
from sim_bridge.scoring.outcome import Outcome
from sim_bridge.scoring.passages import Passage
from sim_bridge.workers.parcel import Parcel
from sim_bridge.world.simulation import World
from state_estimation.view import View

Rows = NDArray[np.float32]
MOST_LABELLED = 400  # Rows of one run, so that a jammed run does not outweigh the rest.


@dataclass(frozen=True)
class Draw:
    """What to simulate. All `options` give the same unadvised run."""

    scenario: str | Parcel
    seed: int
    options: tuple[Options, ...]


class Sample(NamedTuple):
    """One advised run against the unadvised one."""

    tosses: Rows  # For each toss about a compliant driver: the inputs, the manner, if it acted, and the odds.
    about: NDArray[np.int32]  # For each toss, its row in `passages`.
    passages: Rows  # Of the unadvised run: the row in `changes`, intersection, approach, and starting time.
    changes: (
        Rows  # For each vehicle, the change in fuel (g), time (s) and stops; its unadvised wait and stops.
    )
    labelled: Rows  # The rows of `Labeller`.


def play(draw: Draw, model: bytes) -> list[Sample]:
    """No samples come from traffic that gets stuck even without advice."""
    scenario = load_scenario(draw.scenario) if isinstance(draw.scenario, str) else draw.scenario.unpack()
    unadvised = run(scenario, draw.seed, draw.options[0])
    if unadvised.teleports or any(trip.arrival is None for trip in unadvised.trips):
        return []
    chance = np.random.default_rng(draw.seed)
    return [
        _explore(scenario, draw.seed, options, unadvised, Model(model), chance) for options in draw.options
    ]


def _explore(
    scenario: Scenario,
    seed: int,
    options: Options,
    unadvised: Outcome,
    model: Model,
    chance: np.random.Generator,
) -> Sample:
    vehicles = {trip.vehicle: row for row, trip in enumerate(unadvised.trips)}
    passages = [each for each in unadvised.passages if each.vehicle in vehicles]
    places = {(each.vehicle, each.crossing.approach): row for row, each in enumerate(passages)}
    tosses, about = [], []
    with World(scenario, seed, options) as world:

        def on_toss(seen: View, row: Inputs, toss: Toss) -> None:
            vehicle = world.vehicle_of(seen.vehicle.station_id)
            if vehicle is not None and vehicle.compliant and (vehicle.id, seen.approach.id) in places:
                tosses.append((*row, *toss.manner, toss.acted, toss.odds))
                about.append(places[vehicle.id, seen.approach.id])

        labeller = Labeller(world)
        advisor = Advisor(scenario.site, Explorer(model, chance, on_toss, labeller.ask))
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
    return Sample(
        np.array(tosses, np.float32).reshape(-1, width + len(Manner._fields) + 2),
        np.array(about, np.int32),
        _numbered(passages, vehicles),
        _changes(unadvised, advised),
        chance.permutation(labelled)[:MOST_LABELLED],
    )


def _changes(unadvised: Outcome, advised: Outcome) -> Rows:
    after = {trip.vehicle: trip for trip in advised.trips}
    rows = []
    for old in unadvised.trips:
        new = after.get(old.vehicle, old)
        seconds = new.duration + new.entry_delay - old.duration - old.entry_delay
        rows.append((new.fuel - old.fuel, seconds, new.stops - old.stops, old.waiting, old.stops))
    return np.array(rows, np.float32)


def _numbered(passages: list[Passage], vehicles: dict[str, int]) -> Rows:
    nodes = np.unique([each.crossing.intersection for each in passages], return_inverse=True)[1]
    ways = np.unique([each.crossing.approach for each in passages], return_inverse=True)[1]
    rows, starts = [vehicles[each.vehicle] for each in passages], [each.start for each in passages]
    return np.column_stack([rows, nodes, ways, starts]).astype(np.float32)

"""A whole run, in process."""

from collections.abc import Callable, Iterable
from typing import Protocol

from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.scoring.outcome import Outcome
from sim_bridge.world.device import Device
from sim_bridge.world.simulation import World
from v2x_messages.inbound import Report
from v2x_messages.outbound import Advisory


class Roadside(Protocol):
    """What gives advice: an `Advisor`, or a link to a service."""

    def ingest(self, report: Report) -> object: ...

    def step(self, now: float) -> Iterable[Advisory]: ...


def drive(world: World, roadside: Roadside | None, on_step: Callable[[World], None] | None = None) -> None:
    """Step the world to its end, with advice from the roadside."""
    while not world.finished:
        world.step()
        if roadside is not None:
            for report in world.messages():
                roadside.ingest(report)
            world.apply(roadside.step(world.now))
        if on_step:
            on_step(world)


def run(
    scenario: Scenario,
    seed: int,
    options: Options | None = None,
    advice: Roadside | Device | None = None,
    on_step: Callable[[World], None] | None = None,
) -> Outcome:
    """Run the scenario with a fresh `Advisor`, with SUMO's glosa device, or with no advice."""
    device, roadside = (advice, None) if isinstance(advice, Device) else (None, advice)
    with World(scenario, seed, options, device=device) as world:
        drive(world, roadside, on_step)
        outcome = world.finish()
    outcome.counts = dict(getattr(roadside, "counts", {}))
    return outcome

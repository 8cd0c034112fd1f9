"""What followed each decision, from SUMO's truth. It reaches rewards, and never a model's inputs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from policies.onnx.controller import Decision
from sim_bridge.scoring.passages import PASSAGE
from sim_bridge.world.fleet import Vehicle
from sim_bridge.world.simulation import World


class Moment(NamedTuple):
    """One vehicle over one simulation step."""

    seconds: float
    speed: float
    acceleration: float
    fuel: float  # mg
    crossed: bool  # It was past the stop line already.
    ran_red: bool


@dataclass(slots=True)
class Step:
    """One decision, and what happened until the next."""

    decision: Decision
    outputs: Sequence[float]
    context: Any  # What its task noted at the time.
    off_course: bool = False  # The guard found that the vehicle would meet red, though it need not.
    moments: list[Moment] = field(default_factory=list)  # For a vehicle.
    areas: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))  # For an intersection.
    credits: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))


@dataclass(slots=True)
class Trail:
    """The successive decisions about one vehicle on one approach, or about one intersection."""

    steps: list[Step] = field(default_factory=list)
    past_line: float | None = None  # Metres that the vehicle has driven since it crossed.
    ended: bool = False

    @property
    def complete(self) -> bool:
        """Whether the vehicle was followed over the stop line to the end."""
        return self.ended and self.past_line is not None


def follow_vehicle(trail: Trail, world: World) -> None:
    """Add the last simulation step. A trail goes on past the line, where lost speed is paid for."""
    name, approach = trail.steps[0].decision.subject
    vehicle = world.vehicles.get(name)
    if vehicle is None or not vehicle.lane:
        trail.ended = True
        return
    crossed, seconds = trail.past_line is not None, world.step_length
    fuel = world.sumo.vehicle.getFuelConsumption(name) * seconds
    ran_red = False
    if trail.past_line is not None:
        trail.past_line += vehicle.speed * seconds
        trail.ended = trail.past_line >= PASSAGE.run_out
    elif vehicle.crossed:
        # At another approach's line, the engine had mistaken its route, and the trail teaches nothing.
        trail.past_line = 0.0 if vehicle.crossed.approach == approach else None
        trail.ended = trail.past_line is None
        ran_red = _ran_red(vehicle, world)
    trail.steps[-1].moments.append(
        Moment(seconds, vehicle.speed, vehicle.acceleration, fuel, crossed, ran_red)
    )


def _ran_red(vehicle: Vehicle, world: World) -> bool:
    assert vehicle.crossed is not None
    colours = world.sumo.trafficlight.getRedYellowGreenState(vehicle.crossed.intersection)
    links = vehicle.crossed.links.values()
    return bool(links) and all(colours[link] == "r" for link in links)

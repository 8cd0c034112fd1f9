"""What followed each decision, in SUMO's truth. It reaches rewards, and never a model's inputs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from policies.arrivals import opening
from policies.onnx.controller import Decision
from policy_training.record import Moments, Outlook, Record
from sim_bridge.scoring.passages import PASSAGE
from sim_bridge.world.simulation import World


@dataclass(slots=True)
class Step:
    """One decision, and what happened until the next."""

    decision: Decision
    outputs: Sequence[float]
    context: Any  # What its task noted at the time.
    off_course: bool = False  # The guard found that the vehicle would meet red, though it need not.
    moments: list[tuple[float, float, bool]] = field(default_factory=list)  # For a vehicle; see `Moments`.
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
    trail.steps[-1].moments.append((vehicle.speed, vehicle.acceleration, trail.past_line is not None))
    if trail.past_line is not None:
        trail.past_line += vehicle.speed * world.step_length
        trail.ended = trail.past_line >= PASSAGE.run_out
    elif vehicle.crossed:
        # At another approach's line, the engine had mistaken its route, and the trail teaches nothing.
        trail.past_line = 0.0 if vehicle.crossed.approach == approach else None
        trail.ended = trail.past_line is None


def record_of(trails: Sequence[Trail], seconds: float) -> Record:
    """Vehicles' trails, from a simulation with a step of `seconds`."""
    steps = [step for trail in trails for step in trail.steps]
    moments = [(number, *moment) for number, step in enumerate(steps) for moment in step.moments]
    decision, speed, acceleration, crossed = np.array(moments, float).reshape(-1, 4).T
    return Record(
        trail=np.repeat(np.arange(len(trails)), [len(trail.steps) for trail in trails]),
        inputs=np.array([step.decision.inputs for step in steps], np.float32),
        outputs=np.array([step.outputs for step in steps], np.float32),
        outlook=Outlook(*np.array([_outlook(step.decision) for step in steps]).T),
        off_course=np.array([step.off_course for step in steps], float),
        moments=Moments(decision.astype(np.intp), speed, acceleration, crossed.astype(bool)),
        seconds=seconds,
    )


def _outlook(decision: Decision) -> list[float]:
    seen, slot = decision.seen, decision.seen.slot
    opens, closes, release, crossing = (
        time - seen.now for time in (opening(slot.green), slot.green.sure_end, slot.release, slot.crossing)
    )
    motion = [seen.distance, seen.speed, seen.speed_limit, seen.min_speed]
    return [*motion, opens, closes, slot.tail, release, crossing]

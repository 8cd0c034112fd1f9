"""`platoon-safety`: the platoon speed advice of Sensors 2021, 21, 3864."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from policies.onnx.card import Card
from policies.onnx.controller import Controller, Decision
from policies.papers.platoon import START_MARGIN, PlatoonController
from policies.papers.platoon_inputs import INPUTS, OUTPUTS, PLATOON_MODEL
from policy_training.learners.base import Actor, Experience, Learner
from policy_training.record import Values
from policy_training.sandbox.motion import Motion
from policy_training.sandbox.platoons import LANES, PlatoonPilot
from policy_training.sandbox.roads import Demand, Roads, Signals
from policy_training.tasks.base import Lesson, Task, bounds_of, columns_of
from policy_training.tasks.traffic import TRAINED_FOR, draw_options, draw_road, pick
from policy_training.trails import Trail
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario, load_scenario
from sim_bridge.scenarios.crossroads import Crossroads
from sim_bridge.world.simulation import World
from state_estimation.risk import shockwave_area
from state_estimation.view import SeenVehicle

LENGTH = 300  # Metres simulated before the line.
CROSSROADS_SHARE = 0.5
SITES = 150  # In one episode. It takes many to tell the few moments at which a higher speed pays.
VOLUMES = (2343, 4186)  # Vehicles an hour at the paper's first site, over a day.
# The paper gives no timing. At this cycle its mean volume fills a lane as in the conflict model's data.
SITE = Crossroads(cycle=116)
_SPEEDS = (PLATOON_MODEL.slowest, PLATOON_MODEL.fastest)
_RANGES: dict[str, tuple[float, float]] = {
    "1": (0, 12),
    "m/s": (0, 17),
    "m": (0, PLATOON_MODEL.range),
    "s": (0, 90),
}


def draw_sites(chance: np.random.Generator, count: int, seconds: float, connected: float = 1.0) -> Roads:
    """The through lanes of the paper's first site, each copy at some hour of its day."""
    lanes = PLATOON_MODEL.approaches * LANES
    flows = np.repeat(chance.uniform(*VOLUMES, count), lanes) * (1 - SITE.left) / lanes
    turns = np.tile(np.arange(lanes) // LANES % 2, count)
    offsets = np.repeat(chance.integers(int(SITE.cycle), size=count), lanes) + turns * SITE.cycle / 2
    signals = Signals.of(LENGTH, SITE.cycle, SITE.through_green, offsets)
    demand = Demand.poisson(chance, flows, seconds, connected)
    return Roads(np.full(len(flows), PLATOON_MODEL.fastest), signals, demand, run_out=30.0)


def _area_in_store(track: SeenVehicle, limit: float, now: float) -> float:
    """The shock-wave area that it would add, were it to drive on at the limit."""
    if track.slot is None:
        return 0.0
    at_tail = now + max(track.distance - track.slot.tail, 0.0) / limit
    return shockwave_area([0.0], max(track.slot.release + START_MARGIN - at_tail, 0.0))


def _by_approach(steps: Iterable[Mapping[int, float]]) -> Values:
    parts = range(PLATOON_MODEL.approaches)
    return np.array([[step.get(index, 0.0) for index in parts] for step in steps])


def _experience(*columns: ArrayLike) -> Experience:
    """From one intersection's inputs, outputs and rewards."""
    inputs, outputs, rewards = (np.asarray(each, np.float32) for each in columns)
    return Experience(inputs, outputs, rewards, np.arange(len(inputs)) == len(inputs) - 1, inputs[:, :0])


def _lesson(parts: Sequence[Experience]) -> Lesson:
    experience = Experience.joined(parts)
    return Lesson(experience, float(experience.rewards.sum(axis=1).mean()), None)


class PlatoonSafety(Task):
    """The learner is paid the area, and also the change in the area that vehicles have in store.

    The signal fixes most of a vehicle's wait; advice only decides whether it is spent standing or rolling. So
    this cancels the area that was due anyway, and a speed is judged at once, not a minute later.
    """

    inputs = {  # noqa: RUF012
        name: (unit, *_SPEEDS) if name.startswith("previous") else (unit, *_RANGES[unit])
        for name, unit in INPUTS.items()
    }
    outputs = {name: (unit, *_SPEEDS) for name, unit in OUTPUTS.items()}  # noqa: RUF012
    episodes, sumo_episodes, seconds = 36, 45, 450.0
    score_label = "Shock-wave area avoided in a control step, km·s"

    def __init__(self) -> None:
        self.card = Card(
            version=1,
            name="platoon-safety",
            description="DDPG of platoon speeds that shrink shock waves (Sensors 2021, 21, 3864)",
            controller="platoon",
            inputs=columns_of(self.inputs),
            outputs=columns_of(self.outputs),
            control_step=5.0,
            trained_for=TRAINED_FOR,
        )

    def learner(self, seed: int) -> Learner:
        from policy_training.learners.ddpg import Ddpg, DdpgParameters

        parameters = DdpgParameters(
            actor=(100,) * 3,
            critic=(100,) * 3,
            batch=512,
            discount=0.7,
            updates=0.4,
            most_updates=500,
            noise=(1.2, 0.9),
            lookahead=3,
            reward_scale=2.0,  # Any larger, and the critic takes a green that is won or lost for an outlier.
            reward_parts=PLATOON_MODEL.approaches,
            actor_rate=3e-4,
            critic_decay=1e-5,
            overshoot=0.002,
            replay=400_000,
            warm_up=1500,
        )
        return Ddpg(parameters, bounds_of(self.inputs), bounds_of(self.outputs), seed)

    def practise(self, actor: Actor, chance: np.random.Generator, seconds: float) -> Lesson:
        pilot = PlatoonPilot(self.card, actor, Motion(draw_sites(chance, SITES, seconds), chance))
        while pilot.motion.time < seconds:
            pilot.advance()
        inputs, outputs, area, postponed = (np.stack(each, axis=1) for each in zip(*pilot.steps, strict=True))
        return _lesson(list(map(_experience, inputs, outputs, -area - postponed, strict=True)))

    def draw(self, chance: np.random.Generator) -> tuple[Scenario, Options]:
        # No credit cancels the area of unconnected vehicles, or of left-turners who wait for a gap.
        options = draw_options(chance, step_length=1.0, connected=1.0)
        if chance.random() < CROSSROADS_SHARE:
            flow, cycle = pick(chance, (2000, 2600, 3200)), pick(chance, (76, 88, 100))
            return load_scenario("crossroads", length=LENGTH, flow=flow, cycle=cycle, left=0), options
        return draw_road(chance, lambda _: LENGTH), options

    def witness(self, trails: Iterable[Trail], world: World) -> None:
        vehicles = defaultdict(list)
        for vehicle in world.vehicles.values():
            if vehicle.lane and vehicle.crossing and vehicle.distance <= world.site.approach_length:
                vehicles[vehicle.crossing.approach].append(vehicle)
        for trail in trails:
            step = trail.steps[-1]
            for index, (approach, stored) in enumerate(step.context.items()):
                step.areas[index] += shockwave_area(
                    (each.speed for each in vehicles[approach]), world.step_length
                )
                for vehicle in (each for each in vehicles[approach] if stored.get(each.id)):
                    lost = world.step_length * max(1 - vehicle.speed / step.decision.seen.speed_limit, 0.0)
                    credit = min(shockwave_area([0.0], lost), stored[vehicle.id])
                    stored[vehicle.id] -= credit
                    step.credits[index] += credit

    def context(self, decision: Decision, controller: Controller) -> dict[str, dict[str, float]]:
        """For each approach of the decision, the area that each vehicle has in store."""
        assert isinstance(controller, PlatoonController)
        now = decision.seen.now
        return {
            approach.id: {
                track.station_id: _area_in_store(track, lane.speed_limit, now)
                for lane in approach.lanes
                for track in lane.vehicles
            }
            for approach in controller.approaches(decision.seen)
        }

    def review(self, trails: Sequence[Trail], world: World) -> Lesson | None:
        if not trails:
            return None
        parts = []
        for steps in (trail.steps for trail in trails):
            inputs, outputs = zip(*((step.decision.inputs, step.outputs) for step in steps), strict=True)
            areas, credits = zip(*((step.areas, step.credits) for step in steps), strict=True)
            parts.append(_experience(inputs, outputs, _by_approach(credits) - _by_approach(areas)))
        return _lesson(parts)

    def earned(self, trail: Trail, world: World) -> float:
        return -sum(sum(step.areas.values()) for step in trail.steps)

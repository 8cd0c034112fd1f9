"""`platoon-safety`: the platoon speed advice of Sensors 2021, 21, 3864."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from policies.learned.card import Card
from policies.learned.controller import Controller, Decision
from policies.learned.model import Rows
from policies.learned.platoon import PlatoonController
from policies.learned.platoon_view import INPUTS, OUTPUTS, PLATOON_MODEL
from policy_training.learners.base import Experience, Learner
from policy_training.tasks.base import Task, bounds_of, columns_of
from policy_training.tasks.traffic import TRAINED_FOR, draw_options, draw_road, pick
from policy_training.trails import Trail
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario, load_scenario
from sim_bridge.world import World
from state_estimation.risk import shockwave_area

LENGTH = 300  # Metres simulated before the line.
CROSSROADS_SHARE = 0.5
_SPEEDS = (PLATOON_MODEL.slowest, PLATOON_MODEL.fastest)
_RANGES = {"1": (0, 12), "m/s": (0, 17), "m": (0, PLATOON_MODEL.range), "s": (0, 90)}


class PlatoonSafety(Task):
    inputs = {  # noqa: RUF012
        name: (unit, *(_SPEEDS if name.startswith("previous") else _RANGES[unit]))
        for name, unit in INPUTS.items()
    }
    outputs = {name: (unit, *_SPEEDS) for name, unit in OUTPUTS.items()}  # noqa: RUF012
    episodes, seconds = 120, 600.0
    score_label = "Shock-wave area in a control step, negated, km·s"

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

        # A slowed vehicle reaches the queue some 25 s later, hence the lookahead.
        parameters = DdpgParameters(
            actor=(100,) * 3,
            critic=(100,) * 3,
            batch=128,
            discount=0.9,
            updates=0.4,
            noise=(0.9, 0.4),
            lookahead=5,
            reward_parts=PLATOON_MODEL.approaches,
            warm_up=4000,
        )
        return Ddpg(parameters, bounds_of(self.inputs), bounds_of(self.outputs), seed)

    def draw(self, chance: np.random.Generator) -> tuple[Scenario, Options]:
        options = draw_options(chance, step_length=1.0, connected=pick(chance, (1.0, 1.0, 1.0, 0.5)))
        if chance.random() < CROSSROADS_SHARE:
            flow, cycle = pick(chance, (2000, 2600, 3200, 3800)), pick(chance, (76, 88, 100, 112))
            return load_scenario("crossroads", length=LENGTH, flow=flow, cycle=cycle), options
        return draw_road(chance, lambda _: LENGTH), options

    def witness(self, trails: Iterable[Trail], world: World) -> None:
        speeds = defaultdict(list)
        for vehicle in world.vehicles.values():
            if vehicle.lane and vehicle.crossing and vehicle.distance <= world.site.approach_length:
                speeds[vehicle.crossing.approach].append(vehicle.speed)
        for trail in trails:
            step = trail.steps[-1]
            for index, approach in enumerate(step.context):
                step.areas[index] += shockwave_area(speeds[approach], world.step_length)

    def context(self, decision: Decision, controller: Controller) -> list[str]:
        """The approaches that the decision is for."""
        assert isinstance(controller, PlatoonController)
        return [approach.id for approach in controller.approaches(decision)]

    def rewards(self, trail: Trail) -> Rows:
        parts = range(PLATOON_MODEL.approaches)
        return np.array([[-step.areas[index] for index in parts] for step in trail.steps], np.float32)

    def is_usable(self, trail: Trail) -> bool:
        return True

    def score(self, experience: Experience) -> float:
        return float(experience.rewards.sum(axis=1).mean())

"""`mg-drl`: the queue-aware eco-driving of Li et al. (2023)."""

import numpy as np

from policies.onnx.card import Card
from policies.onnx.controller import Controller, Decision
from policies.onnx.model import Rows
from policies.papers.tracking import TrackingController, speed_window
from policy_training.learners.base import Experience, Learner
from policy_training.rewards.eco_driving import ECO, eco_reward
from policy_training.tasks.base import Task, bounds_of, column, columns_of
from policy_training.tasks.traffic import TRAINED_FOR, draw_options, draw_road
from policy_training.trails import Step, Trail
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario, load_scenario

CORRIDOR_SHARE = 0.4
CORRIDOR_LAYOUTS = range(100_000, 100_020)


class MgDrl(Task):
    inputs = {  # noqa: RUF012
        "speed": ("m/s", 0, 24),
        "acceleration": ("m/s2", -3, 3),
        "speed_error": ("m/s", -12, 12),
        "speed_error_integral": ("m", -20, 20),
        "speed_error_rate": ("m/s2", -4, 4),
    }
    outputs = {"acceleration": ("m/s2", -2, 2)}  # noqa: RUF012
    episodes, seconds = 100, 400.0
    score_label = "Reward of a control step"

    def __init__(self) -> None:
        self.card = Card(
            version=1,
            name="mg-drl",
            description="DDPG that follows a queue-aware target speed with little energy (Li et al. 2023)",
            controller="tracking",
            inputs=columns_of(self.inputs),
            outputs=columns_of(self.outputs),
            control_step=1.0,
            horizon=12.0,
            target_factor=0.9,
            trained_for=TRAINED_FOR,
        )

    def learner(self, seed: int) -> Learner:
        from policy_training.learners.ddpg import Ddpg, DdpgParameters

        # Layers, batch and learning rates are their table 3; 0.9 a second is their 0.99 a tenth.
        parameters = DdpgParameters(
            actor=(60,) * 5,
            critic=(60,) * 6,
            batch=268,
            discount=0.9,
            updates=0.06,
            noise=(0.3, 0.1),
            reward_scale=0.2,
        )
        return Ddpg(parameters, bounds_of(self.inputs), bounds_of(self.outputs), seed)

    def draw(self, chance: np.random.Generator) -> tuple[Scenario, Options]:
        if chance.random() < CORRIDOR_SHARE:
            layout = int(chance.choice(CORRIDOR_LAYOUTS))
            return load_scenario("corridor", signals=2, layout=layout), draw_options(chance)
        return draw_road(chance), draw_options(chance)

    def context(self, decision: Decision, controller: Controller) -> tuple[float, tuple[float, float]]:
        """The target speed, and the speeds that meet green."""
        assert isinstance(controller, TrackingController)
        seen = decision.seen
        slowest, fastest = speed_window(controller.signal_ahead(seen), seen.speed_limit)
        return controller.target(seen), (slowest, max(fastest, seen.min_speed))

    def rewards(self, trail: Trail) -> Rows:
        return column(self._reward(step) for step in trail.steps)

    def score(self, experience: Experience) -> float:
        return float(experience.rewards.mean())

    def _reward(self, step: Step) -> float:
        """The mean over the control step. A withheld speed counts as one outside the window."""
        (target, window), moments, elapsed = step.context, [], 0.0
        for moment in step.moments:
            if elapsed < self.card.control_step:
                moments.append(moment)
                elapsed += moment.seconds
        if not moments:
            return 0.0
        acceleration = sum(moment.acceleration for moment in moments) / len(moments)
        ran_red = any(moment.ran_red for moment in moments)
        reward = eco_reward(moments[-1].speed, acceleration, target, window, ran_red)
        return reward - ECO.window * step.off_course

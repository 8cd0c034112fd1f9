"""`af-glosa`: the adaptive-frequency advisory of Xu and Zuo."""

import math
from dataclasses import replace

import numpy as np

from policies.arrivals import must_stop
from policies.onnx.card import Card
from policies.onnx.controller import Controller, Decision
from policies.onnx.model import Rows
from policy_training.learners.base import Experience, Learner
from policy_training.rewards.frequency import FREQUENCY, advice_score, step_reward
from policy_training.tasks.base import Task, bounds_of, column, columns_of
from policy_training.tasks.traffic import TRAINED_FOR, draw_options, draw_road, pick
from policy_training.trails import Step, Trail
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario, load_scenario

LIMIT, ZONE, LARGEST_ACCELERATION = 11.0, 240.0, 3.0  # Their table IV.
LEAD_IN = 50.0  # Metres simulated before the zone.
CROSSROADS_SHARE = 0.15
# A step on course for a red that could still be avoided costs about as much as one spent standing. A speed
# that the guard withholds moves no vehicle, so without this a near miss and a wild one would score the same.
OFF_COURSE_COST = 200.0
HINTS = 6


class AfGlosa(Task):
    """Without the gate, it is their plain PPO (L-GLOSA), which advises at every step."""

    inputs = {  # noqa: RUF012
        "distance": ("m", 0, 250),
        "speed": ("m/s", 0, 14),
        "acceleration": ("m/s2", -4, 4),
        "phase_left": ("s", 0, 60),
        "time_to_next_green": ("s", 0, 90),
        "leader_speed": ("m/s", 0, 14),
        "leader_gap": ("m", 0, 150),
        "red": ("1", 0, 1),
    }
    outputs = {  # noqa: RUF012
        "advise": ("1", 0, 1),
        "acceleration": ("m/s2", -LARGEST_ACCELERATION, LARGEST_ACCELERATION),
    }
    episodes, episodes_per_update, seconds = 300, 3, 300.0
    emission_class = "HBEFA3/PC_G_EU4"
    score_label = "Reward of a passage"

    def __init__(self, gated: bool = True) -> None:
        self._gated = gated
        method = "Hybrid PPO of when to advise, and what" if gated else "PPO of advice at every step"
        self.card = Card(
            version=1,
            name="af-glosa" if gated else "l-glosa",
            description=f"{method} (Xu and Zuo)",
            inputs=columns_of(self.inputs),
            outputs=columns_of(self.outputs),
            control_step=2.0,
            horizon=4.0,
            reach=ZONE,
            reference_limit=LIMIT,
            trained_for=TRAINED_FOR,
        )

    def learner(self, seed: int) -> Learner:
        from policy_training.learners.hybrid_ppo import HybridPpo, PpoParameters

        parameters = PpoParameters(LARGEST_ACCELERATION, self._gated, hints=HINTS, reward_scale=1e-3)
        return HybridPpo(parameters, bounds_of(self.inputs), seed)

    def draw(self, chance: np.random.Generator) -> tuple[Scenario, Options]:
        if chance.random() < CROSSROADS_SHARE:
            scenario = load_scenario(
                "short-cycle", length=ZONE + LEAD_IN, flow=pick(chance, (600, 1200, 2000))
            )
            return scenario, draw_options(chance, connected=pick(chance, (0.25, 0.5)), step_length=1.0)
        return draw_road(chance, lambda limit: ZONE * limit / LIMIT + LEAD_IN), draw_options(chance)

    def context(self, decision: Decision, controller: Controller) -> list[float]:
        """Hints for the critic: the limit and the queue, which the eight inputs leave out."""
        seen = decision.seen
        wait = max(seen.slot.release - seen.now, 0.0)
        standing = max(wait + 1 - max(seen.distance - seen.slot.tail, 0.0) / max(seen.speed, 1.0), 0.0)
        seconds = (wait, standing, seen.slot.crossing - seen.now)
        return [
            *(each / 30 for each in seconds),
            must_stop(seen),
            seen.slot.doubtful,
            seen.speed_limit / LIMIT - 1,
        ]

    def experience(self, trail: Trail) -> Experience:
        hints = np.array([step.context for step in trail.steps], np.float32)
        return replace(super().experience(trail), hints=hints)

    def rewards(self, trail: Trail) -> Rows:
        return column(self._reward(step) for step in trail.steps)

    def _reward(self, step: Step) -> float:
        """A decision that stands for longer, as in a queue, also earns the silent control steps after it."""
        seen, (advise, acceleration) = step.decision.seen, step.outputs
        aim = (
            seen.speed + acceleration * seen.speed_limit / LIMIT * self.card.horizon
            if advise >= 0.5
            else None
        )
        score = advice_score(seen.speed, aim, seen.min_speed, seen.speed_limit)
        before = [moment for moment in step.moments if not moment.crossed]
        size = math.ceil(self.card.control_step / before[0].seconds - 1e-6) if before else 1
        total = FREQUENCY.fuel_weight * sum(moment.fuel for moment in step.moments if moment.crossed)
        for first in range(0, len(before), size):
            moments = before[first : first + size]
            total += step_reward(sum(moment.fuel for moment in moments), moments[-1].speed, score)
            score = advice_score(moments[-1].speed, None, seen.min_speed, seen.speed_limit)
        return total - OFF_COURSE_COST * step.off_course

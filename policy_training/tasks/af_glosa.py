"""`af-glosa`: the adaptive-frequency advisory of Xu and Zuo."""

import numpy as np

from policies.onnx.card import Card
from policies.onnx.model import Rows
from policy_training.learners.base import Actor, Learner
from policy_training.record import Record, Values
from policy_training.rewards.frequency import FREQUENCY, advice_score, fuel_rate, silence_score, step_reward
from policy_training.sandbox.guard import must_stop
from policy_training.sandbox.motion import Motion
from policy_training.sandbox.vehicles import VehiclePilot
from policy_training.tasks.base import VehicleTask, bounds_of, columns_of
from policy_training.tasks.traffic import TRAINED_FOR, draw_lanes, draw_options, draw_road, pick
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario, load_scenario

LIMIT, ZONE, LARGEST_ACCELERATION = 11.0, 240.0, 3.0  # Their table IV.
LEAD_IN = 50.0  # Metres simulated before the zone.
CROSSROADS_SHARE = 0.15
LANES = 100
HINTS = 6
USUAL_COST = 50.0  # Of a second of driving, by the paper's reward.
PACES = (
    (0, 3, 14.0),
    (0, 4, 14.0),
)  # The speeds that reach the line as this phase ends, and at the next green.


class AfGlosa(VehicleTask):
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
    episodes, sumo_episodes, seconds = 150, 300, 100.0
    # The paper's reward pays more for advice than for silence, so by itself it never learns to keep quiet.
    advice_cost = 21.0
    stop_cost = 1000.0  # The paper's reward counts the time spent standing, so a short stop is nearly free.
    delay_cost = 60.0  # For each second of green that it wastes, which those behind it pay for.
    # A withheld speed moves no vehicle, so without this a near miss and a wild one would score the same.
    off_course_cost = 200.0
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
            holds_in_green=False,  # A slow speed that stood on would throttle all who follow.
            reach=ZONE,
            reference_limit=LIMIT,
            trained_for=TRAINED_FOR,
        )

    def learner(self, seed: int) -> Learner:
        from policy_training.learners.hybrid_ppo import HybridPpo, PpoParameters

        parameters = PpoParameters(
            LARGEST_ACCELERATION,
            self._gated,
            ratios=PACES,
            hints=HINTS,
            price=self.advice_cost,
            reward_scale=2e-3,
        )
        return HybridPpo(parameters, bounds_of(self.inputs), seed)

    def draw(self, chance: np.random.Generator) -> tuple[Scenario, Options]:
        if chance.random() < CROSSROADS_SHARE:
            scenario = load_scenario(
                "short-cycle", length=ZONE + LEAD_IN, flow=pick(chance, (600, 1200, 2000))
            )
            return scenario, draw_options(chance, connected=pick(chance, (0.25, 0.5)), step_length=1.0)
        return draw_road(chance, lambda limit: ZONE * limit / LIMIT + LEAD_IN), draw_options(chance)

    def pilot(self, actor: Actor, chance: np.random.Generator, seconds: float) -> VehiclePilot:
        roads = draw_lanes(chance, LANES, seconds, lambda limit: ZONE * limit / LIMIT + LEAD_IN)
        return VehiclePilot(self.card, actor, Motion(roads, chance))

    def hints(self, record: Record) -> Rows:
        """The limit and the queue, which the eight inputs leave out."""
        seen = record.outlook
        wait = np.maximum(seen.release, 0)
        standing = np.maximum(wait + 1 - np.maximum(seen.distance - seen.tail, 0) / seen.speed.clip(1), 0)
        seconds = (wait, standing, seen.crossing, (seen.closes - seen.crossing).clip(0, 30))
        columns = [*(each / 30 for each in seconds), must_stop(seen), seen.limit / LIMIT - 1]
        return np.stack(columns, axis=1, dtype=np.float32)

    def rewards(self, record: Record) -> Values:
        """A decision that stands for longer, as in a queue, also earns the silent control steps after it."""
        seen, moments, (advise, acceleration) = record.outlook, record.moments, record.outputs.T
        steps = ~moments.crossed / self.card.control_step
        speaks, aim = advise >= 0.5, seen.speed + acceleration * seen.limit / LIMIT * self.card.horizon
        score = record.integral(steps * silence_score(moments.speed, seen.floor[moments.decision]))
        score += speaks * (advice_score(aim, seen.floor, seen.limit) - silence_score(seen.speed, seen.floor))
        fuel = record.integral(fuel_rate(moments.speed, moments.acceleration))
        standing = record.integral(steps * (moments.speed <= FREQUENCY.standing))
        halts = (moments.speed <= FREQUENCY.standing) & (moments.acceleration < 0)
        costs = self.stop_cost * (record.integral(halts) > 0)
        lost_beyond = record.integral(moments.crossed * (1 - moments.speed / seen.limit[moments.decision]))
        costs += self.delay_cost * (record.delays + lost_beyond) + self.off_course_cost * record.off_course
        # No decision changes a trip's total of this, and without it the critic has much less to predict.
        costs -= USUAL_COST * (record.integral(~moments.crossed) - record.delays)
        return np.asarray(step_reward(fuel, standing, score) - costs)

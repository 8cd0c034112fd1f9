"""`q-emission` and `q-fuzzy`: the trajectory advisory of Rostami-Shahrbabaki et al."""

import numpy as np

from policies.onnx.card import Card
from policies.onnx.model import Rows
from policy_training.learners.base import Learner
from policy_training.learners.q_table import QParameters, QTable
from policy_training.rewards.emission import co2_rate
from policy_training.rewards.fuzzy import fuzzy_reward
from policy_training.tasks.base import Task, column, columns_of
from policy_training.tasks.traffic import TRAINED_FOR, draw_options, draw_road
from policy_training.trails import Trail
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario

LIMIT = 50 / 3.6
SPEEDS = tuple(kmh / 3.6 for kmh in range(10, 51, 5))
# Bins widen with distance and time, so that their ratio, the speed that meets green, is equally sharp.
EDGES = (
    (30, 55, 85, 120, 160, 205, 255, 310, 370, 435),
    (6.5, 10.5),
    (4, 19, 41, 71, 110),
    (0.5,),
    (3, 6, 10, 14, 19, 24, 30, 37, 45, 55, 67, 82),
)
SHARING = (0.15, 0.4, 0.25, 0.0, 0.15)
FEEDLESS_SHARE = 0.05
FEEDLESS_SECONDS = 1800.0  # The engine needs about eight greens to learn the plan from vehicles.


def _trend_terms(rows: Rows) -> Rows:
    distance, speed, queue, showing, timer = rows.T
    free = distance / LIMIT + 1
    delay = np.maximum(np.where(showing, -timer, timer) + queue / 4 + 2 - free, 0)
    pace = free / (free + delay)
    terms = [np.ones_like(free), free, delay, pace, pace**2, speed, speed**2, speed * pace, showing]
    return np.stack(terms, axis=1, dtype=np.float32)


class _QLearning(Task):
    inputs = {  # noqa: RUF012
        "distance": ("m", 0, 520),
        "speed": ("m/s", 0, 20),
        "queue_ahead": ("m", 0, 520),
        "green_showing": ("1", 0, 1),
        "green_timer": ("s", 0, 300),
    }
    outputs = {"speed": ("m/s", SPEEDS[0], SPEEDS[-1])}  # noqa: RUF012
    episodes, episodes_per_update, seconds = 540, 3, 600.0
    needs_torch = False
    doubt: float
    withheld_cost: float  # A withheld speed changes nothing, so the reward alone cannot tell it from 50 km/h.

    def __init__(self, name: str, description: str) -> None:
        self.card = Card(
            version=1,
            name=name,
            description=description,
            inputs=columns_of(self.inputs),
            outputs=columns_of(self.outputs),
            control_step=8.0,
            reach=520.0,
            reference_limit=LIMIT,
            trained_for=TRAINED_FOR,
        )

    def learner(self, seed: int) -> Learner:
        return QTable(QParameters(EDGES, SPEEDS, SHARING, self.doubt), _trend_terms, seed)

    def draw(self, chance: np.random.Generator) -> tuple[Scenario, Options]:
        if chance.random() < FEEDLESS_SHARE:
            feedless = Options(feed="none", connected=0.5, end=FEEDLESS_SECONDS)
            return draw_road(chance), feedless
        return draw_road(chance), draw_options(chance)


class QEmission(_QLearning):
    doubt, withheld_cost = 2.0, 0.5
    score_label = "CO2 of a passage, negated, in seconds of cruising at the limit"

    def __init__(self) -> None:
        super().__init__("q-emission", "Q-learning of a speed that emits least (Rostami-Shahrbabaki et al.)")

    def rewards(self, trail: Trail) -> Rows:
        # Measured against cruising, so that roads with different limits can share the table.
        cruising = co2_rate(trail.steps[0].decision.seen.speed_limit, 0.0)
        return column(
            -sum(co2_rate(each.speed, each.acceleration) * each.seconds for each in step.moments) / cruising
            - self.withheld_cost * step.off_course
            for step in trail.steps
        )


class QFuzzy(_QLearning):
    doubt, withheld_cost = 0.1, 0.02
    score_label = "Fuzzy reward of an approach"

    def __init__(self) -> None:
        super().__init__("q-fuzzy", "Q-learning of a fast, smooth approach (Rostami-Shahrbabaki et al.)")

    def rewards(self, trail: Trail) -> Rows:
        """A step earns the score of the way from its start to the line, less that from the next step's."""
        limit = trail.steps[0].decision.seen.speed_limit
        seconds = metres = hardest = later = 0.0
        rewards = []
        for step in reversed(trail.steps):
            for moment in (each for each in step.moments if not each.crossed):
                seconds, metres = seconds + moment.seconds, metres + moment.speed * moment.seconds
                hardest = max(hardest, abs(moment.acceleration))
            score = fuzzy_reward(metres / seconds / limit, hardest) if seconds else 0.0
            rewards.append(score - later - self.withheld_cost * step.off_course)
            later = score
        return column(reversed(rewards))

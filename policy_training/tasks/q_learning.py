"""`q-emission` and `q-fuzzy`: the trajectory advisory of Rostami-Shahrbabaki et al."""

from abc import abstractmethod

import numpy as np

from policies.onnx.card import Card
from policies.onnx.model import Rows
from policy_training.export import INPUT, Graph
from policy_training.learners.base import Actor, Learner
from policy_training.learners.q_table import QParameters, QTable
from policy_training.record import Record, Values
from policy_training.rewards.emission import PANIS, co2_rate
from policy_training.rewards.fuzzy import fuzzy_reward
from policy_training.sandbox.motion import Motion
from policy_training.sandbox.vehicles import VehiclePilot
from policy_training.tasks.base import VehicleTask, columns_of
from policy_training.tasks.traffic import TRAINED_FOR, draw_lanes, draw_options, draw_road
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from state_estimation.queue_physics import ASSUMED

LANES = 150
LIMIT = 50 / 3.6
SPEEDS = tuple(kmh / 3.6 for kmh in range(10, 51, 2))
WAVE_SPEED = ASSUMED.spacing / ASSUMED.wave_delay
EDGES = (
    (50, 110, 200, 330),
    (6.5, 10.5),
    (4, 41),
    (0.5,),
    (*np.arange(3.0, 16.0, 0.5), 18, 25),
)
SHARING = (0.3, 0.3, 0.3, 0.0, 0.15)
FEEDLESS_SHARE = 0.05
FEEDLESS_SECONDS = 1800.0  # The engine needs about eight greens to learn the plan from vehicles.


class PaceAxes:
    """The five inputs, but with the timer as a pace: metres to the queue over seconds until that moves.

    States that call for one speed then share a bin. Bins of distance and time would each span several speeds.
    """

    def coordinates(self, rows: Rows) -> Rows:
        distance, speed, queue, showing, timer = rows.T
        wait = np.maximum(timer - 2 * showing * timer + queue / WAVE_SPEED, 0.01)
        return np.stack([distance, speed, queue, showing, (distance - queue) / wait], axis=1)

    def export(self, graph: Graph) -> str:
        distance, speed, queue, showing, timer = (
            graph.op("Gather", INPUT, np.array([column]), axis=1) for column in range(len(EDGES))
        )
        opens = graph.op("Sub", timer, graph.op("Mul", graph.op("Add", showing, showing), timer))
        release = graph.op("Add", opens, graph.op("Div", queue, np.array(WAVE_SPEED)))
        pace = graph.op("Div", graph.op("Sub", distance, queue), graph.op("Max", release, np.array(0.01)))
        return graph.op("Concat", distance, speed, queue, showing, pace, axis=1)

    def trend_terms(self, rows: Rows) -> Rows:
        distance, speed, queue, showing, timer = rows.T
        free = distance / LIMIT + 1
        delay = np.maximum(np.where(showing, -timer, timer) + queue / 4 + 2 - free, 0)
        share = free / (free + delay)
        terms = [np.ones_like(free), free, delay, share, share**2, speed, speed**2, speed * share, showing]
        return np.stack(terms, axis=1, dtype=np.float32)


class _QLearning(VehicleTask):
    inputs = {  # noqa: RUF012
        "distance": ("m", 0, 520),
        "speed": ("m/s", 0, 20),
        "queue_ahead": ("m", 0, 520),
        "green_showing": ("1", 0, 1),
        "green_timer": ("s", 0, 300),
    }
    outputs = {"speed": ("m/s", SPEEDS[0], SPEEDS[-1])}  # noqa: RUF012
    episodes, sumo_episodes, seconds = 30, 540, 300.0
    needs_torch = False
    doubt: float
    off_course_cost: float  # A withheld speed changes nothing, so the reward cannot tell it from 50 km/h.
    delay_cost: float  # For each second of green that it wastes, which those behind it pay for.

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
        return QTable(QParameters(EDGES, SPEEDS, SHARING, self.doubt), PaceAxes())

    @abstractmethod
    def own_rewards(self, record: Record) -> Values:
        """The paper's reward, shared out among the decisions."""

    def rewards(self, record: Record) -> Values:
        costs = self.off_course_cost * record.off_course + self.delay_cost * record.delays
        return self.own_rewards(record) - costs

    def pilot(self, actor: Actor, chance: np.random.Generator, seconds: float) -> VehiclePilot:
        return VehiclePilot(self.card, actor, Motion(draw_lanes(chance, LANES, seconds), chance))

    def draw(self, chance: np.random.Generator) -> tuple[Scenario, Options]:
        if chance.random() < FEEDLESS_SHARE:
            feedless = Options(feed="none", connected=0.5, end=FEEDLESS_SECONDS)
            return draw_road(chance), feedless
        return draw_road(chance), draw_options(chance)


class QEmission(_QLearning):
    doubt, off_course_cost, delay_cost = 2.0, 1.5, 0.5
    score_label = "Avoidable CO2 of a passage, negated, in seconds of cruising at the limit"

    def __init__(self) -> None:
        super().__init__("q-emission", "Q-learning of a speed that emits least (Rostami-Shahrbabaki et al.)")

    def own_rewards(self, record: Record) -> Values:
        # Measured against cruising, so that roads with different limits can share the table.
        cruising = co2_rate(record.outlook.limit, np.zeros(1))
        moments = record.moments
        grams = record.integral(co2_rate(moments.speed, moments.acceleration))
        # No decision changes a trip's total of these, and errors in their values would drown the rest.
        due = PANIS.constant * (record.integral(~moments.crossed) - record.delays)
        due += record.integral(PANIS.speed * moments.speed)
        return (due - grams) / cruising


class QFuzzy(_QLearning):
    doubt, off_course_cost, delay_cost = 0.05, 0.035, 0.005
    score_label = "Fuzzy reward of an approach, less that foreseen at its start"

    def __init__(self) -> None:
        super().__init__("q-fuzzy", "Q-learning of a fast, smooth approach (Rostami-Shahrbabaki et al.)")

    def own_rewards(self, record: Record) -> Values:
        """A step earns the change in the score of the whole way to the line, as it can be foreseen.

        These add up to the paper's one reward, and none depends on a later decision.
        """
        moments, seen, last = record.moments, record.outlook, record.last
        before = ~moments.crossed
        seconds, metres = (record.so_far(record.integral(each)) for each in (before, before * moments.speed))
        hardest = np.zeros(len(last))
        np.maximum.at(hardest, moments.decision, before * np.abs(moments.acceleration))
        seconds += ~last * np.roll(seen.crossing, -1)
        metres += ~last * np.roll(seen.distance, -1)
        scores = fuzzy_reward(metres / np.maximum(seconds, 1e-9) / seen.limit, record.most_so_far(hardest))
        first = np.roll(last, 1)
        at_first = fuzzy_reward((seen.distance / seen.crossing.clip(1e-9) / seen.limit)[first], np.zeros(1))
        earlier = np.roll(scores, 1)
        earlier[first] = at_first
        return scores - earlier

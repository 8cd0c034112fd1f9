"""`mg-drl`: the queue-aware eco-driving of Li et al. (2023)."""

import math

import numpy as np

from policies.onnx.card import Card
from policy_training.learners.base import Actor, Learner
from policy_training.record import Record, Values
from policy_training.rewards.eco_driving import ECO, EcoRewardParameters, eco_reward
from policy_training.sandbox.drivers import Idm
from policy_training.sandbox.motion import Motion
from policy_training.sandbox.roads import Demand, Roads, Signals
from policy_training.sandbox.tracking import TrackingPilot, speed_window
from policy_training.tasks.base import Lesson, VehicleTask, bounds_of, columns_of
from policy_training.tasks.traffic import TRAINED_FOR, draw_lanes, draw_options, draw_road
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario, load_scenario
from sim_bridge.scenarios.corridor import CYCLES, EXIT_LENGTH, GREEN_SPREAD, SPACING

CORRIDOR_SHARE = 0.4
CORRIDOR_LAYOUTS = range(100_000, 100_020)
TRIP_SPACING = 2.0  # In the sandbox, an episode has one trip for every so many of its seconds.
OFF_COURSE_COST = 3.0
LANES = 30


def draw_corridors(chance: np.random.Generator, count: int, signals: int = 6) -> Roads:
    """The paper's trips: one connected car on each road, behind 3 to 9 others that left shortly before it."""
    shape = count, signals
    cycle = chance.choice(CYCLES, shape)
    green = np.round(cycle * (0.4 + chance.uniform(-GREEN_SPREAD, GREEN_SPREAD, shape)))
    lines = chance.integers(*SPACING, shape).cumsum(axis=1)
    cars = 1 + chance.integers(3, 10, count)
    lane = np.repeat(np.arange(count), cars)
    times = chance.uniform(4, 12, len(lane)).cumsum()
    due = times - times[lane.searchsorted(lane)]
    demand = Demand(lane, due, np.diff(lane, append=-1) != 0, np.ones(len(lane)))
    plans = Signals.of(lines, cycle, green, chance.integers(cycle))
    return Roads(np.full(count, 18.0), plans, demand, Idm(), EXIT_LENGTH, floor=2.0, drain=900.0)


class MgDrl(VehicleTask):
    """It learns as it is served: a driver is told a speed, which the guard has checked."""

    inputs = {  # noqa: RUF012
        "speed": ("m/s", 0, 24),
        "acceleration": ("m/s2", -3, 3),
        "speed_error": ("m/s", -12, 12),
        "speed_error_integral": ("m", -20, 20),
        "speed_error_rate": ("m/s2", -4, 4),
    }
    outputs = {"acceleration": ("m/s2", -2, 2)}  # noqa: RUF012
    episodes, sumo_episodes, seconds = 40, 100, 200.0
    name, target_factor, weights = "mg-drl", 0.9, ECO
    score_label = "Reward of a control step"

    def __init__(self) -> None:
        self.card = Card(
            version=1,
            name=self.name,
            description="DDPG that follows a queue-aware target speed with little energy (Li et al. 2023)",
            controller="tracking",
            inputs=columns_of(self.inputs),
            outputs=columns_of(self.outputs),
            control_step=1.0,
            horizon=12.0,
            target_factor=self.target_factor,
            trained_for=TRAINED_FOR,
        )

    def learner(self, seed: int) -> Learner:
        from policy_training.learners.ddpg import Ddpg, DdpgParameters

        # Layers and batch are their table 3; 0.9 a second is their 0.99 a tenth.
        parameters = DdpgParameters(
            actor=(60,) * 5,
            critic=(60,) * 6,
            batch=268,
            discount=0.9,
            updates=0.06,
            most_updates=200,
            noise=(0.3, 0.1),
            reward_scale=0.2,
            actor_rate=3e-4,
            target_rate=0.05,
        )
        return Ddpg(parameters, bounds_of(self.inputs), bounds_of(self.outputs), seed)

    def draw(self, chance: np.random.Generator) -> tuple[Scenario, Options]:
        if chance.random() < CORRIDOR_SHARE:
            layout = int(chance.choice(CORRIDOR_LAYOUTS))
            return load_scenario("corridor", signals=2, layout=layout), draw_options(chance)
        return draw_road(chance), draw_options(chance)

    def pilot(self, actor: Actor, chance: np.random.Generator, seconds: float) -> TrackingPilot:
        return TrackingPilot(self.card, actor, Motion(draw_lanes(chance, LANES, seconds), chance))

    def rewards(self, record: Record) -> Values:
        """For the second that follows each decision."""
        seen, moments = record.outlook, record.moments
        first = np.unique(moments.decision, return_index=True)[1]
        speed, acceleration = seen.speed.copy(), np.zeros(len(seen.speed))
        speed[moments.decision[first]] = moments.speed[first]
        acceleration[moments.decision[first]] = moments.acceleration[first]
        target = seen.speed + record.inputs[:, list(self.inputs).index("speed_error")]
        slowest, fastest = speed_window(seen.distance, seen.opens, seen.closes, seen.limit)
        window = slowest, np.maximum(fastest, seen.floor)
        return (
            eco_reward(speed, acceleration, target, window, self.weights)
            - OFF_COURSE_COST * record.off_course
        )

    def lesson(self, record: Record) -> Lesson:
        lesson = super().lesson(record)
        return lesson._replace(score=float(lesson.experience.rewards.mean()))


class MgDrlAutomated(MgDrl):
    """It learns as in the paper: the car applies the acceleration. It is too gentle for advice."""

    name, target_factor, episodes = "mg-drl-automated", 1.0, 12
    # With the paper's weights the actor brakes hard to get into the window, and saves a third less.
    weights = EcoRewardParameters(acceleration=1.6, window=0.05, bell=0.25, bell_sigma=2.0)

    def pilot(self, actor: Actor, chance: np.random.Generator, seconds: float) -> TrackingPilot:
        roads = draw_corridors(chance, math.ceil(seconds / TRIP_SPACING), signals=2)
        return TrackingPilot(self.card, actor, Motion(roads, chance), automated=True)

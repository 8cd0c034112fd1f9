"""The loop that every policy is trained by: play episodes, learn from them, repeat."""

import importlib.metadata
import shlex
from collections.abc import Callable
from itertools import repeat

import numpy as np

from policies.onnx.card import Training
from policies.onnx.model import Model
from policies.registry import policy_for
from policy_training.checkpoints import Plan, Point
from policy_training.episode import Episode
from policy_training.export import Graph
from policy_training.learners.base import Experience, Exploration
from policy_training.tasks.base import Lesson
from policy_training.tasks.catalogue import draw_setting, make_task
from sim_bridge.scenarios import load_scenario
from sim_bridge.workers import Workers, workers_at
from sim_bridge.workers.parcel import Parcel
from v2x_messages.errors import InputError

PATIENCE = 10  # Episodes with nothing to learn from before a training gives up.
SUMO_ROUND = (
    3  # Episodes in SUMO between two lessons. It is fixed, so that the workers do not decide the model.
)


class Trainer:
    """Each episode's chance comes from the seed and its number, so stopping and resuming changes nothing.

    Without a scenario it plays in the sandbox. With one, `workers` run each round's simulations in SUMO.
    """

    def __init__(self, plan: Plan, workers: Workers | None = None) -> None:
        scenario = load_scenario(plan.scenario) if plan.scenario else None
        self._parcel, self._workers = Parcel.of(scenario) if scenario else None, workers or workers_at()
        self.task = make_task(plan.policy, scenario, plan.control_step)
        usual = self.task.sumo_episodes if scenario else self.task.episodes
        self.episodes = usual if plan.episodes is None else plan.episodes
        self.plan = plan.model_copy(update={"episodes": self.episodes})
        self.learner = self.task.learner(plan.seed)
        self.curve: list[Point] = []

    @property
    def finished(self) -> bool:
        return len(self.curve) >= self.episodes

    def train_round(self, on_episode: Callable[[], None] = lambda: None) -> None:
        """Play a few episodes, then learn."""
        first = len(self.curve)
        progress = first / self.episodes
        exploration = self.learner.exploration(progress)
        if self._parcel:
            numbers = range(first, min(first + SUMO_ROUND, self.episodes))
            shared = map(repeat, (self.plan, self._parcel, self.export(), exploration))
            lessons = self._workers.map(_play_in_sumo, numbers, *shared, on_result=lambda *_: on_episode())
        else:
            chance = np.random.default_rng([self.plan.seed, first])
            actor = exploration.actor(self.learner.predict, chance)
            lessons = [self.task.practise(actor, chance, self.plan.seconds or self.task.seconds)]
            on_episode()
        if experiences := [lesson.experience for lesson in lessons if lesson]:
            chance = np.random.default_rng([self.plan.seed, first, 1])
            self.learner.learn(Experience.joined(experiences), chance, progress)
        self.curve += map(_point, lessons)
        if len(self.curve) >= min(PATIENCE, self.episodes) and not any(each.decisions for each in self.curve):
            raise InputError(
                "no advised vehicle passed a signal in any episode; "
                "check the scenario's routes and signals, or raise --seconds"
            )

    def export(self) -> bytes:
        """The model file, checked as the service will check it."""
        training = Training(
            command=self._command(),
            seed=self.plan.seed,
            episodes=len(self.curve),
            decisions=sum(point.decisions for point in self.curve),
            simulator=f"SUMO {importlib.metadata.version('libsumo')}" if self._parcel else "sandbox",
        )
        graph = Graph()
        card = self.task.card.model_copy(update={"training": training})
        content = graph.to_bytes(self.learner.export(graph), card)
        policy_for(Model(content))
        return content

    def _command(self) -> str:
        words = ["rsu-train", self.plan.policy]
        for name, value in self.plan.model_dump(exclude={"policy"}, exclude_none=True).items():
            words += [f"--{name.replace('_', '-')}", str(value)]
        return shlex.join([*words, "-o", f"{self.plan.policy}.onnx"])


def _play_in_sumo(
    number: int, plan: Plan, parcel: Parcel, model: bytes, exploration: Exploration
) -> Lesson | None:
    scenario, chance = parcel.unpack(), np.random.default_rng([plan.seed, number])
    task = make_task(plan.policy, scenario, plan.control_step)
    setting = draw_setting(task, chance, scenario, plan.seconds)
    with Episode(task, setting, exploration.actor(Model(model).run, chance)) as episode:
        return task.review(episode.play(), episode.world)


def _point(lesson: Lesson | None) -> Point:
    if lesson is None:
        return Point(decisions=0, score=None, withheld=None)
    return Point(decisions=len(lesson.experience.last), score=lesson.score, withheld=lesson.off_course)

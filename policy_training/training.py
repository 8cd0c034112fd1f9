"""The loop that every policy is trained by: play episodes, learn from all their trails, repeat."""

import importlib.metadata
import shlex
from collections.abc import Callable
from statistics import fmean

import numpy as np

from policies.onnx.card import Training
from policies.onnx.model import Model
from policies.registry import policy_for
from policy_training.checkpoints import Plan, Point
from policy_training.episode import Episode
from policy_training.export import Graph
from policy_training.learners.base import Experience
from policy_training.tasks.catalogue import draw_setting, make_task
from sim_bridge.scenarios import load_scenario
from v2x_messages.errors import InputError

PATIENCE = 10  # Episodes with nothing to learn from before a training gives up.


class Trainer:
    """Each episode's chance comes from the seed and its number, so stopping and resuming changes nothing."""

    def __init__(self, plan: Plan) -> None:
        self._scenario = load_scenario(plan.scenario) if plan.scenario else None
        self.task = make_task(plan.policy, self._scenario, plan.control_step)
        self.episodes = self.task.episodes if plan.episodes is None else plan.episodes
        self.plan = plan.model_copy(update={"episodes": self.episodes})
        self.learner = self.task.learner(plan.seed)
        self.curve: list[Point] = []

    @property
    def finished(self) -> bool:
        return len(self.curve) >= self.episodes

    def train_round(self, on_episode: Callable[[], None] = lambda: None) -> None:
        """Play a few episodes, then learn."""
        first = len(self.curve)
        progress, experiences, points = first / self.episodes, [], []
        for number in range(first, min(first + self.task.episodes_per_update, self.episodes)):
            played, point = self._play(np.random.default_rng([self.plan.seed, number]), progress)
            experiences += played
            points.append(point)
            on_episode()
        if experiences:
            self.learner.learn(experiences, np.random.default_rng([self.plan.seed, first, 1]), progress)
        self.curve += points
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
            simulator=f"SUMO {importlib.metadata.version('libsumo')}",
        )
        graph = Graph()
        card = self.task.card.model_copy(update={"training": training})
        content = graph.to_bytes(self.learner.export(graph), card)
        policy_for(Model(content))
        return content

    def _play(self, chance: np.random.Generator, progress: float) -> tuple[list[Experience], Point]:
        task = self.task
        setting = draw_setting(task, chance, self._scenario, self.plan.seconds)
        with Episode(task, setting, self.learner.explorer(chance, progress)) as episode:
            trails = [trail for trail in episode.play() if task.is_usable(trail)]
        experiences = [task.experience(trail) for trail in trails]
        counts = episode.advisor.counts
        return experiences, Point(
            decisions=sum(len(trail.steps) for trail in trails),
            score=fmean(map(task.score, experiences)) if trails else None,
            withheld=counts["guard_withheld"] / counts["guard_checked"] if counts["guard_checked"] else None,
        )

    def _command(self) -> str:
        words = ["rsu-train", self.plan.policy]
        for name, value in self.plan.model_dump(exclude={"policy"}, exclude_none=True).items():
            words += [f"--{name.replace('_', '-')}", str(value)]
        return shlex.join([*words, "-o", f"{self.plan.policy}.onnx"])

"""What a policy's training consists of."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from policies.onnx.card import Card, Column
from policies.onnx.controller import Controller, Decision
from policies.onnx.model import Rows
from policies.registry import controller_for
from policy_training.learners.base import Actor, Bounds, Experience, Learner
from policy_training.record import Record, Values
from policy_training.sandbox.vehicles import VehiclePilot
from policy_training.trails import Trail, follow_vehicle, record_of
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.world.simulation import World

LONGEST_CYCLE = 2.5  # Seconds; any longer, and advice would expire before it is renewed.

Ranges = Mapping[str, tuple[str, float, float]]  # By column name: unit, least, most.


@dataclass(frozen=True)
class Setting:
    """One simulation."""

    scenario: Scenario
    options: Options
    seed: int


class Lesson(NamedTuple):
    """What one episode leaves."""

    experience: Experience
    score: float  # What the learning curve shows.
    off_course: float | None  # The share of proposals that the guard overruled.


class Task(ABC):
    """Subclasses set the attributes."""

    card: Card
    inputs: Ranges
    outputs: Ranges
    episodes: int  # In the sandbox, as the shipped model was trained.
    sumo_episodes: int  # In a user's scenario, where an episode holds far fewer decisions.
    seconds: float  # Of demand in each episode.
    needs_torch = True
    score_label: str

    @abstractmethod
    def learner(self, seed: int) -> Learner:
        """An untrained learner."""

    @abstractmethod
    def practise(self, actor: Actor, chance: np.random.Generator, seconds: float) -> Lesson | None:
        """An episode on random roads in the sandbox. None if it held no decision."""

    @abstractmethod
    def draw(self, chance: np.random.Generator) -> tuple[Scenario, Options]:
        """Random roads, timing and traffic in SUMO, for a Gymnasium environment without a scenario."""

    @abstractmethod
    def witness(self, trails: Iterable[Trail], world: World) -> None:
        """Add SUMO's last step to the trails."""

    @abstractmethod
    def review(self, trails: Sequence[Trail], world: World) -> Lesson | None:
        """The lesson of an episode in SUMO. None if no trail is of use."""

    @abstractmethod
    def earned(self, trail: Trail, world: World) -> float:
        """A trail's reward so far."""

    @property
    def cycle(self) -> float:
        """Seconds between reports, and between the engine's cycles, which are most of a training's cost."""
        return self.card.control_step / math.ceil(self.card.control_step / LONGEST_CYCLE)

    def controller(self) -> Controller:
        return controller_for(self.card)

    def context(self, decision: Decision, controller: Controller) -> Any:
        """What the reward needs of the engine's state, which will have moved on by the time it is paid."""
        return None


class VehicleTask(Task):
    """A model that decides for one vehicle at a time."""

    @abstractmethod
    def pilot(self, actor: Actor, chance: np.random.Generator, seconds: float) -> VehiclePilot:
        """The actor, ready to advise on random roads in the sandbox."""

    @abstractmethod
    def rewards(self, record: Record) -> Values:
        """One for each decision."""

    def hints(self, record: Record) -> Rows:
        return record.inputs[:, :0]

    def practise(self, actor: Actor, chance: np.random.Generator, seconds: float) -> Lesson | None:
        record = self.pilot(actor, chance, seconds).play()
        return self.lesson(record) if record else None

    def witness(self, trails: Iterable[Trail], world: World) -> None:
        for trail in trails:
            follow_vehicle(trail, world)

    def review(self, trails: Sequence[Trail], world: World) -> Lesson | None:
        complete = [trail for trail in trails if trail.complete]
        return self.lesson(record_of(complete, world.step_length)) if complete else None

    def earned(self, trail: Trail, world: World) -> float:
        return float(self.rewards(record_of([trail], world.step_length)).sum())

    def lesson(self, record: Record) -> Lesson:
        rewards, last = self.rewards(record).astype(np.float32), record.last
        experience = Experience(record.inputs, record.outputs, rewards[:, None], last, self.hints(record))
        return Lesson(experience, float(rewards.sum() / last.sum()), float(record.off_course.mean()))


def columns_of(ranges: Ranges) -> tuple[Column, ...]:
    return tuple(Column(name=name, unit=unit) for name, (unit, _, _) in ranges.items())


def bounds_of(ranges: Ranges) -> Bounds:
    _, low, high = zip(*ranges.values(), strict=True)
    return Bounds(low, high)

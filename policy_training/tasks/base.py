"""What a policy's training consists of."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from policies.onnx.card import Card, Column
from policies.onnx.controller import Controller, Decision
from policies.onnx.model import Rows
from policies.registry import controller_for
from policy_training.learners.base import Bounds, Experience, Learner
from policy_training.trails import Trail, follow_vehicle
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


class Task(ABC):
    """Subclasses set the attributes."""

    card: Card
    inputs: Ranges
    outputs: Ranges
    episodes: int  # The shipped model's training.
    episodes_per_update = 1
    seconds: float  # Of demand in each episode.
    needs_torch = True
    emission_class: str | None = None  # Where the reward reads SUMO's fuel.
    score_label: str

    @abstractmethod
    def learner(self, seed: int) -> Learner:
        """An untrained learner."""

    @abstractmethod
    def draw(self, chance: np.random.Generator) -> tuple[Scenario, Options]:
        """Roads, timing and traffic for an episode, when the user gives no scenario."""

    @abstractmethod
    def rewards(self, trail: Trail) -> Rows:
        """A row for each step so far, with a column for each part."""

    @property
    def cycle(self) -> float:
        """Seconds between reports, and between the engine's cycles, which are most of a training's cost."""
        return self.card.control_step / math.ceil(self.card.control_step / LONGEST_CYCLE)

    def controller(self) -> Controller:
        return controller_for(self.card)

    def context(self, decision: Decision, controller: Controller) -> Any:
        """What the reward needs of the engine's state, which will have moved on by the time it is paid."""
        return None

    def witness(self, trails: Iterable[Trail], world: World) -> None:
        """Add the last simulation step to the trails."""
        for trail in trails:
            follow_vehicle(trail, world)

    def is_usable(self, trail: Trail) -> bool:
        return trail.complete

    def score(self, experience: Experience) -> float:
        """What the learning curve shows."""
        return float(experience.rewards.sum())

    def experience(self, trail: Trail) -> Experience:
        inputs = np.array([step.decision.inputs for step in trail.steps], np.float32)
        outputs = np.array([step.outputs for step in trail.steps], np.float32)
        return Experience(inputs, outputs, self.rewards(trail))


def columns_of(ranges: Ranges) -> tuple[Column, ...]:
    return tuple(Column(name=name, unit=unit) for name, (unit, _, _) in ranges.items())


def bounds_of(ranges: Ranges) -> Bounds:
    _, low, high = zip(*ranges.values(), strict=True)
    return Bounds(low, high)


def column(values: Iterable[float]) -> Rows:
    """Rewards of one part."""
    return np.array(list(values), np.float32)[:, None]

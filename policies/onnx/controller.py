"""Between a model and the engine: when it is asked, what it reads, and what its answer means."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from policies.arrivals import green_met, must_stop
from policies.base import Policy, Proposal
from policies.guard import GUARD, judge
from policies.onnx.card import Card
from policies.onnx.features import FEATURES
from policies.onnx.model import Model
from state_estimation.view import View
from v2x_messages.errors import InputError

OUT_OF_REACH = Proposal("none", "out_of_range")
CLOCK_SLACK = 0.05  # Seconds by which a cycle may come early and still end a control step.


@dataclass(frozen=True, slots=True)
class Decision:
    """One row for the model. `subject` is the same for successive decisions about one thing."""

    subject: tuple[str, str]
    inputs: list[float]
    seen: View


class Controller(ABC):
    """All of a learned policy but its model. Training puts a learner behind the same controller."""

    def __init__(self, card: Card) -> None:
        """Raises `InputError` if the card asks for what this controller does not have."""
        self.card = card
        if unknown := card.trained_for.keys() - FEATURES.keys():
            raise InputError(f"trained_for names {min(unknown)!r}; choose from {', '.join(FEATURES)}")
        self._bounds = [(FEATURES[name].read, *bounds) for name, bounds in card.trained_for.items()]

    @abstractmethod
    def due(self, views: Sequence[View]) -> list[Decision]:
        """What the model must decide now."""

    @abstractmethod
    def settle(self, decision: Decision, outputs: Sequence[float]) -> None:
        """Take the model's answer, which stands until the next."""

    @abstractmethod
    def answer(self, seen: View) -> Proposal | None:
        """The proposal that follows from the answers in force."""

    def is_trained_for(self, seen: View) -> bool:
        return all(least <= read(seen) <= most for read, least, most in self._bounds)

    def step_is_over(self, decided: float, now: float) -> bool:
        return not 0 <= now - decided < self.card.control_step - CLOCK_SLACK


class ModelPolicy(Policy):
    """A model behind its controller. It runs at most once a cycle, on all that is due."""

    def __init__(self, model: Model, controller: Controller) -> None:
        self.name = model.card.name
        self.model, self.controller = model, controller

    def propose(self, views: Sequence[View]) -> list[Proposal | None]:
        if decisions := self.controller.due(views):
            outputs = self.model.run(np.array([decision.inputs for decision in decisions], np.float32))
            for decision, row in zip(decisions, outputs.tolist(), strict=True):
                self.controller.settle(decision, row)
        return [self.controller.answer(seen) for seen in views]

    def card(self) -> dict[str, Any]:
        return self.model.summary()


def at_speed(seen: View, speed: float, rate: float | None = None) -> Proposal:
    """The model's speed, kept between the floor and the limit, with a label and a reason."""
    speed = min(max(speed, seen.min_speed), seen.speed_limit)
    if must_stop(seen) and not green_met(seen, speed, rate):
        return rolling_in(seen, speed, rate)
    if seen.slot.release <= seen.now or speed == seen.speed_limit:
        return Proposal("go", "green_ahead", speed, rate)
    return Proposal("slow", "queue_ahead" if seen.slot.ahead >= 1 else "red_ahead", speed, rate)


def rolling_in(seen: View, speed: float, rate: float | None = None) -> Proposal:
    """The model's speed as a way to come to a stop. Nobody is told to speed up toward one."""
    if speed > seen.speed + GUARD.label_band:
        return left_alone(seen)
    return Proposal("stop", "red_ahead", speed, rate)


def left_alone(seen: View) -> Proposal:
    """What is true for a driver who gets no speed. It steers nobody."""
    proposal = Proposal("stop", "red_ahead") if must_stop(seen) else Proposal("go", "green_ahead")
    return Proposal("none", "no_speed_advised") if judge(proposal, seen).withheld else proposal

"""What every learner takes and gives."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from policies.onnx.model import Rows
from policy_training.export import Graph

Actor = Callable[[Rows, Sequence[Hashable]], Rows]  # Inputs, and whom each row is about; gives outputs.
Predictor = Callable[[Rows], Rows]
State = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Bounds:
    """The range of each column."""

    low: tuple[float, ...]
    high: tuple[float, ...]

    def normalise(self, rows: Rows) -> Rows:
        """Clipped, and mapped to [-1, 1]."""
        low, high = np.array(self.low, np.float32), np.array(self.high, np.float32)
        return np.asarray((2 * np.clip(rows, low, high) - high - low) / (high - low), np.float32)

    def denormalise(self, rows: Rows) -> Rows:
        low, high = np.array(self.low, np.float32), np.array(self.high, np.float32)
        return np.asarray((rows * (high - low) + high + low) / 2, np.float32)


@dataclass(frozen=True)
class Experience:
    """Decisions, a row for each: those about one subject in order, then the next subject's."""

    inputs: Rows
    outputs: Rows
    rewards: Rows  # A column for each part; the parts add up.
    last: NDArray[np.bool_]  # It is its subject's last.
    hints: Rows  # For a critic alone, near [-1, 1]: what explains rewards that inputs cannot.

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def returns(self, values: NDArray[Any], discount: float, trace_decay: float) -> NDArray[np.float64]:
        """λ-returns (Sutton 1988) of subjects that ran to their end, given the value of each row's state."""
        goes_on = discount * ~self.last
        surprises = self.rewards.sum(axis=1) + goes_on * np.roll(values, -1) - values
        # Each pass doubles the number of later surprises that a row has added up.
        weights, reach = goes_on * trace_decay, 1
        while weights.any():
            surprises += weights * np.roll(surprises, -reach)
            weights, reach = weights * np.roll(weights, -reach), 2 * reach
        return np.asarray(values + surprises)


class Exploration(Protocol):
    """It pickles, to go to a worker with the exported model."""

    def actor(self, predict: Predictor, chance: np.random.Generator) -> Actor:
        """An actor for one episode."""


class Learner(Protocol):
    """`progress` runs from 0 to 1 over a training. All chance comes from `chance`, so that runs repeat."""

    def exploration(self, progress: float) -> Exploration:
        """How to try what it does not think best."""

    def learn(self, experience: Experience, chance: np.random.Generator, progress: float) -> None:
        """Improve on what the latest actors did."""

    def predict(self, rows: Rows) -> Rows:
        """What it thinks best."""

    def export(self, graph: Graph) -> str:
        """Put `predict` into the graph, and name its result."""

    def state(self) -> State:
        """Everything needed to carry on."""

    def restore(self, state: State) -> None:
        """Take back what `state` gave."""


def with_prefix(prefix: str, state: State) -> dict[str, NDArray[Any]]:
    return {f"{prefix}.{name}": array for name, array in state.items()}


def under_prefix(prefix: str, state: State) -> dict[str, NDArray[Any]]:
    start = f"{prefix}."
    return {name.removeprefix(start): array for name, array in state.items() if name.startswith(start)}

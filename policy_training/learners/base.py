"""What every learner takes and gives."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from policies.onnx.model import Rows
from policy_training.export import Graph

Actor = Callable[[Rows, Sequence[Hashable]], Rows]  # Inputs, and whom each row is about; gives outputs.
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
    """One subject's successive decisions, a row for each. A reward may come in parts, which add up."""

    inputs: Rows
    outputs: Rows
    rewards: Rows
    hints: Rows | None = None  # For a critic alone, near [-1, 1]: what explains rewards that inputs cannot.


class Learner(Protocol):
    """`progress` runs from 0 to 1 over a training. All chance comes from `chance`, so that runs repeat."""

    def explorer(self, chance: np.random.Generator, progress: float) -> Actor:
        """An actor for one episode, which also tries what it does not think best."""

    def learn(self, experiences: Sequence[Experience], chance: np.random.Generator, progress: float) -> None:
        """Improve on what the latest explorers did."""

    def predict(self, rows: Rows) -> Rows:
        """What it thinks best."""

    def export(self, graph: Graph) -> str:
        """Put `predict` into the graph, and name its result."""

    def state(self) -> State:
        """Everything needed to carry on."""

    def restore(self, state: State) -> None:
        """Take back what `state` gave."""


class Replay:
    """The latest transitions, as named arrays with a row for each."""

    def __init__(self, capacity: int) -> None:
        self.arrays: dict[str, NDArray[Any]] = {}
        self._capacity = capacity

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values()), ()))

    def add(self, parts: Sequence[State]) -> None:
        for name in parts[0] if parts else ():
            kept = [self.arrays[name]] if name in self.arrays else []
            self.arrays[name] = np.concatenate([*kept, *(part[name] for part in parts)])[-self._capacity :]


def with_prefix(prefix: str, state: State) -> dict[str, NDArray[Any]]:
    return {f"{prefix}.{name}": array for name, array in state.items()}


def under_prefix(prefix: str, state: State) -> dict[str, NDArray[Any]]:
    start = f"{prefix}."
    return {name.removeprefix(start): array for name, array in state.items() if name.startswith(start)}

"""Tabular Q-learning (Watkins and Dayan 1992), with replay. It needs no PyTorch."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.onnx.model import Rows
from policy_training.export import INPUT, Graph
from policy_training.learners.base import Actor, Experience, Replay, State, under_prefix, with_prefix

Values = NDArray[np.float64]


@dataclass(frozen=True)
class QParameters:
    edges: tuple[tuple[float, ...], ...]  # Between the bins of each input.
    actions: tuple[float, ...]
    sharing: tuple[float, ...]  # For each input, how much an experience counts in the next bin.
    doubt: float  # Taken off the value of an action tried once, and less as it is tried more.
    rate: float = 0.5
    discount: float = 1.0
    exploration: tuple[float, float] = (0.5, 0.1)  # At the start and at the end.
    replay: int = 200_000


class QTable:
    """Q is a cell of the table plus a trend that is the same for every action.

    The trend is a least-squares fit of returns to `trend_terms`. It cannot change which action is best, but
    it takes out the differences between states of one cell, which would drown those between actions.
    """

    def __init__(self, parameters: QParameters, trend_terms: Callable[[Rows], Rows], seed: int) -> None:
        self._p, self._trend_terms = parameters, trend_terms
        self._edges = [np.array(edges, np.float32) for edges in parameters.edges]
        self._bins = tuple(len(edges) + 1 for edges in parameters.edges)
        self._actions = np.array(parameters.actions, np.float32)
        shape = (math.prod(self._bins), len(self._actions))
        self.table: Values = np.zeros(shape)
        self._visits: Values = np.zeros(shape)
        self._tie_breaks = 1e-6 * np.random.default_rng(seed).random(shape)
        self._replay = Replay(parameters.replay)

    def explorer(self, chance: np.random.Generator, progress: float) -> Actor:
        best = self._preferences().argmax(axis=1)
        share, count = np.interp(progress, (0, 1), self._p.exploration), len(self._actions)

        def act(rows: Rows, _: Sequence[Hashable]) -> Rows:
            chosen, draw = best[self._cells(rows)], chance.random(len(rows))
            beside = np.clip(chosen + chance.choice((-1, 1), len(rows)), 0, count - 1)
            tried = np.where(draw < share / 2, chance.integers(count, size=len(rows)), beside)
            return self._actions[np.where(draw < share, tried, chosen), None]

        return act

    def learn(self, experiences: Sequence[Experience], chance: np.random.Generator, progress: float) -> None:
        self._replay.add([self._transitions(experience) for experience in experiences])
        kept = self._replay.arrays
        terms = kept["terms"].astype(float)
        trend = terms @ np.linalg.lstsq(terms.T @ terms, terms.T @ kept["return"], rcond=None)[0]
        entries = kept["cell"] * len(self._actions) + kept["action"]
        self._visits = self._shared(np.bincount(entries, minlength=self.table.size))
        tried = self._visits > 0
        # Rows are in order, so unless a row is its trail's last, the next row is the next state.
        goes_on = self._p.discount * ~kept["last"]
        for _ in range(3):
            best = self.table[np.arange(len(self.table)), self._preferences().argmax(axis=1)]
            targets = kept["reward"] + goes_on * np.roll(best[kept["cell"]] + trend, -1) - trend
            means = self._shared(np.bincount(entries, targets, self.table.size))[tried] / self._visits[tried]
            self.table[tried] += self._p.rate * (means - self.table[tried])

    def predict(self, rows: Rows) -> Rows:
        return self._actions[self._preferences()[self._cells(rows)].argmax(axis=1), None]

    def export(self, graph: Graph) -> str:
        columns = np.repeat(np.arange(len(self._edges)), [len(edges) for edges in self._edges])
        strides = np.array([math.prod(self._bins[column + 1 :]) for column in columns], float)
        spread = graph.op("Gather", INPUT, columns, axis=1)
        passed = graph.op("Cast", graph.op("GreaterOrEqual", spread, np.concatenate(self._edges)), to=1)
        cells = graph.op("Cast", graph.op("MatMul", passed, strides), to=7)
        values = graph.op("Gather", self._preferences(), cells, axis=0)
        return graph.op("Gather", self._actions, graph.op("ArgMax", values, axis=1, keepdims=1), axis=0)

    def state(self) -> State:
        return {"table": self.table, "visits": self._visits, **with_prefix("replay", self._replay.arrays)}

    def restore(self, state: State) -> None:
        self.table, self._visits = state["table"], state["visits"]
        self._replay.arrays = under_prefix("replay", state)

    def _preferences(self) -> Rows:
        """Q less the doubt, so that one lucky try does not beat a well-tried action."""
        doubt = self._p.doubt / np.sqrt(self._visits + 0.01)
        return np.asarray(self.table - doubt + self._tie_breaks, np.float32)

    def _cells(self, rows: Rows) -> NDArray[np.intp]:
        bins = [
            edges.searchsorted(column, "right") for edges, column in zip(self._edges, rows.T, strict=True)
        ]
        return np.asarray(np.ravel_multi_index(bins, self._bins))

    def _transitions(self, experience: Experience) -> State:
        rewards = experience.rewards.sum(axis=1)
        return {
            "cell": self._cells(experience.inputs),
            "action": np.abs(experience.outputs - self._actions).argmin(axis=1),
            "reward": rewards,
            "return": rewards[::-1].cumsum()[::-1],
            "last": np.arange(len(rewards)) == len(rewards) - 1,
            "terms": self._trend_terms(experience.inputs),
        }

    def _shared(self, totals: NDArray[Any]) -> Values:
        """Each cell's totals with its share of its neighbours'."""
        grid = totals.astype(float).reshape(*self._bins, -1)
        for axis, share in enumerate(self._p.sharing):
            view = np.moveaxis(grid, axis, 0)
            lent = share * view
            view[1:] += lent[:-1]
            view[:-1] += lent[1:]
        return grid.reshape(self.table.shape)

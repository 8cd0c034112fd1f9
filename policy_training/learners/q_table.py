"""Tabular Q-learning (Watkins and Dayan 1992), with traces (Peng and Williams 1996). It needs no PyTorch."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from policies.onnx.model import Rows
from policy_training.export import Graph
from policy_training.learners.base import Experience, State
from policy_training.learners.exploring import OtherActions

Values = NDArray[np.float64]


class Axes(Protocol):
    """How a table lays out its states."""

    def coordinates(self, rows: Rows) -> Rows:
        """A column for each of the table's axes."""

    def export(self, graph: Graph) -> str:
        """Put `coordinates` into the graph, and name its result."""

    def trend_terms(self, rows: Rows) -> Rows:
        """Columns of which a state's value is roughly a weighted sum."""


@dataclass(frozen=True)
class QParameters:
    edges: tuple[tuple[float, ...], ...]  # Between the bins of each axis.
    actions: tuple[float, ...]
    sharing: tuple[float, ...]  # For each axis, how much an experience counts in the next bin.
    doubt: float  # Taken off the value of an action tried once, and less as it is tried more.
    trace_decay: float = (
        0.5  # At 1 an action is worth what followed it, and the next state's value is not used.
    )
    discount: float = 1.0
    exploration: tuple[float, float] = (0.4, 0.1)  # At the start and at the end.
    memory: float = 200_000  # Decisions after which an experience counts 1/e as much.


class QTable:
    """Q is a cell of the table, the fading mean of its returns, plus a trend that all actions share.

    The trend is a least-squares fit of returns to `trend_terms`. It cannot change which action is best, but
    it takes out the differences between states of one cell, which would drown those between actions.
    """

    def __init__(self, parameters: QParameters, axes: Axes) -> None:
        self._p, self._axes = parameters, axes
        self._edges = [np.array(edges, np.float32) for edges in parameters.edges]
        self._bins = tuple(len(edges) + 1 for edges in parameters.edges)
        self._actions = np.array(parameters.actions, np.float32)
        shape = (math.prod(self._bins), len(self._actions))
        self._tie_breaks = 1e-6 * np.arange(len(self._actions))  # Where it knows nothing, the last action.
        terms = axes.trend_terms(np.zeros((1, len(self._bins)), np.float32)).shape[1]
        # The last two are the sides of the trend's normal equations.
        sizes = {"returns": shape, "visits": shape, "squares": (terms, terms), "products": (terms,)}
        self._sums: State = {name: np.zeros(size) for name, size in sizes.items()}
        self.restore(self._sums)

    def exploration(self, progress: float) -> OtherActions:
        share = float(np.interp(progress, (0, 1), self._p.exploration))
        return OtherActions(self._p.actions, share, wild=share * (1 - progress) / 2)

    def learn(self, experience: Experience, chance: np.random.Generator, progress: float) -> None:
        p, cells = self._p, self._cells(experience.inputs)
        terms = self._axes.trend_terms(experience.inputs).astype(float)
        values = self.table[cells, self._best[cells]] + terms @ self._trend()
        returns = experience.returns(values, p.discount, p.trace_decay)
        sums = {name: math.exp(-len(cells) / p.memory) * each for name, each in self._sums.items()}
        sums["squares"] += terms.T @ terms
        sums["products"] += terms.T @ returns
        self._sums = sums
        entries = cells, np.abs(experience.outputs - self._actions).argmin(axis=1)
        np.add.at(sums["returns"], entries, returns - terms @ self._trend())
        np.add.at(sums["visits"], entries, 1.0)
        self.restore(sums)

    def predict(self, rows: Rows) -> Rows:
        return self._actions[self._best[self._cells(rows)], None]

    def export(self, graph: Graph) -> str:
        columns = np.repeat(np.arange(len(self._edges)), [len(edges) for edges in self._edges])
        strides = np.array([math.prod(self._bins[column + 1 :]) for column in columns], float)
        spread = graph.op("Gather", self._axes.export(graph), columns, axis=1)
        passed = graph.op("Cast", graph.op("GreaterOrEqual", spread, np.concatenate(self._edges)), to=1)
        cells = graph.op("Cast", graph.op("MatMul", passed, strides), to=7)
        return graph.op("Gather", self._actions[self._best, None], cells, axis=0)

    def state(self) -> State:
        return self._sums

    def restore(self, state: State) -> None:
        self._sums = state
        visits = self._shared(state["visits"])
        self.table: Values = self._shared(state["returns"]) / np.maximum(visits, 1e-9)
        # Less the doubt, so that one lucky try does not beat a well-tried action.
        preferences = self.table - self._p.doubt / np.sqrt(visits + 0.01) + self._tie_breaks
        self._best: NDArray[np.intp] = preferences.argmax(axis=1)

    def _trend(self) -> Values:
        return np.asarray(np.linalg.lstsq(self._sums["squares"], self._sums["products"], rcond=None)[0])

    def _cells(self, rows: Rows) -> NDArray[np.intp]:
        columns = zip(self._edges, self._axes.coordinates(rows).T, strict=True)
        bins = [edges.searchsorted(column, "right") for edges, column in columns]
        return np.asarray(np.ravel_multi_index(bins, self._bins))

    def _shared(self, totals: NDArray[Any]) -> Values:
        """Each cell's totals with its share of its neighbours'."""
        grid = totals.astype(float).reshape(*self._bins, -1)
        for axis, share in enumerate(self._p.sharing):
            view = np.moveaxis(grid, axis, 0)
            lent = share * view
            view[1:] += lent[:-1]
            view[:-1] += lent[1:]
        return grid.reshape(totals.shape)

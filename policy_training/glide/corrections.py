"""The last step of the `glide` model: a linear correction to the log-odds of `chance`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.glide.inputs import Inputs
from policy_training.export import INPUT, Graph

SUREST = 0.999  # Keeps log-odds finite.
# Each kind of advice fails for its own reasons. A site is new until a vehicle has crossed.
KINDS = ("go", "slow", "go at a new site", "slow at a new site")


def kind_of(row: Inputs) -> str:
    return KINDS[bool(row.slowed) + 2 * (row.experience == 0)]


class Corrections(NamedTuple):
    weights: NDArray[np.float64]  # For each kind: those of the scaled inputs, of the log-odds, and of 1.

    def apply(self, graph: Graph, scaled: str, outcome: str) -> str:
        """The outcome's second column, `red_risk`, is left as it is."""
        held = graph.op("Clip", outcome, np.array(1 - SUREST), np.array(SUREST))
        odds = graph.op("Log", graph.op("Div", held, graph.op("Sub", np.array(1.0), held)))
        terms = graph.op("Concat", scaled, graph.op("Gather", odds, np.array([0]), axis=1), axis=1)
        shifts = graph.dense(terms, self.weights[:, :-1], self.weights[:, -1])
        own_shift = graph.op("Mul", shifts, _kind_flags(graph))
        to_chance = graph.op("MatMul", own_shift, np.array([[1.0, 0.0]] * len(KINDS)))
        return graph.op("Sigmoid", graph.op("Add", odds, to_chance))


def _kind_flags(graph: Graph) -> str:
    """`kind_of`, as a column for each kind, of which one is 1 and the others are 0."""
    columns = np.array([Inputs._fields.index("slowed"), Inputs._fields.index("experience")])
    flags = graph.op("Sign", graph.op("Gather", INPUT, columns, axis=1))
    weights, biases = np.array([[-1, 1], [1, 1], [-1, -1], [1, -1]], float), np.array([0, -1, 1, 0], float)
    return graph.op("Relu", graph.dense(flags, weights, biases))

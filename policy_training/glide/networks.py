"""The networks of the `glide` model, and its ONNX file."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from policies.glide.inputs import Inputs
from policies.glide.learned import LEAST_MANNER, MOST_MANNER
from policies.glide.profile import Manner
from policies.onnx.card import Card
from policy_training.export import INPUT, Graph
from policy_training.glide.corrections import Corrections
from policy_training.glide.pairs import Rows

WIDTH, MANNERS = len(Inputs._fields), len(Manner._fields)
SLOWED = Inputs._fields.index("slowed")
BENEFIT_UNIT = 5.0  # Grams for an output of 1.
FORECASTERS = 5  # Advice begins at the first answer under a limit, so one network's errors would choose it.
FIRST_MANNER = Manner(lag=0.5, floor=0.1, reaction=0.4, firmness=1.1)
# Beyond these bounds an input tells nothing more, and the rare values would only teach quirks of a few sites.
TELLING = {
    "spare": (-20, 25),
    "own_spare": (-20, 25),
    "missed_by": (-5, 30),
    "own_missed_by": (-8, 12),
    "green_length": (0, 45),
    "advised_lag": (-20, 6),
    "in_view": (0, 2),
    "saturation": (0, 2),
    "headway": (1.5, 3),
    "acceleration": (-2, 2),
    "until_crossing": (0, 60),
    "pace_lag": (-20, 15),
    "pace_spare": (-20, 25),
    "slip": (-5, 5),
}
LEAST, MOST = torch.tensor(LEAST_MANNER), torch.tensor(MOST_MANNER)


class Scale(NamedTuple):
    """Inputs are clipped to what training saw, so that an odd site gets the nearest known answer."""

    low: Rows
    high: Rows
    mean: Rows
    spread: Rows

    @classmethod
    def of(cls, rows: Rows) -> Scale:
        low, high = np.quantile(rows, (0.002, 0.998), axis=0).astype(np.float32)
        for name, bounds in TELLING.items():
            column = Inputs._fields.index(name)
            low[column], high[column] = np.clip((low[column], high[column]), *bounds)
        clipped = rows.clip(low, high)
        return cls(low, high, clipped.mean(axis=0), np.maximum(clipped.std(axis=0), (high - low) / 8 + 1e-3))

    @classmethod
    def unknown(cls) -> Scale:
        """For a model that has seen nothing: every input is small to it."""
        ones = np.ones(WIDTH, np.float32)
        return cls(-1000 * ones, 1000 * ones, 0 * ones, 1000 * ones)

    def apply(self, rows: Rows) -> Tensor:
        return torch.from_numpy((rows.clip(self.low, self.high) - self.mean) / self.spread)


def perceptron(first_outputs: list[float], hidden: int = 64) -> nn.Sequential:
    layers = nn.Linear(WIDTH, hidden), nn.Linear(hidden, hidden), nn.Linear(hidden, len(first_outputs))
    layers[2].bias.data = torch.tensor(first_outputs)
    return nn.Sequential(layers[0], nn.ReLU(), layers[1], nn.ReLU(), layers[2])


def centred(manners: Tensor) -> Tensor:
    """Manners mapped to [-1, 1], as the actor gives them."""
    return (2 * manners - LEAST - MOST) / (MOST - LEAST)


class GlideNetworks(NamedTuple):
    scale: Scale
    benefit: nn.Sequential
    actor: nn.Sequential  # The manner, before tanh.
    outcomes: tuple[nn.Sequential, ...]  # The log-odds of making the green, and of standing at red.

    @classmethod
    def untrained(cls, scale: Scale) -> GlideNetworks:
        """They start hopeful and with a middling manner, so that the first runs have advice in them."""
        manner = centred(torch.tensor(FIRST_MANNER)).atanh().tolist()
        benefit, actor = perceptron([0.2]), perceptron(manner, hidden=32)
        return cls(
            scale, benefit, actor, tuple(perceptron([3.0, -3.0], hidden=48) for _ in range(FORECASTERS))
        )

    def export(self, card: Card, corrections: Corrections | None = None) -> bytes:
        graph, scale = Graph(), self.scale
        clipped = graph.op("Min", graph.op("Max", INPUT, scale.low), scale.high)
        inputs = graph.op("Div", graph.op("Sub", clipped, scale.mean), scale.spread)

        def through(network: nn.Sequential) -> str:
            value = inputs
            for layer in network:
                if isinstance(layer, nn.Linear):
                    value = graph.dense(value, layer.weight.detach(), layer.bias.detach())
                else:
                    value = graph.op("Relu", value)
            return value

        benefit = graph.op("Mul", through(self.benefit), np.array(BENEFIT_UNIT))
        manner = graph.denormalise(graph.op("Tanh", through(self.actor)), LEAST_MANNER, MOST_MANNER)
        outcome = graph.op("Mean", *(graph.op("Sigmoid", through(each)) for each in self.outcomes))
        if corrections is not None:
            outcome = corrections.apply(graph, inputs, outcome)
        return graph.to_bytes(graph.op("Concat", benefit, manner, outcome, axis=1), card)

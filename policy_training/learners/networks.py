"""Small dense networks: making, saving and exporting them."""

import itertools
from collections.abc import Sequence

import numpy as np
import torch
from torch import nn

from policy_training.export import Graph
from policy_training.learners.base import State, under_prefix, with_prefix


def start_torch(seed: int) -> None:
    """Networks this small run faster on one thread, and only then repeat exactly."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)


def hidden_layers(sizes: Sequence[int]) -> list[nn.Module]:
    layers: list[nn.Module] = []
    for inputs, outputs in itertools.pairwise(sizes):
        layer = nn.Linear(inputs, outputs)
        nn.init.kaiming_uniform_(layer.weight, nonlinearity="relu")  # The default lets the signal fade.
        layers += [layer, nn.ReLU()]
    return layers


def output_layer(inputs: int, outputs: int) -> nn.Linear:
    """It starts near zero, so that an untrained network has no strong opinion."""
    layer = nn.Linear(inputs, outputs)
    nn.init.uniform_(layer.weight, -3e-3, 3e-3)
    nn.init.zeros_(layer.bias)
    return layer


def export_layers(graph: Graph, value: str, layers: nn.Sequential) -> str:
    for layer in layers:
        if isinstance(layer, nn.Linear):
            value = graph.dense(value, layer.weight.detach().numpy(), layer.bias.detach().numpy())
        else:
            value = graph.op({nn.ReLU: "Relu", nn.Tanh: "Tanh"}[type(layer)], value)
    return value


def torch_state(networks: nn.Module, optimisers: Sequence[torch.optim.Optimizer]) -> State:
    """Weights and the optimisers' moments as plain arrays, so that a checkpoint needs no pickle."""
    state = with_prefix("weights", {name: value.numpy() for name, value in networks.state_dict().items()})
    for number, optimiser in enumerate(optimisers):
        for index, moments in optimiser.state_dict()["state"].items():
            state |= with_prefix(
                f"adam{number}.{index}", {key: each.numpy() for key, each in moments.items()}
            )
    return state


def restore_torch(networks: nn.Module, optimisers: Sequence[torch.optim.Optimizer], state: State) -> None:
    networks.load_state_dict(
        {name: torch.tensor(each) for name, each in under_prefix("weights", state).items()}
    )
    for number, optimiser in enumerate(optimisers):
        moments: dict[int, dict[str, torch.Tensor]] = {}
        for name, array in under_prefix(f"adam{number}", state).items():
            index, key = name.split(".")
            moments.setdefault(int(index), {})[key] = torch.tensor(np.asarray(array))
        optimiser.load_state_dict({**optimiser.state_dict(), "state": moments})

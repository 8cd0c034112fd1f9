"""What slowing or urging one vehicle does to everyone's fuel, time and stops.

No run shows that for a single act. But the acts on a vehicle must add up to the change in its trip, those on
an approach to the change in all its trips, and those of a run to the change in all of that.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from policy_training.glide.networks import MANNERS, SLOWED, WIDTH, Scale, centred
from policy_training.glide.pairs import Sample


@dataclass(frozen=True)
class CriticParameters:
    units: tuple[float, ...] = (5.0, 5.0, 0.4)  # Grams, seconds and stops of about the same size.
    least_noise: float = 1.0  # Of one trip's change, in those units.
    noise_per_wait: float = 0.05  # Trips that wait long vary more: this is for each second.
    levels: tuple[float, ...] = (2.0, 2.0, 1.0)  # The weights of vehicles, approaches and runs.
    outlier: float = 3.0  # Errors beyond this many noises count in proportion, not squared.
    harm_weight: float = 1.15  # Lost time that was not foreseen counts this much more.
    hidden: int = 32
    steps: int = 1000
    runs_per_step: int = 12
    rate: float = 4e-3
    decay: float = 1.5
    shrinkage: float = 1.0  # Draws the effect on others toward none, as far less is known about it.
    evenness: float = 1.5  # Draws the manner's effect toward being the same in all situations.


CRITIC = CriticParameters()
UNITS = torch.tensor(CRITIC.units)
_PAIRS = torch.triu_indices(MANNERS, MANNERS)
_TERMS = 1 + MANNERS + _PAIRS.shape[1]


class Bags(NamedTuple):
    """Groups of acts whose effects are known only in sum."""

    of_act: Tensor
    change: Tensor
    noise: Tensor


class Run(NamedTuple):
    inputs: Tensor
    manners: Tensor  # Zero where the act was to urge.
    levels: tuple[Bags, Bags, Bags]


class Critic(nn.Module):
    """Each effect is a quadratic in the manner, whose coefficients depend on the inputs."""

    def __init__(self) -> None:
        super().__init__()
        size = CRITIC.hidden
        self.trunk = nn.Sequential(nn.Linear(WIDTH, size), nn.SiLU(), nn.Linear(size, size), nn.SiLU())
        self.head = nn.Linear(size, 2 * len(UNITS) * _TERMS)
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)

    def forward(self, inputs: Tensor) -> Tensor:
        """By act; the vehicle itself or the others; fuel, time or stops; and term."""
        coefficients: Tensor = self.head(self.trunk(inputs))
        return coefficients.view(len(inputs), 2, len(UNITS), _TERMS)


def terms(manners: Tensor) -> Tensor:
    products = manners[:, _PAIRS[0]] * manners[:, _PAIRS[1]]
    return torch.cat([torch.ones(len(manners), 1), manners / 2, products / 3], dim=1)


def as_run(sample: Sample, scale: Scale) -> Run:
    acts = torch.from_numpy(sample.acts)
    vehicle, approach = torch.from_numpy(sample.actors).long().T
    changes, shares = torch.from_numpy(sample.changes), torch.from_numpy(sample.shares)
    change, variance = (
        changes[:, :3] / UNITS,
        (CRITIC.least_noise + CRITIC.noise_per_wait * changes[:, 3:]) ** 2,
    )

    def bags(of_act: Tensor, change: Tensor, variance: Tensor) -> Bags:
        used, index = map(torch.from_numpy, np.unique(of_act.numpy(), return_inverse=True))
        return Bags(index, change[used], (variance[used] + CRITIC.least_noise**2).sqrt())

    levels = (
        bags(vehicle, change, variance),
        bags(approach, shares.T @ change, shares.T @ variance),
        bags(0 * vehicle, change.sum(0, keepdim=True), variance.sum(0, keepdim=True)),
    )
    return Run(scale.apply(sample.acts[:, :WIDTH]), centred(acts[:, WIDTH:]) * acts[:, SLOWED, None], levels)


def errors(critic: Critic, runs: Sequence[Run]) -> tuple[list[Tensor], Tensor]:
    """For each level, every bag's error in noises; and the critic's coefficients."""
    coefficients = critic(torch.cat([run.inputs for run in runs]))
    effects = (coefficients * terms(torch.cat([run.manners for run in runs]))[:, None, None]).sum(-1)
    by_level = []
    for level, summed in enumerate((effects[:, 0], effects.sum(1), effects.sum(1))):
        bags = [run.levels[level] for run in runs]
        firsts = np.cumsum([0, *(len(each.change) for each in bags)]).tolist()
        index = torch.cat([each.of_act + first for each, first in zip(bags, firsts, strict=False)])
        change, noise = torch.cat([each.change for each in bags]), torch.cat([each.noise for each in bags])
        by_level.append((torch.zeros_like(change).index_add(0, index, summed) - change) / noise)
    return by_level, coefficients


def fit_critic(runs: Sequence[Run], chance: np.random.Generator) -> Critic:
    """One member of an ensemble. It learns from a bootstrap sample, so members differ where data is thin."""
    critic, own = Critic(), chance.integers(len(runs), size=len(runs))
    optimiser = torch.optim.AdamW(critic.parameters(), weight_decay=CRITIC.decay)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, CRITIC.rate, total_steps=CRITIC.steps)
    harm = torch.tensor([1.0, CRITIC.harm_weight, 1.0])
    for _ in range(CRITIC.steps):
        by_level, coefficients = errors(
            critic, [runs[index] for index in chance.choice(own, CRITIC.runs_per_step).tolist()]
        )
        loss = CRITIC.shrinkage * coefficients[:, 1].square().sum(-1).mean()
        loss = loss + CRITIC.evenness * coefficients[..., 1:].var(0).sum(-1).mean()
        for weight, error in zip(CRITIC.levels, by_level, strict=True):
            each = nn.functional.huber_loss(error, 0 * error.detach(), "none", CRITIC.outlier)
            loss = loss + weight * (each * torch.where(error < 0, harm, 1.0)).mean()
        optimiser.zero_grad()
        torch.autograd.backward(loss)
        optimiser.step()
        schedule.step()
    return critic

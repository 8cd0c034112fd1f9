"""From all the runs so far to the networks of a model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from policies.glide.profile import Manner
from policy_training.glide.critic import UNITS, as_run, fit_critic, terms
from policy_training.glide.networks import (
    BENEFIT_UNIT,
    FIRST_MANNER,
    SLOWED,
    WIDTH,
    GlideNetworks,
    Scale,
    centred,
)
from policy_training.glide.pairs import Sample


@dataclass(frozen=True)
class FittingParameters:
    prices: tuple[float, ...] = (1.0, 1.4, 6.0)  # Grams of fuel that a gram, a second and a stop are worth.
    critics: int = 5
    caution: float = 0.5  # Standard deviations among the critics by which a benefit is marked down.
    # Grams charged for a manner half its range from where exploring began: while exploring, and at the end.
    restraint: tuple[float, float] = (0.8, 3.0)
    # The last charge counts so many times for `lag`. The critics see its cost as flat, so noise moves it.
    lag_restraint: float = 2.0
    # Grams added to every benefit at the end, as the critics' caution gives up too much of the saving.
    boldness: float = 2.0
    outcome_decay: float = 0.5  # Outcomes within a run are alike, so a network soon overfits them.
    steps: int = 1500
    outcome_steps: int = 3000
    batch: int = 384


FITTING = FittingParameters()


def fit(samples: Sequence[Sample], seed: int, final: bool = True) -> GlideNetworks:
    torch.manual_seed(seed)
    chance = np.random.default_rng(seed)
    acts = np.concatenate([sample.acts[:, :WIDTH] for sample in samples])
    labelled = np.concatenate([sample.labelled for sample in samples])
    networks = GlideNetworks.untrained(scale := Scale.of(np.concatenate([acts, labelled[:, :WIDTH]])))
    runs = [as_run(sample, scale) for sample in samples if len(sample.acts)]
    critics = [fit_critic(runs, chance) for _ in range(FITTING.critics)]

    inputs, slowed = scale.apply(acts), torch.from_numpy(acts[:, SLOWED, None])
    prices = (UNITS * torch.tensor(FITTING.prices))[:, None]
    usual = centred(torch.tensor(FIRST_MANNER))
    held = torch.tensor(
        [FITTING.lag_restraint if final and name == "lag" else 1.0 for name in Manner._fields]
    )
    with torch.no_grad():
        costs = torch.stack([(critic(inputs).sum(1) * prices).sum(1) for critic in critics], 1)

    def cost(rows: Tensor) -> Tensor:
        """Of the actor's manner, as a cautious reader of the critics sees it."""
        manners = networks.actor(inputs[rows]).tanh() * slowed[rows]
        opinions = (costs[rows] * terms(manners)[:, None]).sum(-1)
        strangeness: Tensor = (((manners - usual) * slowed[rows]).square() * held).sum(1)
        marked_up: Tensor = opinions.mean(1) + FITTING.caution * opinions.std(1)
        return marked_up + FITTING.restraint[final] * strangeness

    def benefit_error(rows: Tensor) -> Tensor:
        # Only the sign decides, so large values need not be exact.
        target = (-cost(rows).detach() / BENEFIT_UNIT).clamp(-2, 2)
        return nn.functional.smooth_l1_loss(networks.benefit(inputs[rows])[:, 0], target, beta=0.2)

    seen, (made_green, met_red) = scale.apply(labelled[:, :WIDTH]), torch.from_numpy(labelled[:, WIDTH:]).T
    outcomes = torch.stack([made_green, met_red * (1 - made_green)], 1)  # A touch of the brake is no stand.

    def outcome_error(network: nn.Module, rows: Tensor) -> Tensor:
        return nn.functional.binary_cross_entropy_with_logits(network(seen[rows]), outcomes[rows])

    _minimise(networks.actor, lambda rows: cost(rows).mean(), len(inputs), FITTING.steps)
    _minimise(networks.benefit, benefit_error, len(inputs), FITTING.steps)
    for each in networks.outcomes:
        _minimise(each, partial(outcome_error, each), len(seen), FITTING.outcome_steps, FITTING.outcome_decay)
    *_, last_bias = networks.benefit.parameters()
    last_bias.data += final * FITTING.boldness / BENEFIT_UNIT
    return networks


def _minimise(
    network: nn.Module, loss: Callable[[Tensor], Tensor], count: int, steps: int, decay: float = 0.1
) -> None:
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=decay)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=steps)
    for _ in range(steps):
        optimiser.zero_grad()
        torch.autograd.backward(loss(torch.randint(count, (FITTING.batch,))))
        optimiser.step()
        schedule.step()

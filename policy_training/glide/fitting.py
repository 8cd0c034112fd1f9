"""From the trial's runs to the networks of a model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from policy_training.glide.critic import Critic, departures, terms
from policy_training.glide.lasting import lasting_effects
from policy_training.glide.networks import BENEFIT_UNIT, SLOWED, WIDTH, GlideNetworks, Scale, uncentred
from policy_training.glide.optimising import minimise
from policy_training.glide.pairs import Rows, Sample
from policy_training.glide.trials import Trials


@dataclass(frozen=True)
class FittingParameters:
    prices: tuple[float, ...] = (1.0, 1.0, 6.0)  # Grams of fuel that a gram, a second and a stop are worth.
    restraint: float = 0.3  # Grams charged for a manner one standard deviation from the trial's middle.
    decay: float = 0.1
    outcome_decay: float = 0.3  # Outcomes within a run are alike, so a network soon overfits them.
    steps: int = 3000


FITTING = FittingParameters()


def fit(samples: Sequence[Sample], seed: int) -> GlideNetworks:
    torch.manual_seed(seed)
    trials, labelled = Trials.of(samples), np.concatenate([sample.labelled for sample in samples])
    networks = GlideNetworks.untrained(Scale.of(np.concatenate([trials.inputs, labelled[:, :WIDTH]])))
    effects = Critic(trials, networks.scale).effects(trials.inputs).sum(1)
    effects[..., 0] += lasting_effects(samples, trials, networks.scale, effects)
    _fit_choices(networks, trials.inputs, (effects * torch.tensor(FITTING.prices)[:, None]).sum(1))
    _fit_outcomes(networks, labelled)
    return networks


def _fit_choices(networks: GlideNetworks, tosses: Rows, costs: Tensor) -> None:
    """`costs` are each toss's coefficients of the critic's terms, in grams."""
    inputs, slowed = networks.scale.apply(tosses), torch.from_numpy(tosses[:, SLOWED, None])

    def cost(rows: Tensor) -> Tensor:
        """Of acting in the actor's manner. The further that is from the trial's, the less is known of it."""
        departure = departures(uncentred(networks.actor(inputs[rows]).tanh())) * slowed[rows]
        return (costs[rows] * terms(departure)).sum(1) + FITTING.restraint * departure.square().sum(1)

    def benefit_error(rows: Tensor) -> Tensor:
        # Only the sign decides, so large values need not be exact.
        target = (-cost(rows).detach() / BENEFIT_UNIT).clamp(-2, 2)
        return nn.functional.smooth_l1_loss(networks.benefit(inputs[rows])[:, 0], target, beta=0.2)

    minimise(networks.actor, lambda rows: cost(rows).mean(), len(inputs), FITTING.steps, FITTING.decay)
    minimise(networks.benefit, benefit_error, len(inputs), FITTING.steps, FITTING.decay)


def _fit_outcomes(networks: GlideNetworks, labelled: Rows) -> None:
    inputs = networks.scale.apply(labelled[:, :WIDTH])
    made_green, met_red = torch.from_numpy(labelled[:, WIDTH:]).T
    outcomes = torch.stack([made_green, met_red * (1 - made_green)], 1)  # A touch of the brake is no stand.

    def error(rows: Tensor) -> Tensor:
        return nn.functional.binary_cross_entropy_with_logits(networks.outcome(inputs[rows]), outcomes[rows])

    minimise(networks.outcome, error, len(inputs), FITTING.steps, FITTING.outcome_decay)

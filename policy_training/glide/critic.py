"""What slowing or urging one vehicle does to the fuel, time and stops of it and of those around it.

A trip changes for many reasons. A network first foresees what it can without knowing the toss. What is left
is regressed on the toss, so that only the act's own effect remains (Robinson 1988; Nie and Wager 2021).
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from policy_training.glide.exploring import EXPLORATION, FIRST_MANNER, LEAST, MOST
from policy_training.glide.networks import MANNERS, SLOWED, Scale
from policy_training.glide.optimising import minimise, ridge
from policy_training.glide.trials import Trials


@dataclass(frozen=True)
class CriticParameters:
    idling: float = 0.5  # g/s. Less what lost time burns, a change in fuel is far less a matter of luck.
    hidden: int = 64
    steps: int = 3000
    decay: float = 0.3
    least_unrest: float = 0.03  # No run counts as less noisy than this share of the mean variance.
    main_traits: int = 16  # A manner's effect may vary with this many of a situation's traits.


CRITIC = CriticParameters()
_PAIRS = torch.triu_indices(MANNERS, MANNERS)
TERMS = 1 + MANNERS + _PAIRS.shape[1]


def departures(manners: Tensor) -> Tensor:
    """From the middle of the trial's manners, in its standard deviations."""
    spread = torch.tensor(EXPLORATION.spread * (MOST - LEAST), dtype=torch.float32)
    return (manners - torch.tensor(FIRST_MANNER)) / spread


def terms(departure: Tensor) -> Tensor:
    """An effect is a quadratic in the manner, with a coefficient for each of these."""
    products = departure[:, _PAIRS[0]] * departure[:, _PAIRS[1]]
    return torch.cat([torch.ones(len(departure), 1), departure, products], dim=1)


class Critic:
    def __init__(self, trials: Trials, scale: Scale) -> None:
        inputs, changes = scale.apply(trials.inputs), torch.from_numpy(trials.changes).clone()
        changes[..., 0] -= CRITIC.idling * changes[..., 1]
        self._scale = scale
        self.surprises, noise = self._foresee(inputs, torch.from_numpy(trials.luck), changes)
        noise = noise * _unrest(self.surprises[..., 1] / noise, torch.from_numpy(trials.run).long())
        traits = self._trunk(inputs).detach()
        self._trait_mean = traits.mean(0)
        spreads, axes = torch.linalg.eigh(torch.cov(traits.T, correction=0).double())
        self._axes = (axes / (spreads + spreads[-1] / 100 + 1e-9).sqrt()).flip(1).float()
        self._weights = [self._regress(trials, noise, slowed) for slowed in (False, True)]

    def effects(self, rows: np.ndarray) -> Tensor:
        """By act; the vehicle, those behind or those across; fuel, time or stops; and term."""
        effects = torch.zeros(len(rows), *self.surprises.shape[1:], TERMS)
        for slowed, weights in enumerate(self._weights):
            own = torch.from_numpy(rows[:, SLOWED] == slowed)
            for (part, basis), weight in zip(self._bases(rows[own], bool(slowed)), weights, strict=True):
                by_term = weight.unflatten(0, (-1, basis.shape[1]))
                effects[own, ..., part] += torch.einsum("ab,tbcd->acdt", basis, by_term)
        effects[:, :, 0] += CRITIC.idling * effects[:, :, 1]
        return effects

    def _foresee(self, inputs: Tensor, luck: Tensor, changes: Tensor) -> tuple[Tensor, Tensor]:
        """What could not be foreseen of the changes, and its usual size for each toss and group."""
        size, shape = CRITIC.hidden, changes.shape
        unit = changes.square().mean(0).sqrt() + 1e-3
        targets = (changes / unit).flatten(1)
        luck = ((luck - luck.mean(0)) / (luck.std(0, correction=0) + 1e-3)).clamp(-6, 6)
        self._trunk = nn.Sequential(
            nn.Linear(inputs.shape[1], size), nn.SiLU(), nn.Linear(size, size), nn.SiLU()
        )
        head = nn.Sequential(
            nn.Linear(size + luck.shape[1], size), nn.SiLU(), nn.Linear(size, targets.shape[1])
        )
        doubt = nn.Linear(size, shape[1])

        def misses(rows: Tensor) -> tuple[Tensor, Tensor]:
            traits = self._trunk(inputs[rows])
            miss = targets[rows] - head(torch.cat([traits, luck[rows]], dim=1))
            return miss.view(-1, *shape[1:]), 0.2 + nn.functional.softplus(doubt(traits))

        def loss(rows: Tensor) -> Tensor:
            miss, noise = misses(rows)
            return (miss.square().mean(2) / noise + noise).mean()

        minimise(nn.ModuleList([self._trunk, head, doubt]), loss, len(inputs), CRITIC.steps, CRITIC.decay)
        with torch.no_grad():
            miss, noise = misses(torch.arange(len(inputs)))
        return miss * unit, noise

    def _bases(self, rows: np.ndarray, slowed: bool) -> list[tuple[slice, Tensor]]:
        """Each kind of coefficient: its terms, and what they may vary with."""
        inputs = self._scale.apply(rows)
        traits = (self._trunk(inputs).detach() - self._trait_mean) @ self._axes
        ones = torch.ones(len(rows), 1)
        bases = [(slice(1), basis) for basis in (ones, inputs, traits)]
        if slowed:
            # Judged one by one, some of so many terms would pass for real by luck.
            bases += [(slice(1, 1 + MANNERS), ones), (slice(1 + MANNERS, TERMS), ones)]
            varying = inputs, traits[:, : CRITIC.main_traits]
            bases += [(slice(term, term + 1), basis) for term in range(1, 1 + MANNERS) for basis in varying]
        return bases

    def _regress(self, trials: Trials, noise: Tensor, slowed: bool) -> list[Tensor]:
        own = trials.inputs[:, SLOWED] == slowed
        acted, odds = (torch.from_numpy(each[own, None]) for each in (trials.acted, trials.odds))
        drawn = terms(departures(torch.from_numpy(trials.manners[own])))
        tossed = acted * drawn - odds * drawn.mean(0)
        bases = self._bases(trials.inputs[own], slowed)
        blocks = [(tossed[:, part, None] * basis[:, None]).flatten(1) for part, basis in bases]
        design, sizes = torch.cat(blocks, dim=1), [block.shape[1] for block in blocks]
        surprises = self.surprises[own]
        weights = torch.zeros(design.shape[1], *surprises.shape[1:])
        for group in range(surprises.shape[1] if own.any() else 0):
            scale = noise[own][:, group, None]
            weights[:, group] = ridge(design / scale, surprises[:, group] / scale, sizes)
        return list(weights.split(sizes))


def _unrest(surprises: Tensor, run: Tensor) -> Tensor:
    """For each toss and group, how large the surprises of its run are. A few runs hold most of the noise."""
    squares = surprises.square() / (surprises.square().mean(0) + 1e-9)
    counts = torch.bincount(run)[:, None]
    sums = torch.zeros(len(counts), squares.shape[1]).index_add(0, run, squares)
    return ((sums + 1) / (counts + 1) + CRITIC.least_unrest).sqrt()[run]

"""What an act does beyond the minute that the critic follows, as in a queue that grows over many cycles.

Without any act, a run would be its unadvised twin. So whatever change the critic's effects leave unexplained
in a whole run is shared out among that run's acts, by their inputs.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from policy_training.glide.critic import departures, terms
from policy_training.glide.networks import SLOWED, Scale
from policy_training.glide.optimising import ridge
from policy_training.glide.pairs import Sample
from policy_training.glide.trials import Trials

LEAST_NOISE = 30.0  # Seconds, so that a run in which nothing changed does not count as exact.


def lasting_effects(samples: Sequence[Sample], trials: Trials, scale: Scale, near: Tensor) -> Tensor:
    """By toss; and fuel, time or stops. `near` has the critic's effects on all, by term."""
    run, acted = torch.from_numpy(trials.run).long(), torch.from_numpy(trials.acted[:, None])
    slowed, inputs = torch.from_numpy(trials.inputs[:, SLOWED, None]), scale.apply(trials.inputs)

    def by_run(rows: Tensor) -> Tensor:
        return torch.zeros(len(samples), rows.shape[1]).index_add(0, run, acted * rows)

    foreseen = torch.einsum("abc,ac->ab", near, terms(departures(torch.from_numpy(trials.manners)) * slowed))
    totals = torch.from_numpy(np.array([each.changes[:, :3].sum(0) for each in samples]))
    noise = LEAST_NOISE + torch.tensor([[np.linalg.norm(each.changes[:, 1])] for each in samples])
    blocks = [slowed, slowed * inputs, 1 - slowed, (1 - slowed) * inputs]
    basis, sizes = torch.cat(blocks, dim=1), [block.shape[1] for block in blocks]
    return basis @ ridge(by_run(basis) / noise, (totals - by_run(foreseen)) / noise, sizes)

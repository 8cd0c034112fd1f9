"""Gradient descent and ridge regression, as `glide`'s training uses them."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

BATCH = 512
RATE = 5e-3
ROUNDS = 30  # Of the search for how far each block of coefficients can be trusted.


def minimise(
    network: nn.Module, loss: Callable[[Tensor], Tensor], count: int, steps: int, decay: float
) -> None:
    """`loss` is given random rows out of `count`."""
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=decay)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, RATE, total_steps=steps)
    for _ in range(steps):
        optimiser.zero_grad()
        torch.autograd.backward(loss(torch.randint(count, (BATCH,))))
        optimiser.step()
        schedule.step()


def ridge(design: Tensor, targets: Tensor, sizes: list[int]) -> Tensor:
    """Least squares, with each block drawn toward zero as far as the evidence says (MacKay 1992)."""
    gram, moments = (design.T @ design).double(), (design.T @ targets).double()
    block = torch.arange(len(sizes)).repeat_interleave(torch.tensor(sizes))
    columns = []
    for moment, variance in zip(moments.T, targets.square().mean(0).double() + 1e-9, strict=True):
        penalty = torch.full((len(sizes),), 100.0, dtype=torch.float64)
        for _ in range(ROUNDS):
            inverse = torch.linalg.inv(gram + torch.diag(penalty[block]))
            weights = inverse @ moment
            known = torch.bincount(block, 1 - penalty[block] * inverse.diag())
            penalty = (variance * known / (torch.bincount(block, weights**2) + 1e-12)).clamp(1, 1e9)
        columns.append(weights)
    return torch.stack(columns, dim=1).float()

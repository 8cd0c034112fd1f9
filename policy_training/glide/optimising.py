"""Gradient descent, as all of `glide`'s networks use it."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

BATCH = 512
RATE = 5e-3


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

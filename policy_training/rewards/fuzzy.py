"""The Mamdani reward engine of Rostami-Shahrbabaki et al.: fast and smooth trajectories score highest."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class FuzzyParameters:
    """The rules are the paper's table 1. It gives no membership functions, so these are ours.

    Each set is a triangle from the peak before it to the peak after it. The outer input sets stay at 1.
    """

    speed_peaks: tuple[float, ...] = (0.0, 0.15, 0.35, 1.0)  # Zero, low, medium, high; shares of the limit.
    acceleration_peaks: tuple[float, ...] = (1.5, 3.0, 4.5)  # Low, medium, high; m/s².
    reward_peaks: tuple[float, ...] = (0.0, 1 / 3, 2 / 3, 1.0)  # Low, medium, high, very high.
    # The reward set of each rule: a row for each acceleration set, a column for each speed set.
    rules: tuple[tuple[int, ...], ...] = ((0, 2, 2, 3), (0, 0, 1, 2), (0, 0, 0, 2))


FUZZY = FuzzyParameters()


def _memberships(value: ArrayLike, peaks: tuple[float, ...]) -> NDArray[np.float64]:
    return np.array([np.interp(np.asarray(value, float), peaks, row) for row in np.eye(len(peaks))])


_REWARDS = (np.arange(300) + 0.5) / 300
_REWARD_SETS = _memberships(_REWARDS, FUZZY.reward_peaks)
_CONCLUDES = np.equal.outer(np.arange(len(FUZZY.reward_peaks)), np.ravel(FUZZY.rules))


def fuzzy_reward(mean_speed_share: float, hardest_acceleration: float) -> float:
    """From 1/9 to 8/9. Rules fire by minimum and join by maximum; the result is the centroid."""
    firing = np.minimum.outer(
        _memberships(hardest_acceleration, FUZZY.acceleration_peaks),
        _memberships(mean_speed_share, FUZZY.speed_peaks),
    )
    strengths = (_CONCLUDES * firing.ravel()).max(axis=1)
    shape = np.minimum(_REWARD_SETS, strengths[:, None]).max(axis=0)
    return float(shape @ _REWARDS / shape.sum())

"""The Mamdani reward engine of Rostami-Shahrbabaki et al.: fast and smooth trajectories score highest."""

from dataclasses import dataclass

import numpy as np

from policy_training.record import Values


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


def _memberships(value: Values, peaks: tuple[float, ...]) -> Values:
    return np.array([np.interp(value, peaks, row) for row in np.eye(len(peaks))])


_REWARDS = (np.arange(120) + 0.5) / 120
_REWARD_SETS = _memberships(_REWARDS, FUZZY.reward_peaks)


def fuzzy_reward(mean_speed_share: Values, hardest_acceleration: Values) -> Values:
    """Of each trajectory, from 1/9 to 8/9. Rules fire by minimum and join by maximum; it is the centroid."""
    firing = np.minimum(
        _memberships(hardest_acceleration, FUZZY.acceleration_peaks)[:, None],
        _memberships(mean_speed_share, FUZZY.speed_peaks),
    )
    shape = np.zeros((len(mean_speed_share), len(_REWARDS)))
    for number, reward_set in enumerate(_REWARD_SETS):
        strength = firing[np.equal(FUZZY.rules, number)].max(axis=0)
        np.maximum(shape, np.minimum(reward_set, strength[:, None]), out=shape)
    return np.asarray(shape @ _REWARDS / shape.sum(axis=1))

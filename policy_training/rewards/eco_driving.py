"""The reward of Li et al. (2023), equations 25 to 31. No car here can run a red, so 30 is left out."""

import math
from dataclasses import dataclass

import numpy as np

from policy_training.record import Values
from policy_training.rewards.electric_car import battery_power

JOULES_PER_KWH = 3.6e6


@dataclass(frozen=True)
class EcoRewardParameters:
    """Their table 3. They give neither the bell's height and width nor the energy's unit: ours is kWh."""

    energy: float = 25.0
    acceleration: float = 0.2
    deviation: float = 0.025
    window: float = 0.8
    bell: float = 2.5
    bell_sigma: float = 1.0


ECO = EcoRewardParameters()


def eco_reward(
    speed: Values,
    acceleration: Values,
    target: Values,
    window: tuple[Values, Values],
    weights: EcoRewardParameters = ECO,
) -> Values:
    """For one second. `window` holds the slowest and fastest speeds that meet green."""
    deviation = target - speed
    bell = np.exp(-((deviation / weights.bell_sigma) ** 2) / 2) / (
        math.sqrt(2 * math.pi) * weights.bell_sigma
    )
    return np.asarray(
        -weights.energy * battery_power(speed, acceleration) / JOULES_PER_KWH
        - weights.acceleration * acceleration**2
        - weights.deviation * deviation**2
        + weights.bell * bell
        + np.where((window[0] <= speed) & (speed <= window[1]), weights.window, -weights.window)
    )

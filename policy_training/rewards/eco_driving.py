"""The six-part reward of Li et al. (2023), equations 25 to 31."""

import math
from dataclasses import dataclass

from policy_training.rewards.electric_car import battery_power

JOULES_PER_KWH = 3.6e6


@dataclass(frozen=True)
class EcoRewardParameters:
    """Their table 3. They give neither the bell's height and width nor the energy's unit: ours is kWh."""

    energy: float = 25.0
    acceleration: float = 0.2
    deviation: float = 0.025
    window: float = 0.8
    violation: float = 1000.0
    bell: float = 2.5
    bell_sigma: float = 1.0


ECO = EcoRewardParameters()


def eco_reward(
    speed: float, acceleration: float, target: float, window: tuple[float, float], violated: bool
) -> float:
    """For one second. `window` holds the slowest and fastest speeds that meet green."""
    deviation = target - speed
    bell = math.exp(-((deviation / ECO.bell_sigma) ** 2) / 2) / (math.sqrt(2 * math.pi) * ECO.bell_sigma)
    return (
        -ECO.energy * battery_power(speed, acceleration) / JOULES_PER_KWH
        - ECO.acceleration * acceleration**2
        - ECO.deviation * deviation**2
        + ECO.bell * bell
        + (ECO.window if window[0] <= speed <= window[1] else -ECO.window)
        - ECO.violation * violated
    )

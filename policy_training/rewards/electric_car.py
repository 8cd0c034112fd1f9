"""Battery power of the electric car of Li et al. (2023), on a level road."""

from dataclasses import dataclass

import numpy as np

from policy_training.record import Values

GRAVITY = 9.81


@dataclass(frozen=True)
class CarParameters:
    """Their table 2, then what they leave out. The losses stand in for their motor map."""

    mass: float = 1640.0
    frontal_area: float = 2.27
    drag: float = 0.3146
    tyre_radius: float = 0.316
    rolling: float = 0.008
    gear_ratio: float = 7.94

    air_density: float = 1.2
    rotating_mass: float = 1.05
    transmission: float = 0.95
    copper_loss: float = 0.25  # W per (N·m)²
    iron_loss: float = 1.0  # W per rad/s
    inverter_loss: float = 200.0  # W, while the car moves


CAR = CarParameters()


def resistance(speed: Values) -> Values:
    """Equation 1, in newtons."""
    return CAR.mass * GRAVITY * CAR.rolling + CAR.air_density * CAR.drag * CAR.frontal_area * speed**2 / 2


def motor_efficiency(torque: Values, spin: Values) -> Values:
    """For N·m and rad/s: about 0.87 in town cruising, and at best about 0.93."""
    power = np.abs(torque * spin)
    return power / (power + CAR.copper_loss * torque**2 + CAR.iron_loss * spin + CAR.inverter_loss)


def battery_power(speed: Values, acceleration: Values) -> Values:
    """Equations 4 to 7, in watts; negative while braking charges the battery."""
    force = resistance(speed) + CAR.mass * CAR.rotating_mass * acceleration
    ideal_torque = force * CAR.tyre_radius / CAR.gear_ratio
    torque = np.where(force > 0, ideal_torque / CAR.transmission, ideal_torque * CAR.transmission)
    spin = speed * CAR.gear_ratio / CAR.tyre_radius
    power, efficiency = torque * spin, motor_efficiency(torque, spin)
    return np.where(power > 0, power / np.maximum(efficiency, 1e-9), power * efficiency)

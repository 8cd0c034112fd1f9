"""CO2 of a petrol car, by Panis, Broekx and Liu (2006), as in equation 5 of Rostami-Shahrbabaki et al."""

from dataclasses import dataclass

import numpy as np

from policy_training.record import Values


@dataclass(frozen=True)
class PanisParameters:
    """f1 to f6 and E0 for CO2 from a petrol car, with speed in m/s."""

    constant: float = 0.553
    speed: float = 0.161
    speed_squared: float = -0.00289
    acceleration: float = 0.266
    acceleration_squared: float = 0.511
    product: float = 0.183
    least: float = 0.0


PANIS = PanisParameters()


def co2_rate(speed: Values, acceleration: Values) -> Values:
    """Grams a second."""
    p = PANIS
    cruising = p.constant + p.speed * speed + p.speed_squared * speed**2
    changing = acceleration * (p.acceleration + p.acceleration_squared * acceleration + p.product * speed)
    return np.maximum(p.least, cruising + changing)

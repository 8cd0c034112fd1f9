"""The three-part reward of Xu and Zuo: fuel, standing, and whether the advice is fitting."""

from dataclasses import dataclass

import numpy as np

from policy_training.record import Values


@dataclass(frozen=True)
class FrequencyRewardParameters:
    """From Xu and Zuo, equations 9 and 10, algorithm 1 and section IV D."""

    fuel_weight: float = -0.1
    stop_weight: float = 0.6
    advice_weight: float = 10.0
    stop: float = -200.0
    standing: float = 0.1  # m/s
    fitting_advice: float = 5.0
    fitting_silence: float = 4.0
    unfitting: float = -2.0


FREQUENCY = FrequencyRewardParameters()


def fuel_rate(speed: Values, acceleration: Values) -> Values:
    """Milligrams a second, as SUMO gives for their car, `HBEFA3/PC_G_EU4`. It burns none while coasting."""
    rate = (3014 + 299.3 * acceleration * speed - 149 * speed + 9.014 * speed**2) / 3.6
    coasts = (acceleration < -0.108 - 0.013 * speed) & (speed > 0.5)
    return np.where(coasts, 0.0, np.maximum(rate, 0.0))


def advice_score(aim: Values, slowest: Values, fastest: Values) -> Values:
    """Algorithm 1, for a control step in which the speed `aim` is advised."""
    return np.where((slowest <= aim) & (aim <= fastest), FREQUENCY.fitting_advice, FREQUENCY.unfitting)


def silence_score(speed: Values, slowest: Values) -> Values:
    """Algorithm 1, for a control step without advice."""
    return np.where(speed < slowest, FREQUENCY.unfitting, FREQUENCY.fitting_silence)


def step_reward(fuel: Values, standing: Values, score: Values) -> Values:
    """Equation 9, from the milligrams burnt, the control steps spent standing, and their scores."""
    p = FREQUENCY
    return p.fuel_weight * fuel + p.stop_weight * p.stop * standing + p.advice_weight * score

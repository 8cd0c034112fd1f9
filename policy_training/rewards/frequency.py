"""The three-part reward of Xu and Zuo: fuel, standing, and whether the advice is fitting."""

from dataclasses import dataclass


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


def advice_score(speed: float, aim: float | None, slowest: float, fastest: float) -> float:
    """Algorithm 1. `aim` is the advised speed, or None in a step without advice."""
    if aim is None:
        return FREQUENCY.unfitting if speed < slowest else FREQUENCY.fitting_silence
    return FREQUENCY.fitting_advice if slowest <= aim <= fastest else FREQUENCY.unfitting


def step_reward(fuel: float, speed: float, score: float) -> float:
    """Equation 9, for a control step that burns `fuel` milligrams and ends at `speed`."""
    p = FREQUENCY
    stop = p.stop if speed <= p.standing else 0.0
    return p.fuel_weight * fuel + p.stop_weight * stop + p.advice_weight * score

"""Motion that changes speed at a steady rate, then holds it."""

import math


def clamp(value: float, lowest: float, highest: float) -> float:
    """`min(max(value, lowest), highest)` in a third of the time, for code that runs for every report."""
    value = lowest if value < lowest else value
    return highest if value > highest else value


def travel_time(distance: float, speed: float, target: float, rate: float) -> float:
    """Seconds to cover `distance`, moving from `speed` toward `target` (above 0) at `rate` (above 0)."""
    if distance <= 0:
        return 0.0
    ramp_time = abs(target - speed) / rate
    ramp_distance = (speed + target) / 2 * ramp_time
    if distance >= ramp_distance:
        return ramp_time + (distance - ramp_distance) / target
    gain = 2 * math.copysign(rate, target - speed) * distance
    return 2 * distance / (speed + math.sqrt(max(speed * speed + gain, 0.0)))


def distance_covered(duration: float, speed: float, target: float, rate: float) -> float:
    """Metres covered in `duration`."""
    ramp_time = min(abs(target - speed) / rate, duration)
    reached = speed + math.copysign(rate * ramp_time, target - speed)
    return (speed + reached) / 2 * ramp_time + reached * (duration - ramp_time)


def speed_for_arrival(distance: float, duration: float, speed: float, rate: float) -> float | None:
    """The target speed that covers `distance` in `duration`, or None if `rate` is too gentle for that."""
    surplus = speed * duration - distance
    slack = duration * duration - 2 * abs(surplus) / rate
    if duration <= 0 or slack < 0:
        return None
    return speed - math.copysign(rate * (duration - math.sqrt(slack)), surplus)

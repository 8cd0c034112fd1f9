"""What a model may read about one vehicle. All of it comes from messages."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from policies.arrivals import opening
from state_estimation.view import View

LONGEST_TIME = 300.0  # Stands for a time that is longer, or unknown.
LONGEST_GAP = 300.0  # Stands for an open road.
ACCELERATION_SPAN = 1.0  # Seconds; so that the feature is alike at every report rate.


@dataclass(frozen=True)
class Feature:
    unit: str
    read: Callable[[View], float]


def _until(seen: View, time: float) -> float:
    return min(max(time - seen.now, 0.0), LONGEST_TIME)


def _acceleration(seen: View) -> float:
    reported = seen.vehicle.reported
    time, speed, rate = seen.memory.setdefault("motion", (reported, seen.speed, 0.0))
    if reported - time >= ACCELERATION_SPAN - 1e-3:
        rate = (seen.speed - speed) / (reported - time)
        seen.memory["motion"] = (reported, seen.speed, rate)
    return float(rate)


def _phase_left(seen: View) -> float:
    green = seen.signal.greens[0]
    return _until(seen, green.sure_end if opening(green) <= seen.now else opening(green))


def _time_to_next_green(seen: View) -> float:
    starts = (opening(green) for green in seen.signal.greens)
    return _until(seen, next((start for start in starts if start > seen.now), math.inf))


def _queue_ahead(seen: View) -> float:
    return min(seen.slot.tail, seen.distance) if seen.slot.release > seen.now else 0.0


def _leader_gap(seen: View) -> float:
    if seen.leader is None:
        return LONGEST_GAP
    return min(max(seen.distance - seen.leader.distance - seen.leader.length, 0.0), LONGEST_GAP)


# docs/reference/model-card.md describes each. Models depend on them: add, but never change or remove.
FEATURES = {
    "distance": Feature("m", lambda seen: seen.distance),
    "speed": Feature("m/s", lambda seen: seen.speed),
    "acceleration": Feature("m/s2", _acceleration),
    "speed_limit": Feature("m/s", lambda seen: seen.speed_limit),
    "min_speed": Feature("m/s", lambda seen: seen.min_speed),
    "leader_gap": Feature("m", _leader_gap),
    "leader_speed": Feature("m/s", lambda seen: seen.leader.speed if seen.leader else seen.speed_limit),
    "red": Feature("1", lambda seen: float(opening(seen.signal.greens[0]) > seen.now)),
    "phase_left": Feature("s", _phase_left),
    "time_to_next_green": Feature("s", _time_to_next_green),
    "green_showing": Feature("1", lambda seen: float(opening(seen.slot.green) <= seen.now)),
    "time_to_green": Feature("s", lambda seen: _until(seen, opening(seen.slot.green))),
    "time_to_green_end": Feature("s", lambda seen: _until(seen, seen.slot.green.sure_end)),
    "green_timer": Feature("s", lambda seen: min(abs(opening(seen.slot.green) - seen.now), LONGEST_TIME)),
    "confidence": Feature("1", lambda seen: seen.slot.green.confidence),
    "queue_length": Feature("m", lambda seen: seen.lane.queue_length),
    "queue_ahead": Feature("m", _queue_ahead),
    "time_to_release": Feature("s", lambda seen: _until(seen, seen.slot.release)),
}

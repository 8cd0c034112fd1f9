"""The 46 inputs and 8 outputs of the platoon model (Sensors 2021, 21, 3864, section 3.5 and table 1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from state_estimation.platoons import find_platoons
from state_estimation.timing.forecast import Forecast
from state_estimation.view import SeenVehicle


@dataclass(frozen=True)
class PlatoonModelParameters:
    """From that paper's sections 3.4 and 3.5."""

    approaches: int = 4
    segments: int = 4
    range: float = 225.0
    slowest: float = 30 / 3.6
    fastest: float = 50 / 3.6  # Also the limit at its sites.
    standing: float = 5 / 3.6


PLATOON_MODEL = PlatoonModelParameters()

_ARMS = range(1, PLATOON_MODEL.approaches + 1)
_SEGMENTS = range(1, PLATOON_MODEL.segments + 1)
OUTPUTS = {f"platoon_speed_{arm}_{platoon}": "m/s" for arm in _ARMS for platoon in (1, 2)}
INPUTS = {
    **{
        name: unit
        for arm in _ARMS
        for name, unit in (
            *((f"count_{arm}_{segment}", "1") for segment in _SEGMENTS),
            *((f"speed_{arm}_{segment}", "m/s") for segment in _SEGMENTS),
            (f"platoon_gap_{arm}", "m"),
        )
    },
    "time_since_green": "s",
    "time_since_red": "s",
    **{f"previous_{name}": unit for name, unit in OUTPUTS.items()},
}


def approach_inputs(tracks: Sequence[SeenVehicle], limit: float) -> list[float]:
    """Counts and mean speeds (as if the limit were 50 km/h) from the line back, and the platoon gap."""
    p = PLATOON_MODEL
    near = [track for track in tracks if track.trusted and track.distance < p.range]
    segments: list[list[float]] = [[] for _ in range(p.segments)]
    for track in near:
        segments[int(track.distance / p.range * p.segments)].append(track.speed * p.fastest / limit)
    platoons = find_platoons(near)
    following = platoons[1].head if len(platoons) > 1 else p.range
    gap = following - (platoons[0].tail if platoons else 0.0)
    return [*map(len, segments), *(fmean(speeds) if speeds else 0.0 for speeds in segments), gap]


def signal_timers(signal: Forecast, now: float) -> list[float]:
    """Seconds since the green began and since the red did. The one that is not running is 0."""
    if signal.colour == "green":
        return [0.0 if signal.since is None else now - signal.since, 0.0]
    return [0.0, 0.0 if signal.red_since is None else now - signal.red_since]


def first_platoon_tail(tracks: Sequence[SeenVehicle]) -> float:
    """Where the first moving platoon ends. Vehicles up to there take its speed, in a platoon or not."""
    p = PLATOON_MODEL
    platoons = find_platoons(
        [each for each in tracks if each.distance < p.range and each.speed >= p.standing]
    )
    return platoons[0].tail if platoons else p.range


def speed_for_limit(speed: float, limit: float) -> float:
    """30 to 50 km/h become 30 km/h to the limit, or 60% to 100% of a limit below 50 km/h."""
    p = PLATOON_MODEL
    share = min(max((speed - p.slowest) / (p.fastest - p.slowest), 0.0), 1.0)
    slowest = p.slowest * min(limit / p.fastest, 1.0)
    return slowest + share * (limit - slowest)

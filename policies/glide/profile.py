"""The coasting profile: slow early, hold a speed, and reach the queue's tail as that moves off."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from policies.arrivals import USUAL_RATE, likely_release, own_arrival
from state_estimation.kinematics import distance_covered, speed_for_arrival, travel_time
from state_estimation.view import END_MARGIN, View

# A car in gear burns nothing once it slows by its rolling and air resistance, which grow with speed.
COASTING_RATE, COASTING_RATE_PER_SPEED = 0.14, 0.013
HARDER_RATES = (0.5, 0.8, USUAL_RATE)  # m/s², for where there is less room.
# A person either lifts the foot or brakes, whatever rate is advised. The rates are assumed, in m/s².
PERSON_RATES = (0.5, USUAL_RATE)
RED_HEADWAY = 0.7  # The first vehicle comes this many seconds later, or it would brake for the red.
URGE_SLACK = 5.0  # A driver with fewer seconds of green to spare may be urged to the limit.
DEADLINE_SLACK = 4.0  # Seconds before the end of a green that must stay within reach.
EASY_SHARE = 0.4  # A speed above this share of the limit is used if it avoids a stop, whatever the floor.
SKIPPED = 20.0  # A green that may come this many seconds late may be passed over until someone calls it.
CALL_LEAD = 7.0  # A controller chooses its next green one yellow and all-red before that begins.
MINOR_SHARE = 0.8  # A green shorter than this share of its red is not the main road's, which needs no call.
TYPICAL_RED = 45.0  # Seconds, where its beginning was not seen.
GUESS_RISKED = 10.0  # Seconds that slowing may cost a vehicle whose green comes as early as it can.
LEAST_WAIT = 0.5  # Nobody begins to slow for a shorter wait, in seconds.


class Manner(NamedTuple):
    """How one vehicle is slowed. The defaults suit a driver who follows exactly."""

    lag: float = 0.6  # Seconds after the queue's tail has moved off at which to be there.
    floor: float = 0.0  # The lowest speed, as a share of the limit.
    reaction: float = 0.0  # Seconds until the driver acts on new advice.
    firmness: float = 1.0  # The rate of slowing, as a multiple of the coasting rate.


class Aim(NamedTuple):
    """From `speed`, a vehicle should cover no more than `room` metres in `duration` seconds."""

    room: float
    duration: float
    speed: float
    pressed: bool = False  # Any later, and it would lose a green, or cost others theirs.


def coasting_rate(speed: float) -> float:
    return COASTING_RATE + COASTING_RATE_PER_SPEED * speed


def _is_first(seen: View) -> bool:
    return seen.slot.ahead < 0.5


def call_time(seen: View) -> float:
    """When a vehicle must be at its queue, or the controller may skip its green or end it without it."""
    green, first = seen.slot.green, _is_first(seen)
    if green.announced:
        return math.inf
    if green.sure_start - green.start > SKIPPED:
        return likely_release(seen) - (green.start - green.earliest_start) - CALL_LEAD * first
    return green.start - CALL_LEAD if first and _may_need_call(seen) else math.inf


def _may_need_call(seen: View) -> bool:
    """A minor green may have come in every cycle only because someone was always waiting for it."""
    green, since = seen.slot.green, seen.signal.red_since
    if green.is_fixed or not green.learned or green.start <= seen.now:
        return False
    red = green.start - since if since is not None and since < green.start else TYPICAL_RED
    return (green.sure_end if green.end is None else green.end) - green.start < MINOR_SHARE * red


def aim_of(
    seen: View, manner: Manner, slowing: bool, deadline: float = math.inf, due: float = math.inf
) -> Aim | None:
    """What is left to do once the driver has reacted; None if it can drive on without waiting.

    It can always cross the line by the `deadline`, and be at its queue when it is `due`.
    """
    slot, release, speed = seen.slot, likely_release(seen), seen.speed
    if release <= seen.now or seen.vehicle.queued:
        return None
    arrival = release + manner.lag
    if _is_first(seen):  # Nothing is gained by bringing the first vehicle to a red that will surely show.
        arrival = max(arrival, slot.green.earliest_start) + RED_HEADWAY
    latest = min(due, deadline - DEADLINE_SLACK - 2 * slot.tail / seen.speed_limit)
    duration = min(arrival, latest) - seen.now - manner.reaction
    room, told = seen.distance - slot.tail, seen.previous
    if manner.reaction:
        target, rate = (told.speed, abs(told.acceleration or 1)) if told and told.speed else (speed, 1.0)
        target = min(target, speed)
        room -= distance_covered(manner.reaction, speed, target, rate)
        speed = max(target, speed - rate * manner.reaction)
    return _if_early(seen, Aim(room, duration, speed, latest < arrival), slowing)


def hedged(seen: View, aim: Aim, manner: Manner, slowing: bool) -> Aim | None:
    """The aim, cut short for a green that needs a call or may come much sooner than expected.

    Nobody brakes or crawls for a guess, but coasting that ends at the queue saves the most fuel for the least
    delay. One who has slowed keeps that speed, as speeding up toward a likely wait burns what was saved,
    unless nobody ahead will call the green.
    """
    green, told = seen.slot.green, seen.previous
    duration = called = min(aim.duration, call_time(seen) - seen.now - manner.reaction)
    if (doubt := green.start - green.earliest_start - GUESS_RISKED) > 0:
        duration, rate = duration - doubt, coasting_rate(aim.speed) * manner.firmness
        rolling_in = slowing and told is not None and told.action == "stop"
        if rolling_in or 2 * rate * aim.room <= aim.speed**2 - seen.min_speed**2:
            coasted = travel_time(aim.room, aim.speed, seen.min_speed, rate) - LEAST_WAIT
            duration = min(max(duration, coasted), called)
    has_slowed = slowing and told is not None and told.speed is not None
    if has_slowed:
        duration = max(duration, min(aim.room / max(aim.speed, seen.min_speed), aim.duration))
    if called < aim.duration and (not has_slowed or _is_first(seen)):
        duration, aim = min(duration, called), aim._replace(pressed=True)
    return _if_early(seen, aim._replace(duration=duration), slowing)


def _if_early(seen: View, aim: Aim, slowing: bool) -> Aim | None:
    unhindered = travel_time(aim.room, aim.speed, max(aim.speed, seen.speed_limit), USUAL_RATE)
    return aim if aim.duration > unhindered + LEAST_WAIT * (not slowing) else None


def profile(seen: View, aim: Aim, manner: Manner, first_rate: float | None = None) -> tuple[float, float]:
    """The speed to hold, and the gentlest rate that reaches it in time without going below the floor."""
    gentlest = first_rate or min(coasting_rate(aim.speed) * manner.firmness, USUAL_RATE)
    rates = [gentlest, *(rate for rate in HARDER_RATES if rate > gentlest)]
    if found := _in_time(seen, aim, manner, rates):
        return found
    floor = _floor(seen, manner)
    needed = (aim.speed**2 - floor**2) / (2 * max(aim.room, 1.0))  # It will stop, so it just rolls in.
    return floor, next((rate for rate in rates if rate >= needed), rates[-1])


def person_profile(seen: View, aim: Aim, manner: Manner) -> tuple[float, float]:
    """As `profile`, for a driver who can only coast or brake.

    One who must brake does so at once, which wins the most time. One who will stop anyway only coasts.
    """
    return _in_time(seen, aim, manner, PERSON_RATES) or (_floor(seen, manner), PERSON_RATES[0])


def _floor(seen: View, manner: Manner) -> float:
    return max(seen.min_speed, manner.floor * seen.speed_limit)


def _in_time(seen: View, aim: Aim, manner: Manner, rates: Iterable[float]) -> tuple[float, float] | None:
    """The speed, and the first of the rates, that meet the aim; None if the vehicle must stop."""
    if (told := seen.previous) and told.speed and told.acceleration and manner.reaction:
        # A person holds a speed roughly, so a correction smaller than that would only be noise.
        miss = travel_time(aim.room, aim.speed, told.speed, abs(told.acceleration)) - aim.duration
        if abs(miss) < manner.reaction * (0.25 + 0.02 * aim.duration) and told.speed <= seen.speed_limit:
            return told.speed, abs(told.acceleration)
    least = min(_floor(seen, manner), max(seen.min_speed, EASY_SHARE * seen.speed_limit))
    for rate in rates:
        speed = speed_for_arrival(aim.room, aim.duration, aim.speed, rate)
        if speed is not None and speed >= least:
            return min(speed, seen.speed_limit), rate
    return None


def cause_of_wait(seen: View) -> str:
    return "queue_ahead" if seen.slot.ahead >= 1 else "red_ahead"


def needs_urging(seen: View) -> bool:
    """Whether the driver's own pace puts the green at risk, for this vehicle or those behind it."""
    slot, green = seen.slot, seen.slot.green
    if seen.previous is not None and seen.previous.reason.endswith("keep_up"):
        return seen.vehicle.habit < seen.speed_limit
    end = green.sure_end - END_MARGIN
    if slot.doubtful or not math.isfinite(end):
        return False
    if own_arrival(seen)[1] > end:
        return True
    if slot.unhurried <= slot.earliest:
        return False
    followers = sum(
        other.distance > seen.distance and other.slot.green is green and not other.slot.doubtful
        for other in seen.lane.vehicles
        if other.slot is not None
    )
    return slot.unhurried > end - followers * seen.lane.rolling_headway - URGE_SLACK

"""The one place where advice is checked: limits, the floor, comfort, and whether it would meet red."""

import math
from dataclasses import dataclass
from typing import Literal

from policies.base import Proposal
from state_estimation.kinematics import travel_time
from state_estimation.timing.forecast import Green
from state_estimation.view import END_MARGIN, View


@dataclass(frozen=True)
class GuardParameters:
    least_confidence: float = 0.7
    start_margin: float = 0.5  # Seconds into a coming green before a vehicle may reach the line.
    default_rate: float = 1.5  # How a driver changes speed when no rate is given, m/s².
    gentlest_rate: float = 0.05
    hardest_braking: float = 2.0
    hardest_acceleration: float = 2.0
    emergency_braking: float = 4.0  # Nobody is told to stop who would need more.
    largest_correction: float = 1.0  # A speed further off than this is withheld, m/s.
    queue_acceleration: float = 1.0
    label_band: float = 1.0  # `slow` is never this far above the present speed, nor `go` this far below.


GUARD = GuardParameters()


@dataclass(frozen=True, slots=True)
class Ruling:
    """Advice that may be sent, and the green that it aims at."""

    advice: Proposal
    green: Green | None = None
    corrected: bool = False
    withheld: bool = False


def judge(proposal: Proposal, seen: View) -> Ruling:
    """Pass, correct or withhold a proposal whose numbers are finite."""
    if proposal.action == "none":
        return Ruling(Proposal("none", proposal.reason))
    if seen.slot.green.confidence < GUARD.least_confidence:
        return _withhold("low_confidence")
    if proposal.speed is None:
        return _judge_without_speed(proposal, seen)

    floor, limit = math.ceil(seen.min_speed * 10 - 1e-6) / 10, math.floor(seen.speed_limit * 10 + 1e-6) / 10
    if floor > limit:
        return _withhold("limit_below_floor")
    speed = min(max(round(proposal.speed, 1), floor), limit)
    rate = _comfortable(proposal.acceleration, speed - seen.speed)
    corrected = (
        abs(speed - proposal.speed) > 0.1 or abs(abs(rate or 0) - abs(proposal.acceleration or 0)) > 0.05
    )
    if proposal.action != "stop" or not must_stop(seen):
        for candidate in _nearby_speeds(speed, floor, limit):
            if (green := green_met(seen, candidate, rate)) is not None:
                rate = _comfortable(rate, candidate - seen.speed)
                advice = Proposal(_label(proposal, candidate, seen), proposal.reason, candidate, rate)
                return Ruling(advice, green, corrected or candidate != speed)
    if not must_stop(seen):
        return _withhold("would_meet_red")
    if _too_close_to_stop(seen):
        return _withhold("too_close")
    if proposal.action == "stop":
        return Ruling(Proposal("stop", proposal.reason, speed, rate), seen.slot.green, corrected)
    # It promised a green that no speed reaches. Its speed stands only as a way to roll in.
    rolls_in = speed <= seen.speed + GUARD.label_band and not seen.vehicle.queued
    advice = Proposal("stop", "red_ahead", speed, rate) if rolls_in else Proposal("stop", "red_ahead")
    return Ruling(advice, seen.slot.green, corrected=True)


def green_met(seen: View, speed: float, acceleration: float | None) -> Green | None:
    """The green in whose sure part the vehicle crosses if it moves to `speed`."""
    slot, rate = seen.slot, abs(acceleration or GUARD.default_rate)
    arrival = seen.now + travel_time(seen.distance, seen.speed, speed, rate)
    latest = arrival
    if slot.ahead >= 1 and seen.distance > slot.tail and slot.release > seen.now:
        # Behind a queue the speed is held only to its tail; from there it goes with the others.
        at_tail = seen.now + travel_time(seen.distance - slot.tail, seen.speed, speed, rate)
        onward = travel_time(slot.tail, speed, seen.speed_limit, GUARD.queue_acceleration)
        latest = min(latest, max(at_tail + onward, slot.earliest))
    latest = max(latest, slot.crossing)
    for green in seen.signal.greens:
        if _within(green, arrival, latest, seen.now) and not (green is slot.green and slot.doubtful):
            return green
    return None


def must_stop(seen: View) -> bool:
    """Whether even the floor, and the earliest possible green, leave the vehicle standing."""
    slot, green = seen.slot, seen.slot.green
    if slot.doubtful and green.earliest_start <= seen.now + travel_time(
        seen.distance, seen.speed, seen.speed_limit, GUARD.default_rate
    ):
        return False
    if seen.vehicle.queued:
        return green.earliest_start > seen.now
    doubt = (green.sure_start if math.isfinite(green.sure_start) else green.start) - green.earliest_start
    at_tail = seen.now + travel_time(
        seen.distance - slot.tail, seen.speed, seen.min_speed, GUARD.default_rate
    )
    return green.earliest_start > seen.now and at_tail < slot.release - doubt + GUARD.start_margin


def _judge_without_speed(proposal: Proposal, seen: View) -> Ruling:
    green = seen.slot.green
    if proposal.action == "stop":
        if not must_stop(seen):
            return _withhold("stop_avoidable")
        return _withhold("too_close") if _too_close_to_stop(seen) else Ruling(_bare(proposal), green)
    if proposal.action == "slow":
        return _withhold("no_speed")
    soonest, latest = own_arrival(seen)
    if seen.slot.doubtful or not _within(green, soonest, latest, seen.now):
        return _withhold("would_meet_red")
    return Ruling(_bare(proposal), green)


def own_arrival(seen: View) -> tuple[float, float]:
    """The soonest and latest that a driver left alone reaches the line. The latest allows for a queue."""
    slot = seen.slot
    soonest = min(slot.earliest, seen.now + seen.distance / max(seen.speed, 0.1))
    latest = max(slot.unhurried, slot.crossing)
    if slot.crossing <= slot.earliest and not seen.vehicle.waited:  # Unhindered, it may not speed up.
        latest = max(latest, seen.now + seen.distance / max(seen.speed, 1.0))
    return soonest, latest


def _within(green: Green, soonest: float, latest: float, now: float) -> bool:
    begun = green.sure_start <= now or soonest >= green.sure_start + GUARD.start_margin
    trusted = green.confidence >= GUARD.least_confidence
    return trusted and begun and latest <= green.sure_end - END_MARGIN


def _too_close_to_stop(seen: View) -> bool:
    return seen.speed > seen.min_speed and seen.speed**2 > 2 * GUARD.emergency_braking * seen.distance


def _comfortable(acceleration: float | None, change: float) -> float | None:
    """The rate within comfort, signed as the change of speed is."""
    if acceleration is None:
        return None
    most = GUARD.hardest_acceleration if change > 0 else GUARD.hardest_braking
    return math.copysign(round(min(max(abs(acceleration), GUARD.gentlest_rate), most), 2), change or -1)


def _nearby_speeds(speed: float, floor: float, limit: float) -> list[float]:
    steps = (0, -0.1, 0.1, -0.3, 0.3, -0.6, 0.6, -GUARD.largest_correction, GUARD.largest_correction)
    return [round(speed + step, 1) for step in steps if floor - 1e-6 <= speed + step <= limit + 1e-6]


def _label(proposal: Proposal, speed: float, seen: View) -> Literal["go", "slow"]:
    at_limit = speed > seen.speed_limit - 0.1
    if proposal.action == "go":
        return "slow" if speed < seen.speed - GUARD.label_band and not at_limit else "go"
    was_slow = seen.previous is not None and seen.previous.action == "slow"
    return "go" if speed > seen.speed + GUARD.label_band and not was_slow else "slow"


def _bare(proposal: Proposal) -> Proposal:
    return Proposal(proposal.action, proposal.reason)


def _withhold(reason: str) -> Ruling:
    return Ruling(Proposal("none", reason), withheld=True)

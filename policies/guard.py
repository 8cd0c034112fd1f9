"""The one place where advice is checked: limits, the floor, comfort, and whether it would meet red."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from policies.arrivals import (
    LEAST_CONFIDENCE,
    at_tail,
    green_met,
    is_within,
    must_stop,
    own_arrival,
    speed_bounds,
)
from policies.base import Proposal
from state_estimation.timing.forecast import Green
from state_estimation.view import View


@dataclass(frozen=True)
class GuardParameters:
    gentlest_rate: float = 0.05
    hardest_braking: float = 2.0
    hardest_acceleration: float = 2.0
    emergency_braking: float = 4.0  # Nobody is told to stop who would need more.
    largest_correction: float = 1.0  # A speed further off than this is withheld, m/s.
    label_band: float = 1.0  # `slow` is never this far above the present speed, nor `go` this far below.
    latest_roll_in: float = 6.0  # Seconds after its queue has left by which a coasting vehicle is there.


GUARD = GuardParameters()
_CORRECTIONS = (0, -0.1, 0.1, -0.3, 0.3, -0.6, 0.6, -GUARD.largest_correction, GUARD.largest_correction)


class Ruling(NamedTuple):
    """Advice that may be sent, and the green that it aims at."""

    advice: Proposal
    green: Green | None = None
    corrected: bool = False
    withheld: bool = False


def judge(proposal: Proposal, seen: View) -> Ruling:
    """Pass, correct or withhold a proposal whose numbers are finite."""
    if proposal.action == "none":
        return Ruling(Proposal("none", proposal.reason))
    rolls_in = proposal.action == "stop" and proposal.speed is not None
    if not _is_known_well_enough(seen.slot.green, rolls_in):
        return _withhold("low_confidence")
    if proposal.speed is None:
        return _judge_without_speed(proposal, seen)

    floor, limit = speed_bounds(seen)
    if floor > limit:
        return _withhold("limit_below_floor")
    speed = min(max(round(proposal.speed, 1), floor), limit)
    rate = _comfortable(proposal.acceleration, speed - seen.speed)
    corrected = (
        abs(speed - proposal.speed) > 0.1 or abs(abs(rate or 0) - abs(proposal.acceleration or 0)) > 0.05
    )
    if rolls_in:
        return _judge_roll_in(Proposal("stop", proposal.reason, speed, rate), seen, corrected)
    for step in _CORRECTIONS:
        candidate = round(speed + step, 1)
        if floor <= candidate <= limit and (green := green_met(seen, candidate, rate)) is not None:
            rate = _comfortable(rate, candidate - seen.speed)
            label = _label(proposal, candidate, seen)
            advice = Proposal(label, proposal.reason, candidate, rate, proposal.chance)
            return Ruling(advice, green, corrected or candidate != speed)
    if not must_stop(seen):
        return _withhold("would_meet_red")
    if _too_close_to_stop(seen):
        return _withhold("too_close")
    # It aimed at a green that no speed reaches. Its speed stands only as a way to roll in.
    rolls_in = speed <= seen.speed + GUARD.label_band and not seen.vehicle.queued
    advice = Proposal("stop", "red_ahead", speed, rate) if rolls_in else Proposal("stop", "red_ahead")
    return Ruling(advice, seen.slot.green, corrected=True)


def _is_known_well_enough(green: Green, rolls_in: bool) -> bool:
    """Coasting may rest on what the signal has been seen to do, but not on a time that its feed disowns."""
    if rolls_in:
        return green.learned or (green.confidence >= LEAST_CONFIDENCE and math.isfinite(green.sure_start))
    return green.confidence >= LEAST_CONFIDENCE


def _judge_roll_in(advice: Proposal, seen: View, corrected: bool) -> Ruling:
    """Coasting toward a likely stop needs no sure green. It needs a wait ahead, and must not outlast it."""
    assert advice.speed is not None
    slot = seen.slot
    if not must_stop(seen):
        if slot.release <= seen.now or at_tail(seen, seen.speed_limit) > slot.release + GUARD.latest_roll_in:
            return _withhold("stop_avoidable")
        if at_tail(seen, advice.speed, advice.acceleration) > slot.release + GUARD.latest_roll_in:
            return _withhold("too_slow")
    return _withhold("too_close") if _too_close_to_stop(seen) else Ruling(advice, slot.green, corrected)


def _judge_without_speed(proposal: Proposal, seen: View) -> Ruling:
    green = seen.slot.green
    if proposal.action == "stop":
        if not must_stop(seen):
            return _withhold("stop_avoidable")
        if _too_close_to_stop(seen):
            return _withhold("too_close")
        return Ruling(Proposal("stop", proposal.reason), green)
    if proposal.action == "slow":
        return _withhold("no_speed")
    if seen.slot.doubtful or not is_within(green, *own_arrival(seen), seen.now):
        return _withhold("would_meet_red")
    return Ruling(Proposal("go", proposal.reason, chance=proposal.chance), green)


def _too_close_to_stop(seen: View) -> bool:
    return seen.speed > seen.min_speed and seen.speed**2 > 2 * GUARD.emergency_braking * seen.distance


def _comfortable(acceleration: float | None, change: float) -> float | None:
    """The rate within comfort, signed as the change of speed is."""
    if acceleration is None:
        return None
    most = GUARD.hardest_acceleration if change > 0 else GUARD.hardest_braking
    return math.copysign(round(min(max(abs(acceleration), GUARD.gentlest_rate), most), 2), change or -1)


def _label(proposal: Proposal, speed: float, seen: View) -> Literal["go", "slow"]:
    at_limit = speed > seen.speed_limit - 0.1
    if proposal.action == "go":
        return "slow" if speed < seen.speed - GUARD.label_band and not at_limit else "go"
    was_slow = seen.previous is not None and seen.previous.action == "slow"
    return "go" if speed > seen.speed + GUARD.label_band and not was_slow else "slow"


def _withhold(reason: str) -> Ruling:
    return Ruling(Proposal("none", reason), withheld=True)

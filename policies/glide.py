"""Coast early, and reach the queue's tail as it moves off."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from policies.base import Observation, Policy, Proposal
from policies.guard import GUARD, must_stop, own_arrival
from state_estimation.kinematics import distance_covered, speed_for_arrival
from state_estimation.slots import SLOT


@dataclass(frozen=True)
class GlideParameters:
    coast: float = 0.32
    headway: float = 1.4
    follow: float = 0.5
    urge_slack: float = 1.5
    roll_in: float = 1
    reach: float = 500
    floor: float = 0
    room: float = 0
    unfixed: float = 0
    max_ahead: float = 99
    min_loss: float = 0
    yields: float = 1
    junction: float = 0


class Glide(Policy):
    """Coasts early, so as to reach the queue's tail as that moves off, with speed in hand."""

    name = "glide"

    def __init__(self, parameters: GlideParameters | None = None) -> None:
        self.parameters = parameters or GlideParameters()

    def propose(self, observations: Sequence[Observation]) -> list[Proposal]:
        proposals = []
        deadline, follower = math.inf, None
        for seen in reversed(observations):
            slot = seen.slot
            same = follower is not None and follower.lane is seen.lane and follower.slot.green is slot.green
            deadline = deadline - SLOT.moving_headway if same else math.inf
            if not slot.doubtful:
                deadline = min(deadline, slot.green.sure_end - SLOT.end_margin)
            proposals.append(self._advise(seen, deadline))
            follower = seen
        return proposals[::-1]

    def _advise(self, seen: Observation, deadline: float) -> Proposal:
        slot, p = seen.slot, self.parameters
        reason = "queue_ahead" if slot.ahead >= 1 else "red_ahead"
        hold = self._hold_back(seen)
        if must_stop(seen):
            if seen.track.queued or hold or not p.roll_in:
                return Proposal("stop", reason)
            return self._roll_in(seen, reason)
        if slot.doubtful:
            return Proposal("none", "green_unsure")
        room = seen.distance - slot.tail
        duration = slot.release + (p.headway if slot.ahead < 0.5 else p.follow) - seen.now
        top = max(seen.speed, seen.speed_limit)
        if (
            slot.release <= seen.now
            or seen.track.queued
            or distance_covered(duration, seen.speed, top, GUARD.default_rate) <= room
        ):
            urged = seen.previous is not None and seen.previous.reason == "keep_up"
            late = slot.unhurried > deadline - p.urge_slack and slot.unhurried > slot.earliest
            if late or (urged and seen.track.habit < seen.speed_limit):
                return Proposal("go", "keep_up", seen.speed_limit)
            return Proposal("go", "green_ahead")
        if hold:
            return Proposal("none", hold)
        floor = seen.min_speed
        for rate in (p.coast, 0.5, 0.8, 1.5):
            speed = speed_for_arrival(room, duration, seen.speed, rate)
            if speed is not None and speed >= floor:
                return Proposal("slow", reason, min(speed, seen.speed_limit), -rate)
        return Proposal("slow", reason, floor, -1.5)

    def _roll_in(self, seen: Observation, reason: str) -> Proposal:
        p = self.parameters
        room = max(seen.distance - seen.slot.tail, 1)
        needed = (seen.speed**2 - seen.min_speed**2) / (2 * room)
        rolling = seen.previous is not None and seen.previous.speed is not None
        if p.roll_in == 2 and needed < p.coast * 0.8 and not rolling:
            return Proposal("stop", reason)
        return Proposal("stop", reason, seen.min_speed, -min(max(needed, p.coast), 1.5))

    def _hold_back(self, seen: Observation) -> str:
        p = self.parameters
        if not seen.slot.green.is_fixed and not p.unfixed:
            return "signal_adapts"
        if seen.distance > p.reach:
            return "too_far"
        if seen.slot.ahead > p.max_ahead or (p.room and seen.slot.overflow):
            return "saturated"
        if not p.yields and seen.track.movement.yields:
            return "gives_way"
        if p.junction and seen.track.lane.spec.junction:
            return "in_junction"
        return ""

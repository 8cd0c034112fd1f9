"""Coast early, and reach the queue's tail as it moves off."""

from collections.abc import Sequence
from dataclasses import dataclass

from policies.base import Observation, Policy, Proposal
from policies.guard import GUARD, must_stop, own_arrival
from state_estimation.kinematics import distance_covered, speed_for_arrival
from state_estimation.slots import SLOT


@dataclass(frozen=True)
class GlideParameters:
    coast: float = 0.32
    headway: float = 1.6


class Glide(Policy):
    """Coasts early, so as to reach the queue's tail as that moves off, with speed in hand."""

    name = "glide"

    def __init__(self, parameters: GlideParameters | None = None) -> None:
        self.parameters = parameters or GlideParameters()

    def propose(self, observations: Sequence[Observation]) -> list[Proposal]:
        return [self._advise(seen) for seen in observations]

    def _advise(self, seen: Observation) -> Proposal:
        slot, p = seen.slot, self.parameters
        reason = "queue_ahead" if slot.ahead >= 1 else "red_ahead"
        if must_stop(seen):
            return Proposal("stop", reason, None if seen.track.queued else seen.min_speed, -0.5)
        if slot.doubtful:
            return Proposal("none", "green_unsure")
        room, duration = seen.distance - slot.tail, slot.release + p.headway - seen.now
        free = distance_covered(duration, seen.speed, max(seen.speed, seen.speed_limit), GUARD.default_rate)
        if slot.release <= seen.now or free <= room or seen.track.queued:
            in_time = own_arrival(seen)[1] <= slot.green.sure_end - SLOT.end_margin
            return Proposal("go", "green_ahead") if in_time else Proposal("go", "keep_up", seen.speed_limit)
        for rate in (p.coast, 0.5, 0.8, 1.5):
            speed = speed_for_arrival(room, duration, seen.speed, rate)
            if speed is not None and speed >= seen.min_speed:
                return Proposal("slow", reason, min(speed, seen.speed_limit), -rate)
        return Proposal("slow", reason, seen.min_speed, -1.5)

"""The classic green light optimal speed advisory (Katsaros et al. 2011)."""

from collections.abc import Sequence

from policies.arrivals import USUAL_RATE, must_stop, own_arrival
from policies.base import Policy, Proposal
from state_estimation.kinematics import speed_for_arrival
from state_estimation.view import END_MARGIN, View

START_MARGIN = 2.0  # Drivers brake for a red that is nearer than this many seconds.


class Glosa(Policy):
    """Changes at once to the highest constant speed that meets green."""

    name = "glosa"

    def propose(self, views: Sequence[View]) -> list[Proposal]:
        return [_advise(seen) for seen in views]


def _advise(seen: View) -> Proposal:
    slot, green = seen.slot, seen.slot.green
    if must_stop(seen):
        return Proposal("stop", "red_ahead")
    if slot.doubtful:
        return Proposal("none", "green_unsure")
    soonest, latest = own_arrival(seen)
    aim = slot.release + START_MARGIN + slot.tail / seen.speed_limit
    if slot.release <= seen.now or soonest >= aim or seen.vehicle.queued:
        in_time = latest <= green.sure_end - END_MARGIN
        return Proposal("go", "green_ahead") if in_time else Proposal("go", "keep_up", seen.speed_limit)
    duration = slot.release + START_MARGIN - seen.now
    speed = speed_for_arrival(seen.distance - slot.tail, duration, seen.speed, USUAL_RATE)
    speed = min(max(speed or seen.min_speed, seen.min_speed), seen.speed_limit)
    return Proposal("slow", "queue_ahead" if slot.ahead >= 1 else "red_ahead", speed)

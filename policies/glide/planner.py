"""Coast early, and reach the queue's tail as it moves off."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from policies.base import Policy, Proposal
from policies.glide.bystanders import BystanderParameters, Bystanders
from policies.glide.promises import PromiseParameters, is_safe_to_promise, unseen_sigma
from policies.guard import GUARD, must_stop, own_arrival
from state_estimation.kinematics import distance_covered, speed_for_arrival
from state_estimation.view import END_MARGIN, View


@dataclass(frozen=True)
class GlideParameters:
    """Tuned in SUMO on seeds below 1000."""

    # m/s². A car rolling in gear slows at about the first, and burns nothing. The rest are for less room.
    rates: tuple[float, ...] = (0.32, 0.5, 0.8, 1.5)
    signal_headway: float = 1.3  # Seconds behind the start of green, so that nobody brakes for the red.
    queue_headway: float = 0.6  # Seconds behind the release of the vehicle ahead.
    urge_slack: float = 5.0  # A driver with less than this to spare at its own pace is urged to the limit.
    bystanders: BystanderParameters = field(default_factory=BystanderParameters)
    promises: PromiseParameters = field(default_factory=PromiseParameters)
    tail_sigmas: float = 2.0  # Until green, a vehicle keeps clear of a queue that is this much longer.


class Aim(NamedTuple):
    """A vehicle that should cover no more than `room` metres in the next `duration` seconds."""

    seen: View
    room: float
    duration: float

    def follow(self, rates: Sequence[float]) -> Proposal:
        """Slow at the first of these rates that keeps above the floor, then hold the speed."""
        seen = self.seen
        for rate in rates:
            speed = speed_for_arrival(self.room, self.duration, seen.speed, rate)
            if speed is not None and speed >= seen.min_speed:
                return Proposal("slow", _cause(seen), min(speed, seen.speed_limit), -rate)
        return Proposal("slow", _cause(seen), seen.min_speed, -rates[-1])


class Glide(Policy):
    """Coasts early, so as to reach the queue's tail as that moves off, with speed in hand."""

    name = "glide"

    def __init__(self, parameters: GlideParameters | None = None) -> None:
        self.parameters = parameters or GlideParameters()

    def propose(self, views: Sequence[View]) -> list[Proposal]:
        rates = self.parameters.rates
        return [plan.follow(rates) if isinstance(plan, Aim) else plan for plan in self.plans(views)]

    def plans(self, views: Sequence[View]) -> list[Proposal | Aim]:
        """For each vehicle, its advice, or the aim of one that should slow."""
        bystanders = Bystanders(self.parameters.bystanders)
        return [
            self._plan(seen, deadline, bystanders)
            for seen, deadline in zip(views, _deadlines(views), strict=True)
        ]

    def _plan(self, seen: View, deadline: float, bystanders: Bystanders) -> Proposal | Aim:
        slot, p = seen.slot, self.parameters
        if must_stop(seen):
            if seen.vehicle.queued or bystanders.objection(seen):
                return Proposal("stop", _cause(seen))
            return self._roll_in(seen)
        promised = seen.previous is not None and seen.previous.action != "stop"
        if slot.doubtful or not (promised or is_safe_to_promise(seen, p.promises)):
            return Proposal("none", "green_unsure")
        if slot.release > seen.now and not seen.vehicle.queued:
            room = seen.distance - slot.tail
            duration = slot.release + (p.signal_headway if slot.ahead < 0.5 else p.queue_headway) - seen.now
            if (
                distance_covered(duration, seen.speed, max(seen.speed, seen.speed_limit), GUARD.default_rate)
                > room
            ):
                objection = bystanders.objection(seen)
                return Proposal("none", objection) if objection else self._hedged(Aim(seen, room, duration))
        late = slot.unhurried > max(deadline - p.urge_slack, slot.earliest)
        late |= own_arrival(seen)[1] > slot.green.sure_end - END_MARGIN
        urged = seen.previous is not None and seen.previous.reason == "keep_up"
        if late or (urged and seen.vehicle.habit < seen.speed_limit):
            return Proposal("go", "keep_up", seen.speed_limit, GUARD.hardest_acceleration)
        return Proposal("go", "green_ahead")

    def _hedged(self, aim: Aim) -> Aim:
        """Keep back from the unseen vehicles that may stand at the red, if that is the slower aim."""
        seen, p = aim.seen, self.parameters
        spare = p.tail_sigmas * unseen_sigma(seen) * seen.lane.spacing
        room, duration = aim.room - spare, seen.slot.green.start + p.signal_headway - seen.now
        if 0 < spare < room and duration > 1 and room / duration < aim.room / aim.duration:
            return Aim(seen, room, duration)
        return aim

    def _roll_in(self, seen: View) -> Proposal:
        """A stop is certain, so coast down to the floor and spend the wait rolling."""
        rates = self.parameters.rates
        needed = (seen.speed**2 - seen.min_speed**2) / (2 * max(seen.distance - seen.slot.tail, 1.0))
        rate = next((rate for rate in rates if rate >= needed), rates[-1])
        return Proposal("stop", _cause(seen), seen.min_speed, -rate)


def _cause(seen: View) -> str:
    return "queue_ahead" if seen.slot.ahead >= 1 else "red_ahead"


def _deadlines(views: Sequence[View]) -> list[float]:
    """When each vehicle must have crossed, for itself and all behind it to make their green."""
    deadlines, deadline, follower = [], math.inf, None
    for seen in reversed(views):  # Each lane's vehicles come nearest first.
        green = seen.slot.green
        followed = (
            follower is not None and follower.lane is seen.lane and follower.slot.green.start == green.start
        )
        deadline = deadline - seen.lane.rolling_headway if followed else math.inf
        if not seen.slot.doubtful:
            deadline = min(deadline, green.sure_end - END_MARGIN)
        deadlines.append(deadline)
        follower = seen
    return deadlines[::-1]

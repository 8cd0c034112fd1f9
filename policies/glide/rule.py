"""The plain rule that answers when no model can."""

import math
from collections.abc import Sequence

from policies.arrivals import must_stop
from policies.base import Policy, Proposal
from policies.glide.bystanders import holds_up_last_signal, make_way_by
from policies.glide.movements import may_turn_on_red, other_movements
from policies.glide.profile import Aim, Manner, aim_of, cause_of_wait, needs_urging, profile
from policies.guard import GUARD
from state_estimation.view import View

MANNER = Manner()
MOST_SOONER = 0.1  # Nobody is slowed who has this chance of a movement with an earlier green.


class Coast(Policy):
    """Coasts to the queue's tail as that moves off, where the green is fixed and the movement is clear."""

    name = "coast"

    def propose(self, views: Sequence[View]) -> list[Proposal]:
        plans = [(seen, plan_for(seen)) for seen in views]
        return [follow(seen, plan) if isinstance(plan, Aim) else plan for seen, plan in plans]


def plan_for(seen: View) -> Proposal | Aim:
    """The aim of a vehicle that should slow, or else its advice."""
    slowing = seen.previous is not None and seen.previous.speed is not None
    aim = aim_of(seen, MANNER, slowing)
    if aim is None:
        return unslowed(seen, "green_unsure", needs_urging(seen))
    if may_turn_on_red(seen):
        return unslowed(seen, "may_turn_on_red", waits=True)
    if not seen.slot.green.is_fixed:
        return unslowed(seen, "signal_adapts", waits=True)
    if other_movements(seen).sooner >= MOST_SOONER:
        return unslowed(seen, "movement_unsure", waits=True)
    if make_way_by(seen) < math.inf or (not slowing and holds_up_last_signal(seen)):
        return unslowed(seen, "no_gain", waits=True)
    return aim


def follow(seen: View, aim: Aim, first_rate: float | None = None) -> Proposal:
    speed, rate = profile(seen, aim, MANNER, first_rate)
    return Proposal("stop" if must_stop(seen) else "slow", cause_of_wait(seen), speed, -rate)


def unslowed(seen: View, reason: str, urge: bool = False, *, waits: bool = False) -> Proposal:
    """Advice for a vehicle that is not slowed. `reason` is given when there is none."""
    if must_stop(seen):
        return Proposal("stop", cause_of_wait(seen))
    if waits or seen.slot.doubtful:
        return Proposal("none", reason)
    if urge:
        return Proposal("go", "keep_up", seen.speed_limit, GUARD.hardest_acceleration)
    return Proposal("go", "green_ahead")

"""`glide-net`: the `coast` rule, with a network choosing the rate of slowing."""

from collections.abc import Sequence

from policies.base import FAILED, Proposal
from policies.glide.profile import Aim
from policies.glide.rule import follow, plan_for
from policies.onnx.card import Card, columns
from policies.onnx.controller import Controller, Decision
from state_estimation.view import View
from v2x_messages.errors import InputError

INPUTS = columns({"room": "m", "duration": "s", "speed": "m/s", "speed_limit": "m/s", "min_speed": "m/s"})
OUTPUTS = columns({"slowing": "m/s2"})


class RateController(Controller):
    """The rule says who slows and by how much; the model says how fast."""

    def __init__(self, card: Card) -> None:
        super().__init__(card)
        if (card.inputs, card.outputs) != (INPUTS, OUTPUTS):
            names = ", ".join(column.name for column in INPUTS)
            raise InputError(f"a glide model reads {names} and gives slowing, in SI units")

    def due(self, views: Sequence[View]) -> list[Decision]:
        decisions = []
        for seen in views:
            seen.memory["plan"] = plan = plan_for(seen)
            if isinstance(plan, Aim):
                inputs = [plan.room, plan.duration, seen.speed, seen.speed_limit, seen.min_speed]
                decisions.append(Decision((seen.vehicle.station_id, seen.approach.id), inputs, seen))
        return decisions

    def settle(self, decision: Decision, outputs: Sequence[float]) -> None:
        memory, (rate,) = decision.seen.memory, outputs
        memory["plan"] = follow(decision.seen, memory["plan"], rate) if rate > 0 else FAILED

    def answer(self, seen: View) -> Proposal | None:
        proposal: Proposal = seen.memory.pop("plan")
        return proposal if self.is_trained_for(seen) else None

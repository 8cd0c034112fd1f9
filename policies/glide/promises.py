"""`go` and `slow` are said only where they will probably come true."""

from dataclasses import dataclass

from policies.arrivals import green_met, must_stop
from policies.base import Proposal
from state_estimation.view import View


@dataclass(frozen=True)
class PromiseParameters:
    least_chance: float = 0.6  # `go` and `slow` are not begun with less,
    most_red_risk: float = 0.04  # or at a higher risk of standing at red.
    most_urged_risk: float = 0.04  # For urging a person. Training risks more, to see how that turns out.
    slack: float = 0.3  # How far advice in force may miss these, as it would mislead if it came and went.
    # Until this many vehicles have crossed, the model's doubt is about sites in general, not about this one.
    first_vehicles: int = 1
    first_slack: float = 0.5
    lowest_chance: float = 0.4  # No slack goes below this, where most who follow would stand at red.


PROMISES = PromiseParameters()


def is_urging(plan: Proposal) -> bool:
    return plan.action == "go" and plan.speed is not None


def labelled(
    seen: View, plan: Proposal, chance: float, red_risk: float, p: PromiseParameters, *, prompt: bool = False
) -> Proposal:
    """The plan with its chance. If it is too unsure, slowing becomes `stop` and the rest silence.

    `prompt` says that the site's drivers follow at once.
    """
    if plan.action not in ("go", "slow"):
        return plan
    slack = _slack(seen, p)
    least_chance = max(p.least_chance - slack, p.lowest_chance)
    likely = red_risk <= _most_risk(plan, prompt, p) + slack and chance >= least_chance
    if plan.action == "go":
        return plan._replace(chance=chance) if likely else Proposal("none", "green_unsure")
    assert plan.speed is not None
    if must_stop(seen):
        return plan._replace(action="stop")
    was_warned = seen.previous is not None and seen.previous.reason.endswith("may_stop")
    if likely and not was_warned and _meets_green(seen, plan.speed, plan.acceleration):
        return plan._replace(chance=chance)
    return plan._replace(action="stop", reason="may_stop")


def steady_speed(seen: View) -> float:
    """The most that can be advised without asking the driver to go faster than before."""
    told = seen.previous.speed if seen.previous else None
    return max(seen.speed, seen.min_speed, told or 0.0)


def _most_risk(plan: Proposal, prompt: bool, p: PromiseParameters) -> float:
    if not is_urging(plan):
        return p.most_red_risk
    # Silence would cost a prompt driver the green, so urging one needs only the chance.
    return 1.0 if prompt else p.most_urged_risk


def _slack(seen: View, p: PromiseParameters) -> float:
    if seen.scene.crossed < p.first_vehicles:
        return p.first_slack
    return p.slack if seen.previous is not None and seen.previous.action in ("go", "slow") else 0.0


def _meets_green(seen: View, speed: float, rate: float | None) -> bool:
    """The guard may still take a little off the speed."""
    return any(green_met(seen, max(speed - less, seen.min_speed), rate) for less in (0.0, 0.3, 0.9))

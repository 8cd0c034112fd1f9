"""The scorecard as a table for a terminal."""

import sys
from collections.abc import Sequence

from rsu_service.commands.support import say
from state_estimation.effects.figures import ApproachEffects

_HEAD = ("approach", "vehicles", "stops", "time, s", "fuel, g", "advised", "followed", "go true", "slow true")


def print_scorecard(approaches: Sequence[ApproachEffects]) -> None:
    """On standard error, as standard output carries the advisories."""
    rows = [_row(approach) for approach in approaches if approach.vehicles]
    if not rows:
        say("scorecard: no vehicle was followed to a stop line", stream=sys.stderr)
        return
    widths = [max(map(len, column)) for column in zip(_HEAD, *rows, strict=True)]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:], strict=True)])
        for name, *cells in (_HEAD, *rows)
    ]
    shadow = any(approach.advice == "shadow" for approach in approaches)
    title = "scorecard of connected vehicles" + (", which did not hear this advice:" if shadow else ":")
    verdicts = [f"trial on {each.approach_id}: {each.verdict}" for each in approaches if each.trial]
    say(title, *lines, *verdicts, stream=sys.stderr)


def _row(approach: ApproachEffects) -> tuple[str, ...]:
    return (
        approach.approach_id,
        str(approach.vehicles),
        _number(approach.stops, ".2f"),
        _number(approach.travel_time, ".1f"),
        _number(approach.fuel, ".1f"),
        _number(approach.advised, ".0%"),
        _number(approach.followed, ".0%"),
        _came_true(approach, "go"),
        _came_true(approach, "slow"),
    )


def _came_true(approach: ApproachEffects, action: str) -> str:
    outcomes = [outcome for outcome in approach.outcomes if outcome.action == action]
    vehicles = sum(outcome.vehicles for outcome in outcomes)
    true = sum(round(outcome.came_true * outcome.vehicles) for outcome in outcomes)
    return f"{true / vehicles:.0%} of {vehicles}" if vehicles else "-"


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)

"""Whether the `chance` that advice states comes true."""

from collections.abc import Iterable
from dataclasses import dataclass

from sim_bridge.scoring.outcome import Outcome
from v2x_messages.outbound import Advisory

FIFTHS = 5
Forecast = tuple[float, bool]  # The stated chance, and whether the driver made that green without standing.


@dataclass(frozen=True)
class Fifth:
    """The forecasts whose stated chance was from `low` to `high`."""

    low: float
    high: float
    drivers: int
    stated: float
    came_true: float


def first_promises(outcome: Outcome) -> list[tuple[Advisory, bool]]:
    """The first `go` or `slow` that each driver followed at a signal, and whether it came true."""
    records = (each.advice for each in outcome.passages if each.crossed_at is not None or each.advice.stood)
    return [(record.first_followed, record.made_green) for record in records if record.first_followed]


def forecasts_of(outcome: Outcome) -> list[Forecast]:
    return [(first.chance, made) for first, made in first_promises(outcome) if first.chance is not None]


def fifths(forecasts: Iterable[Forecast]) -> list[Fifth]:
    """Those fifths of the range from 0 to 1 that have forecasts."""
    groups: dict[int, list[Forecast]] = {}
    for chance, made in forecasts:
        groups.setdefault(min(int(chance * FIFTHS), FIFTHS - 1), []).append((chance, made))
    found = []
    for index, group in sorted(groups.items()):
        stated, came_true = (sum(column) / len(group) for column in zip(*group, strict=True))
        found.append(Fifth(index / FIFTHS, (index + 1) / FIFTHS, len(group), stated, came_true))
    return found

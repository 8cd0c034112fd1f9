"""What has happened on one approach, as counts and sums."""

from typing import Literal

from pydantic import BaseModel, Field, NonNegativeInt

from state_estimation.effects.figures import AdviceOutcome
from state_estimation.effects.visit import Statement, Visit

BANDS = 5  # Stated chances are compared with the truth in fifths of their range.


class Band(BaseModel, allow_inf_nan=False):
    """Followers who were first told one action with a similar `chance`. Band None is for no stated chance."""

    action: Literal["go", "slow"]
    band: int | None
    vehicles: NonNegativeInt = 0
    stated: float = 0.0
    came_true: NonNegativeInt = 0


class Scorecard(BaseModel, allow_inf_nan=False):
    since: float | None = None
    vehicles: NonNegativeInt = 0
    lost: NonNegativeInt = 0
    stops: float = 0.0
    travel_time: float = 0.0
    fuel: float = 0.0
    advised: NonNegativeInt = 0
    told_green: NonNegativeInt = 0  # Vehicles that were told `go` or `slow` while they moved.
    followed: NonNegativeInt = 0
    bands: list[Band] = Field([], max_length=2 * (BANDS + 1))

    def add(self, visit: Visit, judged: list[tuple[Statement, bool]]) -> None:
        """Count a finished visit, and of its `judged` statements the first of each action."""
        cost = visit.cost()
        self.since = visit.entered if self.since is None else self.since
        self.vehicles += 1
        self.stops += cost.stops
        self.travel_time += cost.travel_time
        self.fuel += cost.fuel
        self.advised += visit.advised
        self.told_green += bool(visit.statements)
        self.followed += bool(visit.statements) and visit.followed
        for statement, came_true in {each[0].action: each for each in reversed(judged)}.values():
            band = self._band_of(statement)
            band.vehicles += 1
            band.stated += statement.stated or 0.0
            band.came_true += came_true

    def outcomes(self) -> list[AdviceOutcome]:
        return [
            AdviceOutcome(
                action=band.action,
                vehicles=band.vehicles,
                chance=None if band.band is None else round(band.stated / band.vehicles, 3),
                came_true=round(band.came_true / band.vehicles, 3),
            )
            for band in sorted(self.bands, key=lambda band: (band.action, band.band or 0))
            if band.vehicles
        ]

    def _band_of(self, statement: Statement) -> Band:
        number = None if statement.stated is None else min(int(statement.stated * BANDS), BANDS - 1)
        for band in self.bands:
            if (band.action, band.band) == (statement.action, number):
                return band
        self.bands.append(Band(action=statement.action, band=number))
        return self.bands[-1]

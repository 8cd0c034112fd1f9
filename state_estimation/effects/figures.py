"""The figures of one approach, as `GET /v1/effects` gives them."""

from typing import Literal

from pydantic import BaseModel, Field, computed_field

VerdictWord = Literal["helps", "harms", "unclear"]
AdviceState = Literal["on", "shadow", "trial", "switched_off", "harm_found"]


class Change(BaseModel):
    """What advice does to one measure, for each connected vehicle and in the measure's unit."""

    before: float = Field(description="The mean without advice")
    change: float
    low: float | None = Field(description="The interval's lower end; null until there is enough evidence")
    high: float | None = Field(description="The interval's upper end")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def percent(self) -> float | None:
        """The change in per cent of `before`."""
        return round(max(100 * self.change / self.before, -100.0), 1) if self.before else None

    @property
    def is_clear(self) -> bool:
        return self.low is not None and self.high is not None and (self.low > 0 or self.high < 0)


class TrialFigures(BaseModel):
    """The latest trial on an approach."""

    running: bool = Field(description="Whether the service runs with --trial")
    since: float
    retry_at: float | None = Field(description="When a trial may try advice again, if harm was found")
    pairs: int = Field(description="Finished pairs of blocks, one with advice and one without")
    advised_vehicles: int
    unadvised_vehicles: int
    changes: dict[str, Change] = Field(description="For `stops`, `travel_time`, `fuel` and `backed_up`")
    better: list[str] = Field(description="The measures that advice makes notably better")
    worse: list[str] = Field(description="The measures that advice makes notably worse")


class AdviceOutcome(BaseModel):
    """How `go` or `slow` turned out for drivers who followed it, in one fifth of the range of `chance`."""

    action: Literal["go", "slow"]
    vehicles: int
    chance: float | None = Field(description="The mean stated chance; null if the policy states none")
    came_true: float = Field(description="The share that crossed on that green without standing")


class ApproachEffects(BaseModel):
    """The scorecard of an approach's connected vehicles, and what a trial has found there."""

    intersection_id: str
    approach_id: str
    verdict: VerdictWord
    advice: AdviceState
    since: float | None = Field(description="When the first counted vehicle entered")
    vehicles: int = Field(description="Those followed to the stop line")
    lost: int = Field(description="Those that turned off or fell silent before it")
    stops: float | None = Field(description="For each vehicle")
    travel_time: float | None = Field(description="Seconds for each vehicle, until 100 m past the line")
    fuel: float | None = Field(description="Estimated grams for each vehicle, over the same stretch")
    advised: float | None = Field(description="The share that was told `go`, `slow` or a speed")
    followed: float | None = Field(description="The share that kept to `go` or `slow`; null in shadow")
    outcomes: list[AdviceOutcome]
    trial: TrialFigures | None

"""Messages that the service sends."""

from typing import Annotated

from pydantic import BaseModel, Field, PlainSerializer

from v2x_messages.fields import Action, Colour, TimingSource

# A tuple keeps an advisory hashable. It is dumped as a list, so that a dump equals its own JSON.
SpeedRange = Annotated[tuple[float, float], PlainSerializer(list, return_type=list[float])]


class Advisory(BaseModel, frozen=True):
    """Advice to one vehicle about its next signal."""

    station_id: str
    time: float
    valid_until: float
    intersection_id: str | None = None
    signal_group: int | None = None
    action: Action
    speed: float | None = Field(None, description="The speed to aim for where traffic allows, m/s")
    acceleration: float | None = Field(None, description="The rate at which to move to `speed`, m/s²")
    distance: float | None = Field(None, description="Metres to the stop line")
    green_start: float | None = None
    green_end: float | None = None
    confidence: float = Field(0.0, description="The probability that the green's sure window holds")
    speed_range: SpeedRange | None = Field(
        None, description="With `go` and `slow`: the lowest and highest speed that meet that green, m/s"
    )
    chance: float | None = Field(
        None, description="That a driver who follows a `go` or `slow` crosses on that green without a stop"
    )
    policy: str
    reason: str


class GroupState(BaseModel):
    """A signal group's colour, and its present or else next green."""

    id: int
    state: Colour
    source: TimingSource
    green_start: float | None = None
    green_end: float | None = None
    sure_start: float | None = Field(None, description="The start of the sure window")
    sure_end: float | None = Field(None, description="The end of the sure window")
    confidence: float = Field(0.0, description="The chance that the sure window is all green; 0 without one")
    reason: str | None = Field(None, description="Why there is no sure window just now")


class SignalProblem(BaseModel):
    """A lasting cause for which advice at a signal is withheld, or the feed's times are set aside."""

    reason: str
    groups: list[int] = Field(description="The signal groups that it concerns")
    detail: str = Field(description="The cause and what to check, in a sentence")


class LaneState(BaseModel):
    """The queue behind one lane's stop line, and the lane's rear-end risk."""

    id: str
    queue_length: float = Field(description="Metres back from the stop line, across upstream edges")
    queue_vehicles: float
    queue_sigma: float = Field(0.0, description="Standard deviation of `queue_length`, metres")
    outflow: float | None = Field(None, description="Vehicles a second over the stop line")
    shockwave_area: float | None = Field(None, description="km·s in the last whole cycle")
    expected_conflicts: float | None = Field(None, description="Rear-end conflicts in the last whole cycle")


class PlatoonState(BaseModel):
    """Vehicles that travel together. `head` and `tail` are metres from the stop line."""

    station_ids: list[str]
    head: float
    tail: float
    speed: float
    approach_id: str | None = None
    gap: float | None = Field(None, description="Metres to the platoon ahead")


class IntersectionState(BaseModel):
    """What the service believes about one intersection."""

    intersection_id: str
    time: float
    cycle: float | None = None
    groups: list[GroupState]
    lanes: list[LaneState]
    platoons: list[PlatoonState]
    problems: list[SignalProblem] = []

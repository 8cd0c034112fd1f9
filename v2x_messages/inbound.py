"""Messages that vehicles, signal controllers and loops send."""

from typing import Annotated

from pydantic import BaseModel, Field

from v2x_messages.fields import (
    Colour,
    Fault,
    GroupId,
    Id,
    Indicator,
    Latitude,
    Longitude,
    NamedOrNumberedType,
    Number,
    Speed,
    Time,
    Turn,
)

FEED_TIMEOUT = 2.5  # Seconds for which a signal report stands, so that advice ends within 3 s of the last.


class VehicleReport(BaseModel):
    """Where a vehicle's front bumper is, and how it moves."""

    station_id: Id
    time: Time
    lat: Latitude
    lon: Longitude
    speed: Speed
    heading: Annotated[Number, Field(ge=0, le=360, description="Degrees clockwise from north")] | None = None
    acceleration: Annotated[Number, Field(ge=-200, le=200, description="m/s²")] | None = None
    length: Annotated[Number, Field(ge=0, le=1000, description="Metres")] | None = None
    turn: Turn | None = Field(None, description="The movement at the next signal")
    indicator: Indicator | None = Field(None, description="The direction indicator, where the vehicle says")
    station_type: NamedOrNumberedType | None = Field(
        None, description="The kind of road user, by name or ETSI's number; a car if left out"
    )
    position_error: Annotated[Number, Field(ge=0, le=10_000)] | None = Field(
        None, description="Metres within which the sender puts its true position, 95% of the time"
    )


class SignalEvent(BaseModel):
    """One colour, and when it ends as far as the controller knows."""

    state: Colour
    min_end: Time | None = None
    likely_end: Time | None = None
    max_end: Time | None = None
    likely_confidence: Annotated[Number, Field(ge=0, le=1)] | None = Field(
        None, description="The controller's own chance that `likely_end` is right"
    )
    unbounded: bool = Field(False, description="The controller says that it knows no latest end")


class SignalGroup(BaseModel):
    """The present event of one signal group, then any later ones."""

    id: GroupId
    events: list[SignalEvent] = Field(max_length=64)


class SignalReport(BaseModel):
    """The signal groups of one intersection."""

    intersection_id: Id
    time: Time
    groups: list[SignalGroup] = Field(max_length=512)
    faults: list[Fault] = Field(
        default_factory=list, max_length=16, description="Status flags under which no advice is given"
    )


class DetectorReport(BaseModel):
    """One vehicle passing a loop. Over MQTT the topic gives `detector_id`."""

    detector_id: Id | None = None
    time: Time
    speed: Speed


class Tick(BaseModel):
    """A simulator's clock."""

    time: Time


Report = VehicleReport | SignalReport | DetectorReport

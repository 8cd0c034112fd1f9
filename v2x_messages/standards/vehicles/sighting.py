"""What a CAM or a BSM says about its sender."""

from typing import Annotated

from pydantic import BaseModel, Field

from v2x_messages.errors import Rejected
from v2x_messages.fields import (
    STATION_TYPES,
    Id,
    Indicator,
    Latitude,
    Longitude,
    Number,
    Speed,
    Time,
)
from v2x_messages.inbound import VehicleReport
from v2x_messages.standards.times import from_delta_time, from_stamp


def indicator_of(left: bool, right: bool) -> Indicator:
    """What the two turn signals show together."""
    return "hazard" if left and right else "left" if left else "right" if right else "off"


class Sighting(BaseModel):
    """A vehicle report in SI units, except that any part may be unavailable and the time still wraps."""

    station_id: Id | None
    lat: Latitude | None
    lon: Longitude | None
    speed: Speed | None = None
    heading: Annotated[Number, Field(ge=0, le=360)] | None = None
    acceleration: Annotated[Number, Field(ge=-20, le=20)] | None = None
    length: Annotated[Number, Field(ge=0, le=1000)] | None = None
    station_type: int | None = Field(None, description="ETSI's number")
    indicator: Indicator | None = None
    position_error: Annotated[Number, Field(ge=0, le=10_000)] | None = None
    delta_time: Annotated[int, Field(ge=0, le=65_535)] | None = Field(None, exclude=True)
    millisecond: int | None = Field(None, exclude=True)
    received: Time | None = Field(None, exclude=True, description="When a gateway heard it")

    def claimed_time(self, near: float) -> float:
        """The time by the sender's clock, if it sent one, or else by the gateway's."""
        near = near if self.received is None else self.received
        if self.delta_time is not None:
            return from_delta_time(self.delta_time, near)
        return from_stamp(None, self.millisecond, near)

    def report(self, time: float) -> VehicleReport:
        """The native report, or `Rejected` if this is no use as one."""
        # Gateways in cars are often left at their default type, "roadside unit", so one that moves counts.
        kind = STATION_TYPES.get(self.station_type)
        if kind == "roadside_unit" and self.speed:
            kind = "unknown"
        if kind in ("pedestrian", "roadside_unit"):
            raise Rejected("not_a_vehicle", f"station {self.station_id} is a pedestrian or a roadside unit")
        if self.station_id is None:
            raise Rejected("unavailable", "the message has no station id")
        if self.lat is None or self.lon is None or self.speed is None:
            lacking = "position" if self.lat is None or self.lon is None else "speed"
            raise Rejected("unavailable", f"station {self.station_id} sends its {lacking} as unavailable")
        return VehicleReport(
            station_id=self.station_id,
            time=time,
            lat=self.lat,
            lon=self.lon,
            speed=self.speed,
            heading=self.heading,
            acceleration=self.acceleration,
            length=self.length,
            indicator=self.indicator,
            station_type=kind,
            position_error=self.position_error,
        )

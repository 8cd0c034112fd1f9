"""Field types shared by the messages and the site file."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

MAX_ID_LENGTH = 256
SIGMAS_IN_95 = 2.45  # The radius that holds 95% of a position's errors, in their deviation on one axis.
LAST_TIME = 1e11  # Unix milliseconds, sent by mistake, lie beyond this.


def _as_id(value: object) -> str:
    if type(value) is int:
        value = str(value)
    elif type(value) is float and value.is_integer():
        value = str(int(value))
    if not isinstance(value, str):
        raise ValueError("an id is a string or a whole number")
    # A broker drops the connection of a client that publishes control characters in a topic.
    if not 0 < len(value) <= MAX_ID_LENGTH or not value.isprintable():
        raise ValueError(f"an id has 1 to {MAX_ID_LENGTH} printable characters")
    return value


def _as_group_id(value: object) -> object:
    if isinstance(value, str) and value.isascii() and value.isdecimal() and len(value) < 10:
        return int(value)
    return int(value) if type(value) is float and value.is_integer() else value


Id = Annotated[str, BeforeValidator(_as_id, json_schema_input_type=str | int)]
GroupId = Annotated[int, Field(strict=True, ge=0, le=65535), BeforeValidator(_as_group_id)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Time = Annotated[Number, Field(ge=0, le=LAST_TIME, description="Unix seconds")]
Latitude = Annotated[Number, Field(ge=-90, le=90, description="WGS84 degrees")]
Longitude = Annotated[Number, Field(ge=-180, le=180, description="WGS84 degrees")]
Speed = Annotated[Number, Field(ge=0, le=164, description="m/s")]

Turn = Literal["left", "straight", "right", "u_turn"]
Indicator = Literal["left", "right", "off", "hazard"]
StationType = Literal[
    "unknown", "pedestrian", "cyclist", "moped", "motorcycle", "car", "bus", "light_truck", "heavy_truck",
    "trailer", "special", "tram", "roadside_unit",
]  # fmt: skip
Colour = Literal["red", "red_yellow", "green", "yellow", "flashing", "dark", "unknown"]
# The flags of a SPaT's status under which its colours are no ground for advice, by their standard names.
Fault = Literal[
    "manualControlIsEnabled", "stopTimeIsActivated", "failureFlash", "preemptIsActive", "standbyOperation",
    "failureMode", "off", "noValidSPATisAvailableAtThisTime",
]  # fmt: skip
Action = Literal["go", "slow", "stop", "none"]
TimingSource = Literal["feed", "predicted", "estimated", "none"]

# ETSI TS 102 894-2, StationType.
STATION_NUMBERS: dict[StationType, int] = {
    "unknown": 0, "pedestrian": 1, "cyclist": 2, "moped": 3, "motorcycle": 4, "car": 5, "bus": 6,
    "light_truck": 7, "heavy_truck": 8, "trailer": 9, "special": 10, "tram": 11, "roadside_unit": 15,
}  # fmt: skip
# Scooters, animals and farm vehicles have no name here, so each takes the nearest.
STATION_TYPES: dict[int | None, StationType] = {12: "cyclist", 13: "pedestrian", 14: "special"}
STATION_TYPES.update({number: kind for kind, number in STATION_NUMBERS.items()})


def _as_station_type(value: object) -> object:
    return STATION_TYPES.get(value, "unknown") if type(value) is int else value


NamedOrNumberedType = Annotated[
    StationType, BeforeValidator(_as_station_type, json_schema_input_type=StationType | int)
]

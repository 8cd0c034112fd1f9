"""The site file: a graph of lanes, and the stop lines at their ends."""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import BaseModel, Field, ValidationError, model_serializer, model_validator

from v2x_messages.errors import InputError, first_problem
from v2x_messages.fields import Fault, GroupId, Id, Latitude, Longitude, Number, Turn
from v2x_messages.files import read_text, write_atomically
from v2x_messages.geo import LocalPlane

SITE_VERSION = 1
Positive = Annotated[Number, Field(gt=0, le=100_000)]


class _Part(BaseModel, extra="forbid"):
    """A misspelt setting is an error, not a silent default."""


class Lane(_Part):
    """One lane of one road. A lane that reaches no stop line keeps its traffic off the approaches."""

    id: Id
    road: Id = Field(description="Lanes side by side, between which vehicles may change, share a road")
    shape: list[tuple[Latitude, Longitude]] = Field(min_length=2, description="Centre line, as driven")
    length: Positive | None = Field(None, description="Metres driven, where that differs from the shape")
    width: Positive = 3.2
    speed_limit: Positive
    next: list[Id] = Field([], description="Lanes that continue this one")
    junction: bool = Field(False, description="The lane crosses a junction")
    assumed: bool = Field(False, description="The shape is a guess, so advice given here is less sure")


class Movement(_Part):
    """One way over a stop line. Without a signal group it is not signalised."""

    lane: Id = Field(description="The lane that ends at the stop line")
    turn: Turn
    signal_group: GroupId | None
    to_lane: Id | None = None
    yields: bool = Field(False, description="It may have to give way during its green")
    connection_id: Annotated[int, Field(ge=0, le=255)] | None = Field(
        None, description="The connection's number in the MAP, by which a SPATEM gives its queue"
    )


class AdviceSettings(NamedTuple):
    """What holds on one approach, from its own settings, its intersection's and the site's."""

    on: bool
    reach: float
    min_speed: float


class _Switchable(_Part):
    """A part of the site with advice settings of its own."""

    _written_if_used: ClassVar[tuple[str, ...]] = ("advice", "reach", "min_speed")

    advice: bool = Field(True, description="False turns advice off here; estimation goes on")
    reach: Positive | None = Field(None, description="Advice starts this many metres before the line")
    min_speed: Positive | None = Field(None, description="The floor here, m/s")

    @model_serializer(mode="wrap")
    def _omit_unset(self, serialize: Any) -> dict[str, Any]:
        """Settings are written last and only where used, so that they stand out in the file."""
        fields: dict[str, Any] = serialize(self)
        for name in self._written_if_used:
            default = type(self).model_fields[name].default
            if (value := fields.pop(name, default)) != default:
                fields[name] = value
        return fields


class Approach(_Switchable):
    """One stop line across one road. The approach runs upstream from it, along the lane graph."""

    id: Id
    movements: list[Movement] = Field(min_length=1)


class Intersection(_Switchable):
    """One signal controller. `region` is the road operator's number in MAP and SPaT messages."""

    _written_if_used = ("revision", "ignore_faults", *_Switchable._written_if_used)

    id: Id
    region: int | None = None
    lat: Latitude
    lon: Longitude
    revision: int | None = Field(None, description="The revision of the MAP that it was built from")
    ignore_faults: list[Fault] = Field([], description="Status flags that this controller sets in error")
    approaches: list[Approach] = Field(min_length=1)

    @property
    def signal_groups(self) -> list[int]:
        movements = (movement for approach in self.approaches for movement in approach.movements)
        return sorted({movement.signal_group for movement in movements if movement.signal_group is not None})


class Detector(_Part):
    """An induction loop, `position` metres from the start of its lane."""

    id: Id
    lane: Id
    position: Annotated[Number, Field(ge=0)]


class Site(_Part):
    """One area, served by one process."""

    format: Literal["rsu-site"] = "rsu-site"
    version: Literal[1] = 1
    area: Id
    min_speed: Positive = Field(4.0, description="The floor: no advised speed is lower, m/s")
    approach_length: Positive = Field(500.0, description="How far upstream advice starts, metres")
    intersections: list[Intersection] = Field(min_length=1)
    lanes: list[Lane] = Field(min_length=1)
    detectors: list[Detector] = []

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        approaches = [approach for node in self.intersections for approach in node.approaches]
        movements = [movement for approach in approaches for movement in approach.movements]
        _require_unique("lane", (lane.id for lane in self.lanes))
        _require_unique("intersection", (node.id for node in self.intersections))
        _require_unique("approach", (approach.id for approach in approaches))
        _require_unique("detector", (detector.id for detector in self.detectors))
        named = {successor for lane in self.lanes for successor in lane.next}
        named.update(movement.lane for movement in movements)
        named.update(movement.to_lane for movement in movements if movement.to_lane is not None)
        named.update(detector.lane for detector in self.detectors)
        if missing := named - {lane.id for lane in self.lanes}:
            raise ValueError(f"lane {min(missing)!r} is named but is not in `lanes`")
        parts: list[Intersection | Approach] = [*self.intersections, *approaches]
        for part in parts:
            if part.reach is not None and part.reach > self.approach_length:
                raise ValueError(
                    f"the reach of {part.id!r}, {part.reach:g} m, is beyond the {self.approach_length:g} m "
                    "over which vehicles are followed; raise the site's `approach_length` too"
                )
        return self

    def advice_settings(self) -> dict[str, AdviceSettings]:
        """By approach id. An intersection that is off turns off all its approaches."""
        return {
            approach.id: AdviceSettings(
                on=node.advice and approach.advice,
                reach=approach.reach or node.reach or self.approach_length,
                min_speed=approach.min_speed or node.min_speed or self.min_speed,
            )
            for node in self.intersections
            for approach in node.approaches
        }

    def plane(self) -> LocalPlane:
        """The flat map that this site is worked in."""
        return LocalPlane(self.intersections[0].lat, self.intersections[0].lon)


def _require_unique(kind: str, ids: Iterable[str]) -> None:
    for identifier, count in Counter(ids).most_common(1):
        if count > 1:
            raise ValueError(f"{kind} id {identifier!r} is used {count} times")


def load_site(path: str | Path) -> Site:
    """Read a site file, or raise `InputError` with the cause."""
    text = read_text(Path(path))
    advice = "make one with `rsu site` or `rsu-sim site`"
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a site file, as it is not JSON ({error}); {advice}") from error
    if not isinstance(content, dict) or content.get("format") != "rsu-site":
        raise InputError(f'{path} is not a site file, as it lacks "format": "rsu-site"; {advice}')
    version = content.get("version")
    if isinstance(version, int) and version > SITE_VERSION:
        raise InputError(
            f"{path} has site format {version}; upgrade rsu-advisory, which reads {SITE_VERSION}"
        )
    try:
        return Site.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{path}: {first_problem(error)}") from error


def save_site(site: Site, path: str | Path) -> None:
    """Write the site with a lane to a line, which people can edit and diff."""
    parts = []
    for name, value in site.model_dump(mode="json").items():
        if isinstance(value, list) and value:
            rows = ",\n".join(f"  {json.dumps(row, ensure_ascii=False)}" for row in value)
            parts.append(f' "{name}": [\n{rows}\n ]')
        else:
            parts.append(f' "{name}": {json.dumps(value, ensure_ascii=False)}')
    write_atomically(Path(path), "{\n" + ",\n".join(parts) + "\n}\n")

"""The model card: JSON in a model's metadata that says what it reads and gives, and how it was made."""

import json
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, ValidationError, model_validator

from v2x_messages.errors import InputError, first_problem

CARD_KEY = "rsu_card"
CARD_VERSION = 1

Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")]
Text = Annotated[str, Field(max_length=2000)]


class _Part(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """A misspelt setting is an error, not a silent default."""


class Column(_Part):
    """One column of the model's input or output."""

    name: Name
    unit: Annotated[str, Field(max_length=16)]


class Training(_Part):
    """How to make the model again."""

    command: Text
    seed: int | None = None
    episodes: int | None = None
    decisions: int | None = None
    simulator: Text | None = None


class Card(_Part):
    """docs/reference/model-card.md describes each field."""

    version: Literal[1]
    name: Name
    description: Text = ""
    controller: Name = "vehicle"
    inputs: tuple[Column, ...] = Field(min_length=1, max_length=256)
    outputs: tuple[Column, ...] = Field(min_length=1, max_length=256)
    control_step: float = Field(1.0, ge=0.5, le=600)
    horizon: float = Field(4.0, gt=0, le=60)
    holds_in_green: bool = True
    reach: float | None = Field(None, gt=0)
    reference_limit: float | None = Field(None, ge=1, le=100)
    target_factor: float = Field(1.0, gt=0, le=1)
    trained_for: dict[Name, tuple[float, float]] = {}
    training: Training | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for kind, listed in (("inputs", self.inputs), ("outputs", self.outputs)):
            if len({column.name for column in listed}) < len(listed):
                raise ValueError(f"a name is used twice in {kind}")
        for name, (least, most) in self.trained_for.items():
            if least > most:
                raise ValueError(f"trained_for.{name} must be [least, most]")
        return self


def columns(units: Mapping[str, str]) -> tuple[Column, ...]:
    """Columns from names and units, in order."""
    return tuple(Column(name=name, unit=unit) for name, unit in units.items())


def read_card(text: str) -> Card:
    """Raises `InputError` with the cause."""
    try:
        content = json.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"its card is not JSON ({error})") from error
    version = content.get("version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > CARD_VERSION:
        raise InputError(f"its card has version {version}; upgrade rsu-advisory, which reads {CARD_VERSION}")
    try:
        return Card.model_validate(content)
    except ValidationError as error:
        raise InputError(f"its card is not valid: {first_problem(error)}") from error


def require_known(kind: str, listed: Iterable[Column], units: Mapping[str, str]) -> None:
    """Raise `InputError` unless every column is one of `units`, in that unit."""
    for column in listed:
        if column.name not in units:
            raise InputError(f"its {kind} {column.name!r} is unknown; choose from {', '.join(units)}")
        if column.unit != units[column.name]:
            raise InputError(
                f"its {kind} {column.name!r} is in {column.unit!r} but must be in {units[column.name]!r}; "
                "convert it inside the model"
            )

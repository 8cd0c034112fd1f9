"""Options that several subcommands share."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import ValidationError
from typer import Argument, Option

from sim_bridge.options import STREET, Options
from v2x_messages.errors import InputError, first_problem

Command = Callable[..., None]

VEHICLES, SIMULATION = "Vehicles, radio and feed", "Simulation"
# The fields of `Options` that every simulating command takes, by their panel in the help.
SHARED = {
    VEHICLES: ("connected", "report_rate", "noise", "delay", "loss", "feed"),
    "Conditions": ("conditions", *STREET),
    SIMULATION: ("end", "drain", "step_length", "emission_class"),
}
FLAGS = {"send_turn": "turn", "send_type": "vehicle-type"}

ScenarioName = Annotated[
    str,
    Argument(
        metavar="SCENARIO",
        help="A .sumocfg, or crossroads, crossroads-narrow, crossroads-actuated, "
        "crossroads-oversaturated, road, long-cycle, short-cycle, corridor, generated or salt-lake-city. "
        "Built-in ones take parameters, as in road:flow=900,cycle=80.",
    ),
]
Seed = Annotated[
    int, Option(help="Seed of the traffic and the radio.", min=0, max=2**30, rich_help_panel=SIMULATION)
]
Gui = Annotated[bool, Option("--gui", help="Watch in SUMO's window.", rich_help_panel=SIMULATION)]
Live = Annotated[bool, Option("--live", help="Run in real time, until stopped or until --end.")]
Uper = Annotated[bool, Option("--uper", help="Send CAM and SPATEM in UPER.", rich_help_panel=VEHICLES)]
Origin = Annotated[
    str | None, Option(metavar="LAT,LON", help="Where (0, 0) lies, for a network with no projection.")
]


def takes_options(*more: str) -> Callable[[Command], Command]:
    """Give a command the shared options and `more` fields of `Options`. They arrive in its `**given`."""

    def extend(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        panels = {name: panel for panel, names in SHARED.items() for name in names}
        names = [name for name in (*panels, *more) if all(name != each.name for each in own)]
        added = [_parameter(name, panels.get(name, SIMULATION)) for name in names]
        command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        return command

    return extend


def _parameter(name: str, panel: str) -> inspect.Parameter:
    """An option that the conditions decide is None unless it was given."""
    field, flag = Options.model_fields[name], FLAGS.get(name, name.replace("_", "-"))
    kind: Any = field.annotation
    option = Option(
        f"--{flag}/--no-{flag}" if kind is bool else f"--{flag}",
        help=f"{field.description}.",
        show_default=f"{field.default}; street: {STREET[name]}" if name in STREET else True,
        rich_help_panel=panel,
    )
    default = None if name in STREET else field.default
    annotation = Annotated[kind, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def options_from(given: dict[str, Any], **changes: object) -> Options:
    """The options that a command was given, with its own changes."""
    try:
        return Options.model_validate(
            {name: each for name, each in given.items() if each is not None} | changes
        )
    except ValidationError as error:
        name, _, problem = first_problem(error).partition(":")
        raise InputError(f"--{name.replace('_', '-')}:{problem}") from error


def read_origin(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        lat, lon = map(float, text.split(","))
        if abs(lat) <= 85 and abs(lon) <= 180:
            return lat, lon
    except ValueError:
        pass
    raise InputError(
        f"--origin {text!r} is not LAT,LON in degrees with a latitude within ±85, such as 52.5,13.4"
    )

"""Options that several subcommands share."""

from enum import StrEnum
from typing import Annotated, Any

from pydantic import ValidationError
from typer import Argument, Option

from sim_bridge.options import Options
from v2x_messages.errors import InputError, first_problem

DEFAULTS = Options()


class FeedName(StrEnum):
    TIMED = "timed"
    COLOURS = "colours"
    NONE = "none"


def _vehicles(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="Vehicles, radio and feed")


def _simulation(text: str, *names: str, **limits: Any) -> Any:
    return Option(*names, help=text, rich_help_panel="Simulation", **limits)


ScenarioName = Annotated[
    str,
    Argument(
        metavar="SCENARIO",
        help="A .sumocfg, or crossroads, crossroads-narrow, crossroads-actuated, "
        "crossroads-oversaturated, road, long-cycle, short-cycle or corridor. "
        "Built-in ones take parameters, as in road:flow=900,cycle=80.",
    ),
]
Connected = Annotated[float, _vehicles("Share of motor vehicles that are connected, 0 to 1.")]
Compliance = Annotated[float, _vehicles("Share of connected drivers that follow advice, 0 to 1.")]
ReportRate = Annotated[float, _vehicles("Reports a second. A rate above SUMO's shortens its step.")]
Noise = Annotated[float, _vehicles("Standard deviation of position on each axis, metres.")]
Delay = Annotated[float, _vehicles("Radio delay each way, seconds.")]
Loss = Annotated[float, _vehicles("Share of radio messages lost each way, 0 to 1.")]
Feed = Annotated[FeedName, _vehicles("What the signals send.")]
SendTurn = Annotated[bool, _vehicles("Whether reports name the turn at the next signal.", "--turn/--no-turn")]
End = Annotated[float | None, _simulation("Seconds of demand, counted from the scenario's begin.")]
Drain = Annotated[float, _simulation("Seconds after that in which trips may finish.")]
StepLength = Annotated[float | None, _simulation("Replaces the scenario's step, seconds.")]
EmissionClass = Annotated[str | None, _simulation("Replaces every car's, as in HBEFA3/PC_G_EU4.")]
Seed = Annotated[int, _simulation("Seed of the traffic and the radio.", min=0, max=2**30)]
Gui = Annotated[bool, _simulation("Watch in SUMO's window.", "--gui")]
Live = Annotated[bool, Option("--live", help="Run in real time, until stopped or until --end.")]
Uper = Annotated[bool, _vehicles("Send ETSI CAM and SPATEM in UPER, not JSON.", "--uper")]
Origin = Annotated[
    str | None, Option(metavar="LAT,LON", help="Where (0, 0) lies, for a network with no projection.")
]


def options_from(arguments: dict[str, Any], **changes: object) -> Options:
    """The options among a command's arguments."""
    given = {name: value for name, value in arguments.items() if name in Options.model_fields}
    try:
        return Options.model_validate({**given, "feed": str(given["feed"]), **changes})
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

"""The `rsu` command. Each subcommand imports what it needs, so that `--help` is quick."""

import inspect
import logging
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from rsu_service.commands import standards
from rsu_service.commands.support import run_command, say
from rsu_service.settings import Settings, option
from rsu_service.splitting import split_site
from v2x_messages.errors import InputError
from v2x_messages.site import load_site, save_site

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rsu-advisory {version('rsu-advisory')}")
        raise typer.Exit


@app.callback()
def rsu(
    _: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Roadside speed advice for signalised intersections. To see it work, run `rsu-sim demo`."""


def serve(**options: Any) -> None:
    """Serve one site: reports in and advice out, over MQTT and REST."""
    from rsu_service.commands.lifecycle import serve as run

    settings = Settings(**options)
    logging.basicConfig(level=settings.log_level.name, format="%(asctime)s %(levelname)s %(message)s")
    raise typer.Exit(run(settings))


serve.__signature__ = inspect.signature(Settings)  # type: ignore[attr-defined]
app.command()(serve)


@app.command()
def replay(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="From `rsu serve --record` (its rotated parts are read first), a pcap or pcapng file,"
            " or a controller's event log as CSV.",
        ),
    ],
    site: Annotated[
        Path | None, option("--site", "FILE", "A site file. Only an event log can do without one.")
    ] = None,
    policy: Annotated[
        str | None, Option(metavar="NAME|FILE.onnx", help="In place of the recorded policy.")
    ] = None,
) -> None:
    """Run a recording through the engine again, and print its advisories as JSON Lines, and a scorecard.

    For a controller's event log, print how predictable the signal is.
    """
    from rsu_service.commands.event_log import report_event_log
    from rsu_service.commands.scorecard import print_scorecard
    from rsu_service.storage.recording.replay import replay as run
    from v2x_messages.standards.signals.event_log import is_event_log

    if is_event_log(file):
        report_event_log(file, load_site(site) if site else None)
        return
    if site is None:
        raise InputError(f"give --site FILE, as {file} is not a controller's event log")
    logging.basicConfig(format="warning: %(message)s")
    for advisory in run(file, load_site(site), policy, print_scorecard):
        sys.stdout.buffer.write(advisory.model_dump_json().encode() + b"\n")


@app.command()
def split(
    site: Annotated[Path, Argument(metavar="SITE", help="A site file with several intersections.")],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="A new or empty folder.")],
    size: Annotated[int, Option(metavar="N", min=1, help="Intersections in each part, at most.")] = 1,
) -> None:
    """Split a site into smaller ones, each with an area of its own, for a process each."""
    if output.is_dir() and any(output.iterdir()):
        raise InputError(f"{output} is not empty; give -o a new folder")
    for number, part in enumerate(split_site(load_site(site), size), start=1):
        path = output / f"site-{number}.json"
        save_site(part, path)
        say(f"{path}: area {part.area}, with {', '.join(node.id for node in part.intersections)}")


app.command()(standards.decode)
app.command()(standards.site)


def main() -> None:
    run_command(lambda: app(prog_name="rsu"))

"""The `rsu` command. Each subcommand imports what it needs, so that `--help` is quick."""

import logging
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from rsu_service.commands import standards
from rsu_service.commands.support import run_command, say
from rsu_service.settings import ClockName, LogLevel, Settings
from rsu_service.splitting import split_site
from v2x_messages.errors import InputError
from v2x_messages.site import load_site, save_site

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)

SiteOption = Annotated[
    Path, Option(envvar="RSU_SITE", metavar="FILE", help="A site file, from `rsu site` or `rsu-sim site`.")
]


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


@app.command()
def serve(
    site: SiteOption,
    broker: Annotated[
        str | None,
        Option(
            envvar="RSU_BROKER",
            metavar="URL",
            help="mqtt://HOST:PORT or mqtts://USER:PASSWORD@HOST:PORT. For a cluster, several with commas."
            " Without it, a broker is started on loopback, on port 1883 if that is free.",
        ),
    ] = None,
    ca_file: Annotated[
        Path | None,
        Option(
            envvar="RSU_CA_FILE",
            metavar="FILE",
            help="CA certificates for mqtts://, in place of the system's.",
        ),
    ] = None,
    http: Annotated[
        str | None,
        Option(
            envvar="RSU_HTTP",
            metavar="HOST:PORT",
            help="For REST and the dashboard. Default: 127.0.0.1:8000, or a free port.",
        ),
    ] = None,
    token: Annotated[
        str | None,
        Option(
            envvar="RSU_TOKEN", help="A bearer token that REST then requires. Best given as the variable."
        ),
    ] = None,
    policy: Annotated[
        str,
        Option(envvar="RSU_POLICY", metavar="NAME|FILE.onnx", help="A built-in policy, or a trained model."),
    ] = Settings.policy,
    clock: Annotated[
        ClockName, Option(envvar="RSU_CLOCK", help="With ticks, a simulator sets the time, in lockstep.")
    ] = Settings.clock,
    shadow: Annotated[
        bool, Option("--shadow", envvar="RSU_SHADOW", help="Compute advice, but send none to vehicles.")
    ] = False,
    state: Annotated[
        str | None,
        Option(
            envvar="RSU_STATE",
            metavar="FILE|none",
            help="Keeps learned timing over restarts."
            " Default: a file under ~/.local/state/rsu-advisory; with ticks, none.",
        ),
    ] = None,
    record: Annotated[
        Path | None,
        Option(
            envvar="RSU_RECORD",
            metavar="FILE",
            help="Append all input, positions included, for `rsu replay`.",
        ),
    ] = None,
    record_size: Annotated[
        float,
        Option(
            envvar="RSU_RECORD_SIZE",
            metavar="MB",
            min=0.001,
            max=1e6,
            help="Rotate the recording at this size.",
        ),
    ] = Settings.record_size,
    record_keep: Annotated[
        int,
        Option(
            envvar="RSU_RECORD_KEEP",
            metavar="N",
            min=1,
            max=1000,
            help="Older parts to keep: FILE.1, FILE.2 and on.",
        ),
    ] = Settings.record_keep,
    input_topic: Annotated[
        list[str] | None,
        Option(
            envvar="RSU_INPUT_TOPIC",
            metavar="FILTER",
            help="Another topic with reports, in any format. Repeatable.",
        ),
    ] = None,
    spatem: Annotated[
        bool,
        Option(
            "--spatem", envvar="RSU_SPATEM", help="Also publish timing, queues and speeds as ETSI SPATEM."
        ),
    ] = False,
    log_level: Annotated[
        LogLevel, Option(envvar="RSU_LOG_LEVEL", case_sensitive=False, help="The least that is logged.")
    ] = LogLevel.INFO,
) -> None:
    """Serve one site: reports in and advice out, over MQTT and REST."""
    from rsu_service.commands.lifecycle import serve as run

    logging.basicConfig(level=log_level.name, format="%(asctime)s %(levelname)s %(message)s")
    settings = Settings(
        site=site,
        broker=broker,
        ca_file=ca_file,
        http=http,
        token=token,
        policy=policy,
        clock=clock,
        shadow=shadow,
        state=state,
        record=record,
        record_size=record_size,
        record_keep=record_keep,
        input_topics=tuple(input_topic or ()),
        spatem=spatem,
    )
    raise typer.Exit(run(settings))


@app.command()
def replay(
    file: Annotated[
        Path, Argument(metavar="FILE", help="From `rsu serve --record`. Its rotated parts are read first.")
    ],
    site: SiteOption,
    policy: Annotated[
        str | None, Option(metavar="NAME|FILE.onnx", help="In place of the recorded policy.")
    ] = None,
) -> None:
    """Run a recording through the engine again, and print its advisories as JSON Lines."""
    from rsu_service.storage.recording.replay import replay as run

    logging.basicConfig(format="warning: %(message)s")
    for advisory in run(file, load_site(site), policy):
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

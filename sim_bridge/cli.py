"""The `rsu-sim` command."""

import logging
import signal

import typer

from rsu_service.commands.support import run_command
from sim_bridge.commands.demo import demo
from sim_bridge.commands.evaluate import evaluate
from sim_bridge.commands.play import play
from sim_bridge.commands.site import site

app = typer.Typer(
    help="Simulate speed advice with SUMO.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (demo, evaluate, site, play):
    app.command()(command)


def main() -> None:
    logging.basicConfig(format="%(message)s")
    logging.getLogger("rsu_service.mqtt").setLevel(logging.ERROR)  # The bridge names the cause itself.
    signal.signal(
        signal.SIGTERM, signal.default_int_handler
    )  # So that what was started is ended, as on Ctrl-C.
    run_command(app)

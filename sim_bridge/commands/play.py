"""`rsu-sim play`."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from rsu_service.commands.support import say
from rsu_service.mqtt import BrokerAddress
from sim_bridge.commands import arguments as shared
from sim_bridge.commands.display import progress_bars, show_table
from sim_bridge.requirements import require_simulator
from v2x_messages.errors import InputError


@shared.takes_options("report_all", "epoch")
def play(
    scenario: shared.ScenarioName,
    broker: Annotated[str, Option(envvar="RSU_BROKER", metavar="URL", help="As in mqtt://127.0.0.1:1883.")],
    area: Annotated[
        str | None, Option(help="The service's area. By default the network's name, or the only one online.")
    ] = None,
    live: shared.Live = False,
    origin: shared.Origin = None,
    wait: Annotated[
        float, Option(min=0, max=86_400, help="Seconds to wait for the broker and the service.")
    ] = 15.0,
    ca_file: Annotated[
        Path | None, Option(envvar="RSU_CA_FILE", help="The authority of an mqtts:// broker.")
    ] = None,
    remote: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Drive a SUMO that already runs this scenario.")
    ] = None,
    uper: shared.Uper = False,
    udp: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Send reports as UPER to the service's --udp.")
    ] = None,
    seed: shared.Seed = 1000,
    gui: shared.Gui = False,
    **given: Any,
) -> None:
    """Play vehicles and signals to a running service, and drive by its advice.

    It runs in lockstep with a service on ticks, and in real time with one on the wall clock.
    """
    options = shared.options_from(given)
    address, sumo = BrokerAddress.parse(broker, ca_file), _read_remote(remote)
    require_simulator()
    from sim_bridge.bridge.discovery import find_service
    from sim_bridge.bridge.play import Player
    from sim_bridge.scenarios import load_scenario
    from sim_bridge.study.measures import MEASURES

    loaded = replace(load_scenario(scenario), origin=shared.read_origin(origin))
    for warning in loaded.warnings:
        say(warning)
    service = find_service(address, area or loaded.site.area, or_only=area is None, wait=wait)
    player = Player(loaded, options, address, service, uper, gui, sumo, udp)
    if live or service.clock == "wall":
        say(f"Playing {loaded.name} to area {service.area} in real time, under {options.label}.")
        say("Ctrl-C stops it.")
        with contextlib.suppress(KeyboardInterrupt):
            player.live(seed)
        return
    say(f"Playing {loaded.name} to area {service.area} in lockstep, under {options.label}.")
    with progress_bars() as update:
        outcome = player.in_lockstep(seed, lambda world: update("Playing", world.progress, 1))
    if outcome:
        scores = outcome.scores()
        shown = [
            (each, scores[name]) for name, each in MEASURES.items() if scores[name] > 0 or name == "stops"
        ]
        show_table(["", ""], [[f"{each.title} ({each.unit})", each.show(value)] for each, value in shown])
        say(f"{scores['trips']} trips. Emission class: {', '.join(outcome.emission_classes)}.")
        if not scores["advisories"] and options.connected:
            say("No advice came back. Was the service's site made from this network, with the same --origin?")


def _read_remote(text: str | None) -> tuple[str, int] | None:
    if text is None:
        return None
    host, _, port = text.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise InputError(f"--remote {text!r} is not HOST:PORT")
    return host, int(port)

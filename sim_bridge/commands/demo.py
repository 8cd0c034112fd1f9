"""`rsu-sim demo`."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rsu_service.commands.support import say
from sim_bridge.commands import arguments as shared
from sim_bridge.commands.display import progress_bars, show_table
from sim_bridge.requirements import require_simulator
from v2x_messages.files import write_atomically

if TYPE_CHECKING:
    from sim_bridge.scoring.outcome import Outcome

BUILT_IN_SECONDS = 600.0
NETWORK_SECONDS = 300.0  # A user's network may be a whole town.


@shared.takes_options()
def demo(
    scenario: shared.ScenarioName = "crossroads",
    live: shared.Live = False,
    policy: Annotated[str, Option(help="A policy's name, or a FILE.onnx.")] = "glide",
    output: Annotated[Path, Option("--output", "-o", help="Where the picture goes.")] = Path("out/demo.png"),
    http: Annotated[
        str, Option(metavar="HOST:PORT", help="The dashboard's address; port 0 takes a free one.")
    ] = "127.0.0.1:0",
    uper: shared.Uper = False,
    seed: shared.Seed = 1000,
    gui: shared.Gui = False,
    **given: Any,
) -> None:
    """Run the same traffic without and with advice, through a real broker and service."""
    options = shared.options_from(given, traces=not live)
    require_simulator()
    from sim_bridge.bridge.local_service import local_service
    from sim_bridge.bridge.play import Player
    from sim_bridge.run import run
    from sim_bridge.scenarios import load_scenario
    from sim_bridge.world.simulation import demand_end

    loaded = load_scenario(scenario)
    for warning in loaded.warnings:
        say(warning)
    seconds = demand_end(loaded, options) - loaded.begin
    if not live and options.end is None:
        seconds = min(seconds, BUILT_IN_SECONDS if loaded.generated else NETWORK_SECONDS)
        options = options.model_copy(update={"end": seconds})
    with local_service(loaded.site, policy, "wall" if live else "ticks", http) as local:
        player = Player(loaded, options, local.broker, local.service, uper, gui)
        if live:
            with contextlib.suppress(KeyboardInterrupt):
                say(f"Dashboard: {local.dashboard}")
                say(f"MQTT broker: {local.broker}, area {local.service.area}")
                say(f"Playing {loaded.name} in real time, under {options.label}. Ctrl-C stops it.")
                player.live(seed)
            return
        say(
            f"{loaded.name}: the first {seconds:g} s of demand (--end changes that), "
            f"{options.connected:.0%} connected, under {options.label}."
        )
        with progress_bars() as update:
            before = run(
                loaded, seed, options, on_step=lambda world: update("Without advice", world.progress, 1)
            )
            after = player.in_lockstep(
                seed, lambda world: update("With advice, over MQTT", world.progress, 1)
            )
    assert after is not None
    _compare(before, after, Path(policy).name)
    _draw(
        before,
        after,
        f"{Path(policy).name}, under {options.label}",
        output / "demo.png" if output.is_dir() else output,
    )
    say("This is one seed. `rsu-sim evaluate` gives intervals, and a verdict for each intersection.")


def _compare(before: Outcome, after: Outcome, policy: str) -> None:
    from sim_bridge.study.measures import MEASURES, Difference

    old, new, rows = before.scores(), after.scores(), []
    for name in ("stops", "waiting", "fuel", "energy", "travel_time", "unfinished"):
        if old[name] or new[name] or name in ("stops", "waiting"):
            measure, change = MEASURES[name], Difference.paired([old[name]], [new[name]])
            rows.append(
                [
                    f"{measure.title} ({measure.unit})",
                    measure.show(old[name]),
                    measure.show(new[name]),
                    str(change),
                ]
            )
    show_table(["", "Without advice", f"With {policy}", "Change"], rows)
    say(f"Means over all {old['trips']} trips. Emission class: {', '.join(before.emission_classes)}.")


def _draw(before: Outcome, after: Outcome, policy: str, output: Path) -> None:
    from sim_bridge.study.diagrams import diagrams_of
    from sim_bridge.study.pictures import time_space

    old, new = diagrams_of(before), diagrams_of(after)
    busiest = max(sorted(old.keys() & new.keys()), key=lambda name: len(old[name].traces), default=None)
    if busiest is None:
        say("No vehicle met a signal, so there is no picture.")
        return
    write_atomically(output, time_space({"Without advice": old[busiest], f"With {policy}": new[busiest]}))
    say(f"Time-space picture of signal {busiest}, approach {old[busiest].approach}: {output}")

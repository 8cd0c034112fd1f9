"""`rsu-sim evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rsu_service.commands.support import say
from sim_bridge.commands import arguments as shared
from sim_bridge.commands.display import progress_bars, show_table
from sim_bridge.requirements import require_simulator
from v2x_messages.errors import InputError
from v2x_messages.files import write_atomically

if TYPE_CHECKING:
    from sim_bridge.study.comparison import Study

DEFAULT_SHARES = "0.25,0.5,1"


@shared.takes_options()
def evaluate(
    scenario: shared.ScenarioName,
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder for the report and results.")
    ],
    policy: Annotated[
        list[str] | None, Option(metavar="A,B", help="Names or ONNX files.", show_default="glide")
    ] = None,
    connected: Annotated[
        list[str] | None,
        Option(metavar="SHARES", help="Connected shares, 0 to 1.", show_default=DEFAULT_SHARES),
    ] = None,
    seeds: Annotated[int, Option(min=1, max=9000, help="How many pairs of runs.")] = 5,
    peers: Annotated[bool, Option(help="Also run SUMO's glosa device, at its defaults and tuned.")] = True,
    conflicts: Annotated[bool, Option(help="Count conflicts, which slows the runs.")] = True,
    jobs: Annotated[int | None, Option(min=1, help="Runs at once.", show_default="one for each core")] = None,
    seed: shared.Seed = 1000,
    **given: Any,
) -> None:
    """Compare advice with none on paired seeds, and write DIR/report.html and DIR/results.csv.

    An interrupted study resumes when the command is given again.
    """
    shares = _read_shares(_items(connected or [DEFAULT_SHARES]))
    options = shared.options_from(given, conflicts=conflicts, traces=True)
    require_simulator()
    from sim_bridge.scenarios import load_scenario
    from sim_bridge.study.comparison import DEVICE_DEFAULT, DEVICE_TUNED, NO_ADVICE, compare
    from sim_bridge.study.report import render
    from sim_bridge.study.runner import Runner, cores
    from sim_bridge.study.tables import write_tables

    loaded = load_scenario(scenario)
    signals = len(loaded.site.intersections)
    # The unadvised run and the peers are there anyway, so naming them is no error.
    names = [name for name in _items(policy or []) if name not in (NO_ADVICE, DEVICE_DEFAULT, DEVICE_TUNED)]
    try:
        (output / "runs").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write in {output}: {error.strerror}") from error
    hint = (
        ""
        if options.end or loaded.generated
        else " All its demand is run; --end 600 gives a quick first look."
    )
    say(f"{loaded.name}: signals {signals}, seeds {seeds}.{hint}")
    with progress_bars() as update:
        runner = Runner(output / "runs", jobs or cores(), update)
        devices = (DEVICE_DEFAULT, DEVICE_TUNED) if peers else ()
        chosen = names or ["silent" if policy == [NO_ADVICE] else "glide"]
        study = compare(loaded, chosen, shares, seeds, options, peers=devices, runner=runner, first_seed=seed)
    write_tables(study, output)
    write_atomically(output / "report.html", render(study))
    _summarise(study)
    say(f"Wrote {output / 'report.html'} and {output / 'results.csv'}.")


def _items(values: list[str]) -> list[str]:
    return list(dict.fromkeys(item.strip() for value in values for item in value.split(",") if item.strip()))


def _read_shares(items: list[str]) -> list[float]:
    try:
        shares = [float(item[:-1]) / 100 if item.endswith("%") else float(item) for item in items]
        if shares and all(0 <= share <= 1 for share in shares):
            return shares
    except ValueError:
        pass
    raise InputError(f"--connected takes shares from 0 to 1, such as 0.25,1; not {','.join(items)!r}")


def _summarise(study: "Study") -> None:
    from sim_bridge.study.measures import MEASURES
    from sim_bridge.study.method import cautions
    from sim_bridge.study.verdict import overall_verdict

    measures = ("stops", study.consumption, "travel_time")
    rows = [
        [
            f"{arm.name}, {arm.share:.0%}",
            *(str(study.difference(arm, name)) for name in measures),
            overall_verdict(study, arm).word,
        ]
        for arm in study.arms
    ]
    show_table(["Advice, connected", *(MEASURES[name].title for name in measures), "Verdict"], rows)
    classes = ", ".join(study.unadvised[0].emission_classes)
    say(f"All vehicles; ± is the 95% interval. Emission class: {classes}.")
    for caution in cautions(study):
        say(caution)

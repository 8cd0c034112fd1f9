"""`rsu-sim evaluate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from rsu_service.commands.support import say
from sim_bridge.commands import arguments as shared
from sim_bridge.requirements import require_simulator
from v2x_messages.errors import InputError
from v2x_messages.site import load_site

# The defaults for one scenario, and for many.
SHARES = "0.25,0.5,1", "0.1,0.25,1"
SEEDS = 5, 1


def _by_count(one: object, many: object) -> str:
    return f"{one}; for many scenarios {many}"


@shared.takes_options()
def evaluate(
    scenario: Annotated[
        list[str],
        Argument(
            metavar="SCENARIO...",
            help="One or more: a .sumocfg, a built-in scenario such as road or crossroads:flow=3000, "
            "or a set such as test, test-real, test-generated or validation.",
        ),
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder for the report and results.")
    ],
    policy: Annotated[
        list[str] | None, Option(metavar="A,B", help="Names or ONNX files.", show_default="glide")
    ] = None,
    connected: Annotated[
        list[str] | None,
        Option(metavar="SHARES", help="Connected shares, 0 to 1.", show_default=_by_count(*SHARES)),
    ] = None,
    seeds: Annotated[
        int | None, Option(min=1, max=9000, help="How many pairs of runs.", show_default=_by_count(*SEEDS))
    ] = None,
    site: Annotated[
        Path | None,
        Option(metavar="FILE", help="Advise by this site file.", show_default="the scenario's own"),
    ] = None,
    recommend: Annotated[
        bool, Option(help="For one scenario: write a site file that switches harm off, and check it.")
    ] = True,
    peers: Annotated[bool, Option(help="Also run SUMO's glosa device.")] = True,
    conflicts: Annotated[
        bool | None,
        Option(help="Count conflicts, which slows the runs.", show_default=_by_count("on", "off")),
    ] = None,
    jobs: Annotated[int | None, Option(min=1, help="Runs at once.", show_default="one for each core")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster, as in tcp://HOST:8786.")
    ] = None,
    seed: shared.Seed = 1000,
    **given: Any,
) -> None:
    """Compare advice with none on paired seeds, and write DIR/report.html and DIR/results.csv.

    For many scenarios the report shows the distribution. An interrupted study resumes when the command is
    given again.
    """
    require_simulator()
    from sim_bridge.commands.studies import Request, study_many, study_one
    from sim_bridge.scenarios import SETS, load_scenario, members
    from sim_bridge.study.comparison import NO_ADVICE, PEER_TITLES
    from sim_bridge.workers import cores

    names = dict.fromkeys(each for name in scenario for each in (members(name) if name in SETS else [name]))
    many = len(names) > 1
    if site and many:
        raise InputError("--site describes one scenario's roads, so give only that scenario")
    shares, seeds = _read_shares(_items(connected or [SHARES[many]])), seeds or SEEDS[many]
    options = shared.options_from(
        given, conflicts=not many if conflicts is None else conflicts, traces=not many
    )
    # The unadvised run and the peers are there anyway, so naming them is no error.
    policies = [name for name in _items(policy or []) if name not in (NO_ADVICE, *PEER_TITLES)]
    policies = policies or ["silent" if policy == [NO_ADVICE] else "glide"]
    request = Request(policies, shares, seeds, seed, options, peers, output, jobs or cores(), scheduler)
    if many:
        study_many([load_scenario(name) for name in names], request)
    else:
        study_one(load_scenario(*names), request, load_site(site) if site else None, recommend)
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

"""`rsu-sim site`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import ValidationError
from typer import Argument, Option

from rsu_service.commands.support import say
from sim_bridge.commands.arguments import Origin, read_origin
from sim_bridge.requirements import require_simulator
from v2x_messages.errors import InputError, first_problem
from v2x_messages.site import Site, save_site


def site(
    source: Annotated[
        str, Argument(metavar="NET", help="A .net.xml; or a .sumocfg or built-in scenario, with its loops.")
    ],
    output: Annotated[Path, Option("--output", "-o", help="The site file to write.")],
    area: Annotated[
        str | None, Option(help="The name in its topics. By default, the network file's.")
    ] = None,
    origin: Origin = None,
) -> None:
    """Build a site file from a SUMO network."""
    require_simulator()
    from sim_bridge.scenarios import load_scenario
    from sim_bridge.site_import import site_from_network
    from sim_bridge.world.network import Network

    place = read_origin(origin)
    if source.lower().endswith((".xml", ".xml.gz")):
        network = Network(Path(source), place)
        built, inputs = site_from_network(network), [network.path]
    else:
        scenario = replace(load_scenario(source), origin=place)
        network, built = scenario.network, scenario.site
        inputs = [Path(source), scenario.net_file, *scenario.demand_files]
        for warning in scenario.warnings:
            say(warning)
    if output.resolve() in [path.resolve() for path in inputs]:
        raise InputError(f"{output} is one of the inputs; give -o another name")
    if area is not None:
        try:
            built = Site.model_validate({**dict(built), "area": area})
        except ValidationError as error:
            raise InputError(f"--{first_problem(error)}") from error
    save_site(built, output)
    approaches = sum(len(node.approaches) for node in built.intersections)
    say(
        f"Wrote {output}: area {built.area}; intersections {len(built.intersections)}, "
        f"approaches {approaches}, lanes {len(built.lanes)}, loops {len(built.detectors)}."
    )
    if network.is_georeferenced and place:
        say("The network has real coordinates, so --origin was not used.")
    elif not network.is_georeferenced and not place:
        say("The network has no projection, so it lies at a made-up place; --origin LAT,LON moves it.")

"""Scenarios by name."""

from pathlib import Path

from pydantic import ValidationError

from sim_bridge.scenarios.blueprint import Parameters, Recipe
from sim_bridge.scenarios.config import read_config
from sim_bridge.scenarios.corridor import Corridor
from sim_bridge.scenarios.crossroads import Crossroads, ShortCycle
from sim_bridge.scenarios.population.generated import Generated
from sim_bridge.scenarios.population.real import CITY, District, SaltLakeCity
from sim_bridge.scenarios.population.sets import DISTRICTS
from sim_bridge.scenarios.road import Road
from sim_bridge.scenarios.scenario import Scenario
from v2x_messages.errors import InputError, first_problem

BUILT_IN: dict[str, Parameters] = {
    "crossroads": Crossroads(),
    "crossroads-narrow": Crossroads(narrow=True, flow=2140),
    "crossroads-actuated": Crossroads(actuated=True),
    "crossroads-oversaturated": Crossroads(flow=6000, duration=600),
    "road": Road(cycle=60, green=27),
    "long-cycle": Road(),
    "short-cycle": ShortCycle(),
    "corridor": Corridor(),
}
_RECIPES: dict[str, Recipe] = {
    **BUILT_IN,
    "generated": Generated(),
    CITY: SaltLakeCity(),
    **dict.fromkeys(DISTRICTS, District()),
}


def load_scenario(spec: str | Path, **parameters: object) -> Scenario:
    """A `.sumocfg`, or a built-in name with any parameters, as in `crossroads:flow=3000,cycle=100`."""
    name, _, settings = str(spec).partition(":")
    if name in _RECIPES:
        written = (setting.partition("=") for setting in settings.split(",") if setting.strip())
        given = {key.strip().replace("-", "_"): value.strip() for key, _, value in written}
        return _generate(name, {**given, **parameters})
    path = Path(spec)
    if not path.is_file():
        raise InputError(f"{path} is neither a file nor a built-in scenario ({', '.join(_RECIPES)})")
    if parameters:
        raise InputError(f"{path} is a file, and only built-in scenarios take parameters")
    if path.name.endswith((".net.xml", ".net.xml.gz")):
        raise InputError(
            f"{path} is a network, which has no traffic; give a .sumocfg that names it and routes"
        )
    return read_config(path)


def _generate(name: str, parameters: dict[str, object]) -> Scenario:
    defaults = _RECIPES[name].model_dump()
    if unknown := parameters.keys() - defaults.keys():
        raise InputError(f"{name} has no parameter {min(unknown)!r}; it has {', '.join(defaults)}")
    try:
        chosen = _RECIPES[name].model_validate({**defaults, **parameters})
    except ValidationError as error:
        raise InputError(f"{name}: {first_problem(error)}") from error
    settings = ",".join(f"{key}={value}" for key, value in parameters.items())
    return chosen.build(name, f"{name}:{settings}" if settings else name)

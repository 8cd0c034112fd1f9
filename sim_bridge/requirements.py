"""Naming what is not installed, with the command that installs it."""

import importlib
import importlib.util
import re

from v2x_messages.errors import InputError

SIM_MODULES = ("sumo", "libsumo", "traci", "sumolib", "pyproj", "shapely", "scipy", "matplotlib", "jinja2")
SYSTEM_PACKAGES = "libx11-6 libxext6 libxrender1 libgl1 libatomic1"


def missing_library(message: str) -> str | None:
    """What to do, if this message from the dynamic loader says that a library is absent."""
    found = re.search(r"(\S+\.so[\d.]*): cannot open shared object", message)
    if not found:
        return None
    return f"SUMO needs the system library {found[1]}; on Debian or Ubuntu: apt-get install {SYSTEM_PACKAGES}"


def require_simulator() -> None:
    """Raise `InputError` unless the `sim` extra is installed and SUMO can be loaded."""
    for name in SIM_MODULES:
        if importlib.util.find_spec(name) is None:
            raise InputError(
                f"simulation needs the `sim` extra ({name} is missing): "
                "pip install 'rsu-advisory[sim]', or in a checkout pip install '.[sim]'"
            )
    try:
        importlib.import_module("libsumo")
    except ImportError as error:
        raise InputError(missing_library(str(error)) or f"SUMO cannot be loaded: {error}") from error

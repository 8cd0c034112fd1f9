"""A user's `.sumocfg`, less everything that would write files or upset a paired run."""

import re
import tempfile
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

from sumolib.miscutils import parseTime

from sim_bridge.cache import cached_folder, digest
from sim_bridge.scenarios.scenario import Scenario
from sim_bridge.world.sumo_process import SumoError, run_tool
from v2x_messages.errors import InputError

_DROPPED_SECTIONS = ("output", "traci_server", "glosa_device", "ssm_device", "fcd_device", "configuration")
_DROPPED_OPTIONS = re.compile(
    r"random|seed|verbose|print-options|(.*-)?log|duration-log.*|.*[-.]output|emissions\.volumetric-fuel"
    r"|device\.(emissions|tripinfo)\..*"
)


def read_config(path: Path) -> Scenario:
    """The scenario in a SUMO configuration. Nothing is written beside it."""
    root = _canonical(path)
    for section in list(root):
        section[:] = [option for option in section if not _DROPPED_OPTIONS.fullmatch(option.tag)]
        if section.tag in _DROPPED_SECTIONS:
            root.remove(section)
    values = {option.tag: option.get("value", "") for section in root for option in section}
    if values.get("mesosim") == "true":
        raise InputError(f"{path} is mesoscopic; speed advice needs the microscopic model, so remove mesosim")
    networks = _files(path, values.get("net-file", ""))
    if not networks:
        raise InputError(f"{path} names no net-file; give a SUMO configuration (.sumocfg)")
    demand = _files(path, values.get("route-files", "")) + _files(path, values.get("additional-files", ""))
    text = ElementTree.tostring(root)

    def write(folder: Path) -> None:
        (folder / "run.sumocfg").write_bytes(text)

    try:
        begin, end, step = (
            float(parseTime(values.get(name, default)))
            for name, default in (("begin", "0"), ("end", "-1"), ("step-length", "1"))
        )
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: begin, end and step-length must be times") from error
    config = cached_folder(f"config-{digest(text)}", write) / "run.sumocfg"
    return Scenario(str(path), config, networks[0], demand, begin, end if end >= 0 else None, step)


def _canonical(path: Path) -> ElementTree.Element:
    """SUMO's own reading of the file: full option names, in sections, with absolute paths."""
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder) / "saved.sumocfg"
        try:
            run_tool("sumo", "-c", str(path.absolute()), "--save-configuration", str(saved))
            return ElementTree.parse(saved).getroot()
        except (SumoError, OSError) as error:
            raise InputError(f"{path} is not a SUMO configuration that can be read: {error}") from error


def _files(config: Path, value: str) -> tuple[Path, ...]:
    paths = tuple(Path(unquote(name.strip())) for name in value.split(",") if name.strip())
    for path in paths:
        if not path.is_file():
            raise InputError(f"{config} names {path}, which does not exist")
    return paths

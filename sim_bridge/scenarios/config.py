"""A user's `.sumocfg`, less everything that would write files or upset a paired run."""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote
from xml.etree import ElementTree

from sumolib.miscutils import parseTime

from sim_bridge.cache import cached_folder, digest
from sim_bridge.scenarios.scenario import Scenario, read_xml
from sim_bridge.world.sumo_process import SumoError, run_tool
from v2x_messages.errors import InputError

_DROPPED_SECTIONS = {
    *("configuration", "output", "report", "traci_server"),
    *("glosa_device", "ssm_device", "fcd_device", "tripinfo_device"),
}
_DROPPED_OPTIONS = re.compile(
    r"random|seed|threads"  # Both runs of a pair must draw the same.
    r"|.*[-.]output|device\.toc\.file"  # These write files.
    r"|emissions\.volumetric-fuel|device\.emissions\..*"  # These change how fuel is measured.
    r"|max-depart-delay|time-to-teleport\.remove|max-num-teleports"  # These drop trips from one run only.
    r"|keep-after-arrival"  # A vehicle that has arrived must be gone.
)
_FILE_OPTIONS = re.compile(r".*[-.]files?|load-state|astar\.landmark-distances|phemlight-path")


def read_config(path: Path) -> Scenario:
    """The scenario in a SUMO configuration. Nothing is written beside it."""
    root = _canonical(path)
    values = {option.tag: option.attrib["value"] for section in root for option in section}
    if values.get("mesosim") == "true":
        raise InputError(f"{path} is mesoscopic; speed advice needs the microscopic model, so remove mesosim")
    networks, routes, additional, states = (
        _files(path, values.get(name, ""))
        for name in ("net-file", "route-files", "additional-files", "load-state")
    )
    if not networks:
        raise InputError(f"{path} names no net-file; give a SUMO configuration (.sumocfg)")
    text = ElementTree.tostring(root)

    def write(folder: Path) -> None:
        (folder / "run.sumocfg").write_bytes(text)

    saved_at = next(read_xml(states[0])).get("time", "0") if states else "0"
    times = {"begin": saved_at, "end": "-1", "step-length": "1", "load-state.offset": "0"}
    try:
        begin, end, step, offset = (float(parseTime(values.get(*each))) for each in times.items())
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: begin, end and step-length must be times") from error
    begin -= 0 if "begin" in values else offset
    config = cached_folder(f"config-{digest(text)}", write) / "run.sumocfg"
    demand = routes + additional + states
    return Scenario(str(path), config, networks[0], demand, begin, end if end >= 0 else None, step)


def _canonical(path: Path) -> ElementTree.Element:
    """SUMO's own reading of the file: full option names, in sections, with absolute paths."""
    folder = path.absolute().parent
    try:
        # Run from elsewhere, SUMO would put the folder before each name without trimming or expanding it.
        saved = run_tool(
            "sumo", f"--configuration-file={path.name}", "--save-configuration", "-", folder=folder
        )
        root = ElementTree.fromstring(saved)
    except (SumoError, OSError, ElementTree.ParseError) as error:
        raise InputError(f"{path} is not a SUMO configuration that can be read: {error}") from error
    root[:] = [section for section in root if section.tag not in _DROPPED_SECTIONS]
    for section in root:
        section[:] = [option for option in section if not _DROPPED_OPTIONS.fullmatch(option.tag)]
        for option in section:
            option.set("value", _resolved(option.tag, option.get("value", ""), folder))
    return root


def _resolved(option: str, value: str, folder: Path) -> str:
    value = re.sub(r"\$\{(.+?)\}", lambda variable: os.environ.get(variable[1], ""), value)
    if _FILE_OPTIONS.fullmatch(option):
        names = [Path(unquote(name.strip())).expanduser() for name in value.split(",") if name.strip()]
        return ",".join(quote(str(folder / name)) for name in names)
    return "teleport" if option.endswith("collision.action") and value == "remove" else value


def _files(config: Path, value: str) -> tuple[Path, ...]:
    paths = tuple(Path(unquote(name)) for name in value.split(",") if name)
    for path in paths:
        if not path.is_file():
            raise InputError(f"{config} names {path}, which does not exist")
    return paths

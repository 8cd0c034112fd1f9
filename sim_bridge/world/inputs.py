"""A scenario's vehicles as a study needs them: without devices of their own, and as street cars if asked.

SUMO fixes a vehicle's devices and car-following model as it reads them, so changed copies of the files are
kept in the cache. The user's own files are never touched.
"""

import functools
import json
import re
from pathlib import Path
from urllib.parse import quote, unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.sax.saxutils import quoteattr

from sim_bridge.cache import cached_folder, digest, file_digest
from sim_bridge.scenarios.scenario import Scenario, read_xml
from sim_bridge.world import cars

DEFAULT_TYPE = "DEFAULT_VEHTYPE"
_FILE_OPTIONS = ("additional-files", "route-files", "load-state")
# The device that gives advice and those that measure. Only the run itself may fit or set them.
_OUR_DEVICES = re.compile(r"(has|device)\.(glosa|emissions|tripinfo|ssm)\..*")
_READS_A_FILE = ("rerouter", "variableSpeedSign", "calibrator")


def input_arguments(scenario: Scenario, street_cars: bool) -> list[str]:
    """SUMO's options that put the copies in the place of the scenario's own files."""
    stamps = tuple(path.stat().st_mtime_ns for path in (scenario.config, *scenario.demand_files))
    folder = _copies(scenario, street_cars, stamps)
    if not folder.is_dir():  # The cache was emptied.
        folder = _copies.__wrapped__(scenario, street_cars, stamps)
    files = json.loads((folder / "files.json").read_bytes())
    lists = {option: ",".join(quote(str(folder / name)) for name in names) for option, names in files.items()}
    arguments = [word for option, names in lists.items() for word in (f"--{option}", names)]
    return [*arguments, *(cars.ARGUMENTS if street_cars else ())]


@functools.lru_cache(maxsize=64)
def _copies(scenario: Scenario, street_cars: bool, _stamps: tuple[int, ...]) -> Path:
    values = scenario.settings
    street_cars = street_cars and "default.carfollowmodel" not in values

    def write(folder: Path) -> None:
        copier, changed = _Copier(folder, street_cars, values.get("insertion-checks", "all")), {}
        listed = {option: _paths(scenario.config, values.get(option, "")) for option in _FILE_OPTIONS}
        copies = {option: [copier.copy(path) for path in paths] for option, paths in listed.items()}
        if street_cars and not copier.has_default_type:
            cars.make_street_type(kind := Element("vType", id=DEFAULT_TYPE))
            (folder / "cars.xml").write_bytes(b"<additional>%b</additional>" % ElementTree.tostring(kind))
            copies["additional-files"].insert(0, Path("cars.xml"))
        for option, paths in copies.items():
            if paths != listed[option]:
                changed[option] = [str(path) for path in paths]
        (folder / "files.json").write_text(json.dumps(changed))

    code = [file_digest(Path(file)) for file in (__file__, cars.__file__)]
    key = digest(str(scenario.config), scenario.fingerprint(), street_cars, code)
    return cached_folder(f"inputs-{key}", write)


def _paths(config: Path, value: str) -> list[Path]:
    return [config.parent / unquote(name) for name in value.split(",") if name]


class _Copier:
    """Writes changed copies into one folder, an element at a time, as a route file can be very large."""

    def __init__(self, folder: Path, street_cars: bool, insertion_checks: str) -> None:
        self.has_default_type = False
        self._insertion_checks, self._street_types = insertion_checks, {DEFAULT_TYPE}
        self._folder, self._street_cars, self._count = folder, street_cars, 0

    def copy(self, path: Path) -> Path:
        """The copy's name in the folder, or else `path` itself if nothing in it had to change."""
        self._count += 1
        name, changed = Path(f"{self._count}-{path.name.removesuffix('.gz')}"), False
        elements = read_xml(path)
        root = next(elements)
        plain = "".join(f" {key}={quoteattr(value)}" for key, value in root.items() if "{" not in key)
        with (self._folder / name).open("w", encoding="utf-8") as file:
            file.write(f"<{root.tag}{plain}>\n")
            for element in elements:
                for each in list(element.iter()):
                    changed |= self._change(each, path.parent)
                if root.tag == "snapshot":
                    changed |= _reset_saved(element)
                file.write(ElementTree.tostring(element, encoding="unicode"))
            file.write(f"</{root.tag}>\n")
        if changed:
            return name
        (self._folder / name).unlink()
        return path

    def _change(self, element: Element, home: Path) -> bool:
        devices = [each for each in element.findall("param") if _OUR_DEVICES.fullmatch(each.get("key", ""))]
        for each in devices:
            element.remove(each)
        if element.tag == "include":
            included = home / element.get("href", "")
            element.set("href", str(copy := self.copy(included)))
            return copy != included
        if element.tag in _READS_A_FILE and "file" in element.attrib:
            element.set("file", str(home / element.attrib["file"]))
        if element.tag in ("vType", "vTypeDistribution") and element.get("id") == DEFAULT_TYPE:
            self.has_default_type = True
            self._street_types.discard(DEFAULT_TYPE)
        return (self._street_cars and self._change_for_street(element)) or bool(devices)

    def _change_for_street(self, element: Element) -> bool:
        if element.tag in ("vehicle", "trip", "flow"):
            is_street_car = element.get("type", DEFAULT_TYPE) in self._street_types
            return is_street_car and cars.allow_firm_braking_on_entry(element, self._insertion_checks)
        changed = element.tag == "vType" and cars.make_street_type(element)
        if changed or (element.tag == "vTypeDistribution" and self._draws_street_cars(element)):
            self._street_types.add(element.get("id", ""))
        return changed

    def _draws_street_cars(self, distribution: Element) -> bool:
        if self._street_types.intersection(distribution.get("vTypes", "").split()):
            return True
        return any(map(cars.is_plain_car, distribution.findall("vType")))


def _reset_saved(element: Element) -> bool:
    """A saved state holds its own random numbers and devices, which would overrule the run's."""
    if element.tag == "rngState":
        element.clear()
    elif element.tag == "vehicle":
        element[:] = [each for each in element if not each.get("id", "").startswith(("glosa_", "ssm_"))]
        element.insert(0, Element("param", key="has.emissions.device", value="true"))
    return element.tag in ("rngState", "vehicle")

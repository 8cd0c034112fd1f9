"""A scenario that is ready to run."""

import functools
import gzip
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from sim_bridge.cache import digest, file_digest
from sim_bridge.scenarios import speed_signs
from sim_bridge.site_import import site_from_network
from sim_bridge.world.network import Network
from v2x_messages.errors import InputError
from v2x_messages.site import Detector, Site


@dataclass(frozen=True)
class Scenario:
    """SUMO's input files. It pickles cheaply; each process parses the network once."""

    name: str
    config: Path
    net_file: Path
    demand_files: tuple[Path, ...]  # Route, additional and state files.
    begin: float
    end: float | None
    step_length: float
    generated: bool = False  # Its demand goes on for as long as it is run.
    origin: tuple[float, float] | None = None
    control: str | None = None  # The kind of signal controller, in a member of the population.
    load: float | None = None  # Flow over capacity on the busiest lanes, in a member of the population.

    @property
    def network(self) -> Network:
        return _network(self.net_file, self.origin, self.net_file.stat().st_mtime_ns)

    @property
    def site(self) -> Site:
        """The site that `rsu-sim site` writes for this scenario. It is shared: copy it to change it."""
        return _site(self, self.network)

    @property
    def settings(self) -> dict[str, str]:
        """SUMO's options in the configuration, by their full names."""
        return {each.tag: each.get("value", "") for each in ElementTree.parse(self.config).iter()}

    @property
    def warnings(self) -> list[str]:
        """What the scenario does that the site cannot tell the service."""
        return list(speed_signs.sign_warnings(self.site, _signs(self)))

    def trees(self, *tags: str) -> Iterator[ElementTree.Element]:
        """These elements of the demand files, with their children."""
        return (element for path in self.demand_files for element in walk(path) if element.tag in tags)

    def elements(self, *tags: str) -> Iterator[dict[str, str]]:
        """The attributes of these elements of the demand files."""
        return (element.attrib for element in self.trees(*tags))

    def fingerprint(self) -> str:
        """Changes when the content of any input does."""
        included = [Path(attributes["href"]) for attributes in self.elements("include")]
        files = (self.config, self.net_file, *self.demand_files, *included)
        return digest([file_digest(path) for path in files], self.origin)


@functools.lru_cache(maxsize=8)
def _network(path: Path, origin: tuple[float, float] | None, _modified: int) -> Network:
    return Network(path, origin)


@functools.lru_cache(maxsize=8)
def _site(scenario: Scenario, network: Network) -> Site:
    loops = []
    for loop in scenario.elements("inductionLoop", "e1Detector"):
        try:
            length, position = network.net.getLane(loop["lane"]).getLength(), float(loop["pos"])
            position = min(max(position + length if position < 0 else position, 0.0), length)
            loops.append(Detector(id=loop["id"], lane=loop["lane"], position=position))
        except (LookupError, ValueError) as error:
            raise InputError(f"{scenario.name}: loop {loop.get('id')!r} has no valid lane and pos") from error
    return speed_signs.with_steady_limits(site_from_network(network, detectors=loops), _signs(scenario))


def _signs(scenario: Scenario) -> list[speed_signs.SpeedSign]:
    elements = scenario.trees(*speed_signs.TAGS)
    return [
        sign for each in elements if (sign := speed_signs.read_sign(each, scenario.network, scenario.begin))
    ]


def read_xml(path: Path) -> Iterator[ElementTree.Element]:
    """A file's root, with its attributes alone, and then each whole child in turn. None is kept in memory."""
    try:
        with path.open("rb") as file:
            zipped = file.peek(2).startswith(b"\x1f\x8b")
            events = ElementTree.iterparse(gzip.open(file) if zipped else file, ("start", "end"))  # noqa: SIM115
            depth, root = 0, next(events)[1]
            yield ElementTree.Element(root.tag, root.attrib)
            for event, element in events:
                depth += 1 if event == "start" else -1
                if depth == 0:
                    yield element
                    root.clear()
    except (OSError, EOFError, ValueError, ElementTree.ParseError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error


def walk(path: Path, depth: int = 0) -> Iterator[ElementTree.Element]:
    """Every element of a file, and of those that it includes."""
    if depth > 16:
        raise InputError(f"{path} includes itself")
    for element in (each for child in read_xml(path) for each in child.iter()):
        if element.tag == "include":
            included = path.parent / element.get("href", "")
            yield ElementTree.Element("include", href=str(included))
            yield from walk(included, depth + 1)
        else:
            yield element

"""A scenario that is ready to run."""

import functools
import gzip
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from sim_bridge.cache import digest, file_digest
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
    demand_files: tuple[Path, ...]  # Route and additional files.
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

    def elements(self, *tags: str) -> Iterator[dict[str, str]]:
        """The attributes of these elements in the route and additional files."""
        for path in self.demand_files:
            yield from (attributes for tag, attributes in _walk(path) if tag in tags)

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
    return site_from_network(network, detectors=loops)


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


def _walk(path: Path, depth: int = 0) -> Iterator[tuple[str, dict[str, str]]]:
    if depth > 16:
        raise InputError(f"{path} includes itself")
    for element in (each for child in read_xml(path) for each in child.iter()):
        if element.tag == "include":
            included = path.parent / element.get("href", "")
            yield "include", {"href": str(included)}
            yield from _walk(included, depth + 1)
        else:
            yield element.tag, element.attrib

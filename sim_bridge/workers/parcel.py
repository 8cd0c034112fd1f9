"""A scenario's files, packed for a machine that does not have them."""

import functools
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self
from urllib.parse import quote, unquote
from xml.etree import ElementTree

from sim_bridge.cache import cached_folder, digest
from sim_bridge.scenarios import Scenario


@dataclass(frozen=True)
class Parcel:
    """Compressed files by absolute path. They are unpacked under the cache, in the same tree of folders."""

    scenario: Scenario
    files: dict[Path, bytes]
    model: Path | None = None

    @classmethod
    def of(cls, scenario: Scenario, model: Path | None = None) -> Self:
        """`model` is the absolute path of a policy's file to take along."""
        named = [path for option in ElementTree.parse(scenario.config).iter() for path in _named(option)]
        included = [Path(attributes["href"]) for attributes in scenario.elements("include")]
        paths = {scenario.config, scenario.net_file, *scenario.demand_files, *named, *included, model}
        present = sorted(path for path in paths if path and path.is_file())
        return cls(scenario, {path: zlib.compress(path.read_bytes()) for path in present}, model)

    def unpack(self) -> Scenario:
        """The same scenario, with its files on this machine."""
        scenario = self.scenario
        config, net_file, *demand = map(
            self.locate, (scenario.config, scenario.net_file, *scenario.demand_files)
        )
        return replace(scenario, config=config, net_file=net_file, demand_files=tuple(demand))

    def locate(self, path: Path) -> Path:
        """Where a packed file is on this machine."""
        return _under(self._folder, path)

    @functools.cached_property
    def _folder(self) -> Path:
        return cached_folder(f"parcel-{digest(self.scenario.config, self.files)}", self._write)

    def _write(self, folder: Path) -> None:
        for path, content in self.files.items():
            _under(folder, path).parent.mkdir(parents=True, exist_ok=True)
            _under(folder, path).write_bytes(zlib.decompress(content))
        config = ElementTree.parse(_under(folder, self.scenario.config))
        to_root = Path(*[".."] * (len(self.scenario.config.parents) - 1))
        for option in config.iter():
            if (paths := _named(option)) and all(path in self.files for path in paths):
                option.set("value", ",".join(quote(_under(to_root, path).as_posix()) for path in paths))
        config.write(_under(folder, self.scenario.config))


def _under(folder: Path, path: Path) -> Path:
    return folder / path.relative_to(path.anchor)


def _named(option: ElementTree.Element) -> list[Path]:
    """The absolute paths in an option's value."""
    paths = (Path(unquote(name.strip())) for name in option.get("value", "").split(","))
    return [path for path in paths if path.is_absolute()]

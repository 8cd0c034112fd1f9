"""Members made from public data, which stays outside the project."""

import csv
import os
import random
import statistics
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

from pydantic import Field

from sim_bridge.cache import file_digest
from sim_bridge.scenarios.blueprint import Recipe, add
from sim_bridge.scenarios.config import read_config
from sim_bridge.scenarios.population.member import BARE_NETWORK, DURATION, Member, Operation
from sim_bridge.scenarios.population.plans import CYCLES, Phase, Planner, staged_plan
from sim_bridge.scenarios.scenario import Scenario
from sim_bridge.world.network import Network
from sim_bridge.world.sumo_process import run_tool
from v2x_messages.errors import InputError
from v2x_messages.files import read_text

DATA_VARIABLE = "RSU_TEST_DATA"
CITY = "salt-lake-city"
LIGHT = "TL"


def data_folder(name: str, given: Path | None = None) -> Path:
    """The folder of one data set: that given, or `sumo/NAME` in the folder of public data."""
    root = os.environ.get(DATA_VARIABLE)
    if not given and not root:
        raise InputError(
            f"{name} is made from public data: set {DATA_VARIABLE} to the folder that holds sumo/{name}, "
            "or use the generated scenarios, which need none"
        )
    folder = given or Path(root or "") / "sumo" / name
    if not folder.is_dir():
        raise InputError(f"{name} is made from public data, and {folder} is not a folder")
    return folder.absolute()


class District(Recipe, frozen=True):
    """A published SUMO scenario, with its own signals and traffic."""

    duration: float = Field(DURATION, gt=0, le=86_400, description="Seconds of demand")
    data: Path | None = Field(None, description="Its folder")

    def build(self, name: str, label: str) -> Scenario:
        folder = data_folder(name, self.data)
        if not (config := min(folder.glob("*.sumocfg"), default=None)):
            raise InputError(f"{folder} holds no .sumocfg")
        scenario = read_config(config)
        return replace(scenario, name=label, end=scenario.begin + self.duration)


class SaltLakeCity(Member, frozen=True):
    """One intersection of IntersectionZoo, without the invented signals that feed it there.

    Fixed and actuated control use the publishers' stages. Their daily counts weigh the approaches.
    """

    site: int = Field(1, ge=0, description="The intersection's number")
    data: Path | None = Field(None, description="The folder of NUMBER.net.xml.gz and approaches.csv")

    @property
    def place(self) -> str:
        return f"{CITY}-{self.site}"

    def inputs(self) -> object:
        return file_digest(self._source()), self._counts()

    def lay_out(self, folder: Path) -> None:
        net = Network(self._source()).net
        arms = [edge for edge in net.getEdges(withInternal=False) if LIGHT in edge.getID()]
        if not arms:
            raise InputError(f"{self._source()} has no intersection {LIGHT}")
        u_turns = Element("connections")
        for leaving in (edge for edge in arms if edge.getFromNode().getID() == LIGHT):
            for back in leaving.getOutgoing().keys() & arms:
                add(u_turns, "delete", from_=leaving.getID(), to=back.getID())
        (folder / "connections.xml").write_bytes(tostring(u_turns))
        kept = ["--keep-edges.explicit", ",".join(edge.getID() for edge in arms), "--no-turnarounds"]
        sources = ["-s", str(self._source()), "-x", "connections.xml"]
        run_tool("netconvert", *sources, *kept, "-o", BARE_NETWORK, folder=folder)

    def operate(self, net: Any, chance: random.Random) -> Operation:
        node, counts = net.getNode(LIGHT), self._counts()
        typical = statistics.median(counts.values() or [1.0])
        traffic = {
            edge.getID(): edge.getLaneNumber() * counts.get(edge.getID().partition("2")[0], typical)
            for edge in node.getIncoming()
        }
        if self.control == "coordinated":
            planner = Planner(node, traffic, self.control, chance)
            cycle = max(chance.choice(CYCLES), planner.shortest_cycle)
            return Operation([planner.plan(cycle, chance.randrange(cycle))], traffic, planner.main_approaches)
        (published,) = net.getTLS(LIGHT).getPrograms().values()
        phases = [Phase(each.state, each.duration, "y" not in each.state) for each in published.getPhases()]
        offset = chance.randrange(round(sum(phase.seconds for phase in phases)))
        return Operation([staged_plan(LIGHT, phases, offset, self.control == "actuated")], traffic, [])

    def _source(self) -> Path:
        path = data_folder(CITY, self.data) / f"{self.site}.net.xml.gz"
        if not path.is_file():
            raise InputError(f"{CITY} has no site {self.site}: there is no {path}")
        return path

    def _counts(self) -> dict[str, float]:
        """Daily vehicles a lane, by arm. The publishers write a missing count as 0."""
        path = data_folder(CITY, self.data) / "approaches.csv"
        return _read_counts(path, self.site) if path.is_file() else {}


def _read_counts(path: Path, site: int) -> dict[str, float]:
    lines = [line for line in read_text(path).splitlines() if line.strip(' \t,;"')] or [""]
    head, *rows = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count), skipinitialspace=True)
    records = [dict(zip((name.strip().lower() for name in head), row, strict=False)) for row in rows]
    try:
        own = [row for row in records if float(row["intersection"]) == site]
        counts = {row["arm"].strip(): float(int(row["daily_vehicles_per_lane"])) for row in own}
    except (ValueError, KeyError) as error:
        raise InputError(
            f"{path} needs a header and rows of intersection, arm and whole daily_vehicles_per_lane: {error}"
        ) from error
    return {arm: count for arm, count in counts.items() if count > 0}

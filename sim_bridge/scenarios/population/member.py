"""What real and generated members share: a network is given signal plans and traffic."""

import random
import re
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

import sumolib
from pydantic import Field

from sim_bridge.cache import cached_folder, code_digest, digest
from sim_bridge.scenarios.blueprint import PETROL_CAR, Recipe, add, configuration
from sim_bridge.scenarios.population.demand import Demand, Platoons
from sim_bridge.scenarios.population.plans import Control, Plan
from sim_bridge.scenarios.scenario import Scenario
from sim_bridge.world.sumo_process import run_tool

DURATION = 900.0
PLATOONS_LAST = 3600.0  # Seconds for which platoons are written, unless the duration is longer.
# Some published plans let cars wait for each other inside the junction. People would edge past.
UNLOCKING = {"ignore-junction-blocker": "20"}
BARE_NETWORK = "bare.net.xml"
_MAKERS = ("sim_bridge.scenarios.population", "sim_bridge.scenarios.blueprint")


@dataclass(frozen=True)
class Operation:
    """How a network is run. `traffic` is each signalised approach's flow, relative to the others'."""

    plans: list[Plan]
    traffic: Mapping[str, float]
    main_approaches: list[str]  # Under coordinated control, their traffic comes in platoons.
    other_traffic: list[Element] = field(default_factory=list)


class Member(Recipe, frozen=True):
    duration: float = Field(DURATION, gt=0, le=86_400, description="Seconds of demand")
    step: float = Field(1.0, ge=0.01, le=1, description="SUMO's step length, seconds")
    emission_class: str = Field(PETROL_CAR, description="SUMO's emission class of every car")
    control: Control = Field("fixed", description="The kind of signal controller")
    load: float = Field(0.7, ge=0.05, le=1.5, description="Flow over capacity, on the busiest lanes")
    variant: int = Field(0, ge=0, description="Seed of the turning shares and signal timings")

    @property
    @abstractmethod
    def place(self) -> str:
        """Names the intersection, whatever its control, load and variant."""

    @abstractmethod
    def lay_out(self, folder: Path) -> None:
        """Write `BARE_NETWORK` in the folder."""

    @abstractmethod
    def operate(self, net: Any, chance: random.Random) -> Operation:
        """Draw the signal plans for the sumolib network."""

    def inputs(self) -> object:
        """Changes when any outside data that it is made from does."""
        return None

    def build(self, name: str, label: str) -> Scenario:
        key = digest(self.model_dump(exclude={"data"}), self.inputs(), code_digest(*_MAKERS))
        folder = cached_folder(f"{self.place}-{key}", self._write)
        files = folder / "run.sumocfg", folder / f"{self.place}.net.xml", (folder / "routes.xml",)
        scenario = Scenario(label, *files, 0, self.duration, self.step, self.control != "coordinated")
        return replace(scenario, control=self.control, load=self.load)

    def _chance(self, purpose: str) -> random.Random:
        return random.Random(f"{self.place}/{self.variant}/{purpose}")

    def _write(self, folder: Path) -> None:
        self.lay_out(folder)
        net = sumolib.net.readNet(str(folder / BARE_NETWORK), withPrograms=True, lxml=False)
        operation = self.operate(net, self._chance("signals"))
        lights, network = Element("tlLogics"), folder / f"{self.place}.net.xml"
        lights.extend(plan.logic for plan in operation.plans)
        (folder / "lights.xml").write_bytes(tostring(lights))
        run_tool("netconvert", "-s", BARE_NETWORK, "-i", "lights.xml", "-o", network.name, folder=folder)
        # Without the time of writing, a rebuilt network still matches the runs that were stored for it.
        network.write_bytes(re.sub(rb"<!--.*?-->", b"", network.read_bytes(), flags=re.DOTALL))
        (folder / BARE_NETWORK).unlink()
        (folder / "routes.xml").write_bytes(tostring(self._routes(net, operation)))
        inputs = {"net-file": network.name, "route-files": "routes.xml", **UNLOCKING}
        (folder / "run.sumocfg").write_bytes(configuration(inputs, self.duration, self.step))

    def _routes(self, net: Any, operation: Operation) -> Element:
        routes, plans = Element("routes"), {plan.light: plan for plan in operation.plans}
        add(routes, "vType", id="car", emissionClass=self.emission_class)
        routes.extend(operation.other_traffic)
        demand, chance = Demand(net, plans, self._chance("turns")), self._chance("platoons")
        flows, platoons = demand.flows(operation.traffic, self.load), {}
        for entry in flows if self.control == "coordinated" else ():
            approach, seconds = demand.approach_from(entry)
            if approach in operation.main_approaches and not demand.is_side_street(entry):
                plan = plans[net.getEdge(approach).getToNode().getID()]
                # A green wave can seldom serve both directions, so platoons come early or late.
                lateness = chance.triangular(-0.5, 0.5) * plan.cycle
                platoons[entry] = Platoons(plan.offset - seconds + lateness, plan.cycle)
        demand.write(routes, flows, platoons, max(self.duration, PLATOONS_LAST))
        return routes

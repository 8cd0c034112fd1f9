"""The parts of a generated scenario, and how they become SUMO's files."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from pydantic import BaseModel, Field

from sim_bridge.cache import cached_folder, digest
from sim_bridge.scenarios.scenario import Scenario
from sim_bridge.world.sumo_process import run_tool

PETROL_CAR = "HBEFA4/PC_petrol_Euro-4"
FOR_EVER = 10**9  # Flows never end; the run's end cuts them off.


def add(parent: Element, tag: str, **attributes: object) -> Element:
    """Append an XML element. A trailing underscore lets `from` be an attribute."""
    return SubElement(parent, tag, {name.rstrip("_"): str(value) for name, value in attributes.items()})


def configuration(inputs: dict[str, str], duration: float, step: float) -> bytes:
    config = Element("configuration")
    for option, value in {**inputs, "end": duration, "step-length": step}.items():
        add(config, option, value=value)
    return tostring(config)


class Blueprint:
    """Plain-XML input for netconvert, with the demand and the loops."""

    def __init__(self) -> None:
        self.nodes, self.edges = Element("nodes"), Element("edges")
        self.connections, self.lights = Element("connections"), Element("tlLogics")
        self.routes, self.loops = Element("routes"), Element("additional")

    def edge(self, name: str, start: str, end: str, lanes: int, limit: float, **more: object) -> None:
        add(self.edges, "edge", id=name, from_=start, to=end, numLanes=lanes, speed=limit, **more)

    def flow(self, name: str, edges: Sequence[str], per_hour: float) -> None:
        """Poisson arrivals of the vehicle type `car`."""
        if per_hour > 0:
            period = f"exp({per_hour / 3600:.8f})"
            entry = {"departLane": "best", "departSpeed": "max"}
            flow = add(
                self.routes, "flow", id=name, type="car", begin=0, end=FOR_EVER, period=period, **entry
            )
            add(flow, "route", edges=" ".join(edges))

    def loop(self, name: str, lane: str, position: float) -> None:
        """A loop; a negative position counts back from the lane's end."""
        add(self.loops, "inductionLoop", id=name, lane=lane, pos=position, period=FOR_EVER, file="NUL")

    def two_colour_light(self, name: str, cycle: float, green: float, yellow: float, offset: float) -> None:
        logic = add(self.lights, "tlLogic", id=name, type="static", programID=0, offset=offset)
        for state, duration in (("G", green), ("y", yellow), ("r", cycle - green - yellow)):
            if duration > 0:
                add(logic, "phase", duration=duration, state=state)

    def files(self) -> dict[str, bytes]:
        return {f"{part}.xml": tostring(element) for part, element in vars(self).items()}

    def convert(self, folder: Path, network: str) -> None:
        """Write the files in the folder, and make the network from them."""
        for file, content in self.files().items():
            (folder / file).write_bytes(content)
        sources = ["-n", "nodes.xml", "-e", "edges.xml", "-x", "connections.xml", "-i", "lights.xml"]
        run_tool("netconvert", *sources, "--no-turnarounds", "-o", network, folder=folder)


class Recipe(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """A scenario that has a name. The fields are the parameters that may follow it."""

    @abstractmethod
    def build(self, name: str, label: str) -> Scenario:
        """The scenario's files, from the cache if they were made before."""


class Parameters(Recipe, frozen=True):
    """What every built-in scenario can be given."""

    duration: float = Field(1800, gt=0, le=FOR_EVER, description="Seconds of demand")
    step: float = Field(1.0, ge=0.01, le=1, description="SUMO's step length, seconds")
    emission_class: str = Field(PETROL_CAR, description="SUMO's emission class of every car")
    loops: bool = Field(False, description="Loops at each stop line and half-way up each approach")

    @abstractmethod
    def draw(self, blueprint: Blueprint) -> None:
        """Put the scenario into the blueprint."""

    def build(self, name: str, label: str) -> Scenario:
        """`name` becomes the site's area."""
        blueprint, network = Blueprint(), f"{name}.net.xml"
        self.draw(blueprint)
        inputs = {"net-file": network, "route-files": "routes.xml", "additional-files": "loops.xml"}
        config = configuration(inputs, self.duration, self.step)

        def write(folder: Path) -> None:
            (folder / "run.sumocfg").write_bytes(config)
            blueprint.convert(folder, network)

        folder = cached_folder(f"{name}-{digest(blueprint.files(), config)}", write)
        demand = (folder / "routes.xml", folder / "loops.xml")
        return Scenario(
            label, folder / "run.sumocfg", folder / network, demand, 0, self.duration, self.step, True
        )

"""Members that need no outside data: a main road through one to three signals, drawn from a seed."""

import itertools
import math
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal
from xml.etree.ElementTree import Element

from pydantic import Field

from sim_bridge.scenarios.blueprint import FOR_EVER, Blueprint, add
from sim_bridge.scenarios.population.member import BARE_NETWORK, Member, Operation
from sim_bridge.scenarios.population.plans import CYCLES, Planner

MAIN_LIMITS = (11.11, 13.89, 13.89, 13.89, 16.67, 19.44)
SIDE_LIMITS = (8.33, 11.11, 13.89)
BLOCKS = ((90, 180), (250, 500))  # Metres between signals: short and long.
BAYS = (30, 40, 60, 90)  # Metres from the junction's centre; the shortest holds three cars.
LEAD_IN = 40  # Metres of road that must be left before a bay, and on each side of a side street.
BUS = {"vClass": "bus", "emissionClass": "HBEFA4/UBus_Std_gt15-18t_Euro-VI_A-C"}
BUS_STOP_SECONDS = 20

Point = tuple[float, float]


@dataclass(frozen=True)
class _Way:
    """One direction of a road between two nodes, as a row of edges."""

    start: str
    end: str
    edges: list[str]
    lanes: int
    has_bay: bool


class _Town:
    """The roads. The main one runs from `west` through the signals J1, J2 and so on to `east`."""

    def __init__(self, chance: random.Random) -> None:
        self.blueprint, self._chance = Blueprint(), chance
        self._points: dict[str, Point] = {}
        self.ways: list[_Way] = []
        self.lights = [f"J{number + 1}" for number in range(chance.choice((1, 1, 1, 2, 3)))]
        self.limit, lanes = chance.choice(MAIN_LIMITS), chance.choice((1, 1, 2))
        self.main_road = ["west", *self.lights, "east"]
        blocks = [chance.randint(*chance.choice(BLOCKS)) for _ in self.lights[1:]]
        lengths = [0, chance.randint(200, 520), *blocks, chance.randint(200, 520)]
        kind = chance.choice(("traffic_light", "traffic_light", "traffic_light_right_on_red"))
        for name, x in zip(self.main_road, itertools.accumulate(lengths), strict=True):
            self._node(name, (x, 0), **({"type": kind} if name in self.lights else {}))
        side_roads = []
        for light in self.lights:
            for side in chance.choice(((1, -1), (1, -1), (1, -1), (1,), (-1,))):
                name = f"{light}{'north' if side > 0 else 'south'}"
                self._node(name, (self._points[light][0], side * chance.randint(120, 400)))
                side_roads.append((name, light))
        self._roads = [*itertools.pairwise(self.main_road), *side_roads]
        for ends in itertools.pairwise(self.main_road):
            self._road(*ends, lanes, self.limit, is_main=True)
        for ends in side_roads:
            self._road(*ends, 1, chance.choice(SIDE_LIMITS), is_main=False)
        for way in self.ways:
            if way.end in self.lights:
                self._connect(way)

    def x_of(self, node: str) -> float:
        return self._points[node][0]

    def _node(self, name: str, point: Point, **attributes: str) -> str:
        self._points[name] = point
        add(self.blueprint.nodes, "node", id=name, x=round(point[0], 1), y=round(point[1], 1), **attributes)
        return name

    def _between(self, name: str, start: str, end: str, metres_from_end: float) -> str:
        (x0, y0), (x1, y1) = self._points[start], self._points[end]
        share = metres_from_end / math.dist((x0, y0), (x1, y1))
        return self._node(name, (x1 + (x0 - x1) * share, y1 + (y0 - y1) * share))

    def _road(self, one: str, other: str, lanes: int, limit: float, is_main: bool) -> None:
        length, middle = math.dist(self._points[one], self._points[other]), []
        if is_main and length / 2 > max(BAYS) + LEAD_IN and self._chance.random() < 0.25:
            middle = [self._between(f"{one}_corner", one, other, length / 2)]
            self._side_street(middle[0])
        for start, end in ((one, other), (other, one)):
            bay = self._chance.choice(BAYS)
            has_bay = "left" in self._exits(start, end) and bay + LEAD_IN < length
            has_bay = has_bay and self._chance.random() < (0.65 if is_main else 0.35)
            widening = [self._between(f"{start}_{end}_bay", start, end, bay)] if has_bay else []
            nodes = [start, *middle, *widening, end]
            edges = [f"{a}-{b}" for a, b in itertools.pairwise(nodes)]
            for name, (a, b) in zip(edges, itertools.pairwise(nodes), strict=True):
                count = lanes + (has_bay and b == end)
                self.blueprint.edge(name, a, b, count, limit, priority=2 if is_main else 1)
            for lane in range(lanes + 1) if has_bay else ():
                self._link(edges[-2], edges[-1], min(lane, lanes - 1), lane)
            self.ways.append(_Way(start, end, edges, lanes, has_bay))

    def _side_street(self, corner: str) -> None:
        """A street that joins the main road with no signal."""
        end = self._node(f"{corner}_street", (self.x_of(corner), self._chance.choice((-80, 80))))
        for a, b in ((end, corner), (corner, end)):
            self.blueprint.edge(f"{a}-{b}", a, b, 1, SIDE_LIMITS[0], priority=0)

    def _exits(self, start: str, node: str) -> dict[str, str]:
        """The node that each turn leads to, for traffic that reaches a signal from `start`."""
        (x0, y0), (x1, y1), exits = self._points[start], self._points[node], {}
        for ends in self._roads if node in self.lights else ():
            if node in ends and start not in ends:
                target = ends[ends[0] == node]
                x2, y2 = self._points[target]
                side = (x1 - x0) * (y2 - y1) - (y1 - y0) * (x2 - x1)
                exits["left" if side > 0 else "right" if side < 0 else "straight"] = target
        return exits

    def _connect(self, way: _Way) -> None:
        for turn, target in self._exits(way.start, way.end).items():
            onward = next(each for each in self.ways if (each.start, each.end) == (way.end, target))
            lanes = {
                "right": [(0, 0)],
                "straight": [(lane, lane) for lane in range(way.lanes)],
                "left": [(way.lanes - 1 + way.has_bay, onward.lanes - 1)],
            }
            for pair in lanes[turn]:
                self._link(way.edges[-1], onward.edges[0], *pair)

    def _link(self, start: str, end: str, from_lane: int, to_lane: int) -> None:
        add(self.blueprint.connections, "connection", from_=start, to=end, fromLane=from_lane, toLane=to_lane)


class Generated(Member, frozen=True):
    """Shared lanes, short bays, side streets, buses, short blocks and corridors, as the seed has it."""

    layout: int = Field(0, ge=0, description="Seed of the roads")
    offsets: Literal["drawn", "good", "bad"] = Field("drawn", description="Of a corridor, for eastbound cars")

    @property
    def place(self) -> str:
        return f"generated-{self.layout}"

    def lay_out(self, folder: Path) -> None:
        self._town().blueprint.convert(folder, BARE_NETWORK)

    def operate(self, net: Any, chance: random.Random) -> Operation:
        town = self._town()
        arriving = [way for way in town.ways if way.end in town.lights]
        main = [way.edges[-1] for way in arriving if way.start in town.main_road]
        traffic = {
            way.edges[-1]: way.lanes * chance.uniform(*((0.6, 1) if way.edges[-1] in main else (0.1, 0.55)))
            for way in arriving
        }
        planners = {name: Planner(net.getNode(name), traffic, self.control, chance) for name in town.lights}
        cycle = max(chance.choice(CYCLES), *(planner.shortest_cycle for planner in planners.values()))
        start, drawn = chance.randrange(cycle), chance.choice(("good", "bad"))
        slip = cycle / 2 if (drawn if self.offsets == "drawn" else self.offsets) == "bad" else 0
        plans = [
            planner.plan(cycle, round(start + town.x_of(name) / town.limit + index * slip) % cycle)
            for index, (name, planner) in enumerate(planners.items())
        ]
        return Operation(plans, traffic, main, _buses(town, net, chance) if chance.random() < 0.3 else [])

    def _town(self) -> _Town:
        return _Town(random.Random(self.place))


def _buses(town: _Town, net: Any, chance: random.Random) -> list[Element]:
    """An eastbound line that stops in the kerb lane before the first signal."""
    ways = {(way.start, way.end): way for way in town.ways}
    edges = [edge for ends in itertools.pairwise(town.main_road) for edge in ways[ends].edges]
    line = Element("routes")
    add(line, "vType", id="bus", **BUS)
    period = f"exp({1 / chance.randint(120, 300):.8f})"
    flow = add(line, "flow", id="bus", type="bus", begin=0, end=FOR_EVER, period=period, departSpeed="max")
    add(flow, "route", edges=" ".join(edges))
    position = round(net.getEdge(edges[0]).getLength() * chance.uniform(0.6, 0.9))
    add(flow, "stop", lane=f"{edges[0]}_0", endPos=position, duration=BUS_STOP_SECONDS)
    return list(line)

"""Traffic for a network: seeded turning shares, and flows that load its signals to a chosen degree."""

import itertools
import math
import random
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from sim_bridge.scenarios.blueprint import FOR_EVER, add
from sim_bridge.scenarios.population.plans import Plan
from sim_bridge.site_import import turn_of
from v2x_messages.errors import InputError

# Each turn's weight is drawn from its range, for every lane that serves it.
TURN_WEIGHTS = {"straight": (0.5, 1.0), "left": (0.05, 0.3), "right": (0.05, 0.3), "u_turn": (0.0, 0.03)}
HEAVY_TURN_CHANCE, HEAVY_TURN_FACTOR = 0.12, 5.0
SATURATION_FLOW = {"straight": 1700, "left": 1500, "right": 1400, "u_turn": 1100}  # A lane, an hour of green.
GIVING_WAY = 0.3  # The worth of a green in which a left turn must give way, over that of a protected one.
QUIETEST = 0.25  # No entry is loaded less than this share of the busiest one's load.
SIDE_STREET_FLOW = 100  # Vehicles an hour at full load, where there is no signal.
IN_PLATOON = 0.6  # The share of a coordinated road's traffic that comes in platoons.
PLATOON_SPAN = 0.4  # The share of a cycle that a platoon takes to enter.
ENTRY = {"type": "car", "departLane": "best", "departSpeed": "max"}


@dataclass(frozen=True)
class Platoons:
    """As from a signal upstream: one enters every `cycle` seconds, the first at `start`."""

    start: float
    cycle: float


class Demand:
    """Load is the degree of saturation: the busiest lanes' flow over an estimate of their capacity."""

    def __init__(self, net: Any, plans: Mapping[str, Plan], chance: random.Random) -> None:
        self._plans = plans
        edges = sorted(net.getEdges(), key=lambda edge: edge.getID())
        self._shares = {edge: self._draw_shares(edge, chance) for edge in edges}
        self._routes = {
            edge.getID(): dict(self._routes_from(edge))
            for edge in edges
            if not edge.getIncoming() and self._shares[edge]
        }

    def flows(self, traffic: Mapping[str, float], load: float) -> dict[str, float]:
        """Vehicles an hour by entry. `traffic` gives the approaches' flows relative to each other."""
        roads = [entry for entry in self._routes if not self.is_side_street(entry)]
        usual = {entry: traffic[self.approach_from(entry)[0]] for entry in roads}
        loads = {entry: self._load({entry: flow}) for entry, flow in usual.items()}
        flows: dict[str, float] = dict.fromkeys(self._routes, SIDE_STREET_FLOW)
        for entry, flow in usual.items():
            flows[entry] = flow / loads[entry] * max(loads[entry] / max(loads.values()), QUIETEST)
        scale = load / self._load(flows)
        return {entry: flow * scale for entry, flow in flows.items()}

    def write(
        self, routes: Element, flows: Mapping[str, float], platoons: Mapping[str, Platoons], until: float
    ) -> None:
        """Poisson arrivals for ever, and platoons up to the time `until`."""
        spells: list[tuple[float, float, str, str, float]] = []
        for entry, per_hour in flows.items():
            choice = add(routes, "routeDistribution", id=entry)
            for number, (edges, share) in enumerate(self._routes[entry].items()):
                names = " ".join(edge.getID() for edge in edges)
                add(choice, "route", id=f"{entry}_{number}", edges=names, probability=f"{share:.6f}")
            if waves := platoons.get(entry):
                for number in range(math.ceil(until / waves.cycle)):
                    begin = round(waves.start % waves.cycle + number * waves.cycle)
                    end, rate = begin + PLATOON_SPAN * waves.cycle, per_hour * IN_PLATOON / PLATOON_SPAN
                    spells.append((begin, round(end), f"{entry}_{number}", entry, rate))
            spells.append((0, FOR_EVER, entry, entry, per_hour * (1 - IN_PLATOON if waves else 1)))
        for start, stop, name, entry, rate in sorted(spells):
            period = f"exp({rate / 3600:.8f})"
            add(routes, "flow", id=name, route=entry, begin=start, end=stop, period=period, **ENTRY)

    def approach_from(self, entry: str) -> tuple[str, float]:
        """The first signalised approach ahead of an entry, and the seconds to its stop line."""
        for route in self._routes[entry]:
            for count, edge in enumerate(route, 1):
                if edge.getToNode().getID() in self._plans:
                    return edge.getID(), sum(each.getLength() / each.getSpeed() for each in route[:count])
        raise InputError(f"no route from {entry} passes a signal")

    def is_side_street(self, entry: str) -> bool:
        """Whether an entry joins a more important road away from a signal."""
        edge = next(iter(self._routes[entry]))[0]
        return edge.getToNode().getID() not in self._plans and any(
            other.getPriority() > edge.getPriority() for other in edge.getToNode().getIncoming()
        )

    def _draw_shares(self, edge: Any, chance: random.Random) -> dict[Any, float]:
        weights, is_signalised = {}, edge.getToNode().getID() in self._plans
        for target, links in sorted(edge.getOutgoing().items(), key=lambda item: item[0].getID()):
            turn = turn_of(links[0].getDirection())
            weight = chance.uniform(*TURN_WEIGHTS[turn]) * len({link.getFromLane() for link in links})
            if chance.random() < HEAVY_TURN_CHANCE and is_signalised and turn in ("left", "right"):
                weight *= HEAVY_TURN_FACTOR
            if not is_signalised or self._capacity(links):
                weights[target] = weight
        return {target: weight / sum(weights.values()) for target, weight in weights.items()}

    def _routes_from(self, edge: Any) -> Iterator[tuple[tuple[Any, ...], float]]:
        if not self._shares[edge]:
            yield (edge,), 1.0
        for target, share in self._shares[edge].items():
            yield from (((edge, *rest), share * onward) for rest, onward in self._routes_from(target))

    def _capacity(self, links: list[Any]) -> float:
        """Vehicles an hour that one lane can pass in this movement."""
        plan, turn = self._plans[links[0].getTLSID()], turn_of(links[0].getDirection())
        worth = GIVING_WAY if turn in ("left", "u_turn") else 1.0
        indices = [link.getTLLinkIndex() for link in links]
        return SATURATION_FLOW[turn] * max(plan.share(i, "G") + worth * plan.share(i, "g") for i in indices)

    def _load(self, flows: Mapping[str, float]) -> float:
        """Movements spread over their lanes, so the load is that of the worst set of movements."""
        volumes: dict[Any, Counter[Any]] = {}
        for entry, flow in flows.items():
            for edges, share in self._routes[entry].items():
                for edge, target in itertools.pairwise(edges):
                    if edge.getToNode().getID() in self._plans:
                        volumes.setdefault(edge, Counter()).update({target: flow * share})
        loads = []
        for edge, volume in volumes.items():
            links = edge.getOutgoing()
            for size in range(1, len(volume) + 1):
                for targets in itertools.combinations(volume, size):
                    lanes = {link.getFromLane() for target in targets for link in links[target]}
                    loads.append(
                        sum(volume[each] / self._capacity(links[each]) for each in targets) / len(lanes)
                    )
        return max(loads)

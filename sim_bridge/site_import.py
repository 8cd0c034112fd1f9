"""A site from a SUMO network."""

import heapq
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from sim_bridge.world.network import Network
from v2x_messages.errors import InputError
from v2x_messages.fields import Turn
from v2x_messages.site import Approach, Detector, Intersection, Lane, Movement, Site

APPROACH_LENGTH = 500.0
NEARBY = 20.0  # Roads this close to an approach are kept, so that their traffic is not taken for its own.
_MOTOR_CLASSES = ("passenger", "private", "bus", "coach", "taxi", "delivery", "truck", "evehicle")
_TURNS: dict[str, Turn] = {"l": "left", "L": "left", "r": "right", "R": "right", "t": "u_turn", "T": "u_turn"}


def turn_of(direction: str) -> Turn:
    """The turn for a SUMO link direction."""
    return _TURNS.get(direction, "straight")


def site_from_network(network: Network, area: str | None = None, detectors: Iterable[Detector] = ()) -> Site:
    """Every road signal of the network, with its approaches. Loops away from them are left out."""
    lanes = {
        lane.getID(): lane
        for edge in network.net.getEdges()
        if edge.getFunction() in ("", "internal")
        for lane in edge.getLanes()
        if any(lane.allows(kind) for kind in _MOTOR_CLASSES)
    }
    successors = {
        name: sorted({_next_lane(link) for link in lane.getOutgoing()} & lanes.keys())
        for name, lane in lanes.items()
    }
    stop_lines = _stop_lines(lanes)
    if not stop_lines:
        raise InputError(f"{network.path} has no traffic lights on roads, so there is nothing to advise on")
    stop_edges = [edge for edges in stop_lines.values() for edge in edges]
    kept = _with_nearby(lanes, _upstream_lanes(lanes, successors, stop_edges))
    kept |= _exit_lanes(lanes, successors, stop_edges)
    return Site(
        area=area or re.sub(r"[^\w-]+", "-", network.path.name.split(".")[0]) or "site",
        approach_length=APPROACH_LENGTH,
        intersections=[
            _intersection(network, name, edges, kept) for name, edges in sorted(stop_lines.items())
        ],
        lanes=[
            _lane(network, lanes[name], [n for n in successors[name] if n in kept]) for name in sorted(kept)
        ],
        detectors=[detector for detector in detectors if detector.lane in kept],
    )


def _next_lane(link: Any) -> str:
    return str(link.getViaLaneID() or link.getToLane().getID())


def _stop_lines(lanes: dict[str, Any]) -> dict[str, dict[Any, list[Any]]]:
    """The links over each signalised stop line, by traffic light and incoming edge."""
    found: dict[str, dict[Any, list[Any]]] = defaultdict(dict)
    for edge in dict.fromkeys(lane.getEdge() for lane in lanes.values()):
        if edge.getFunction() or edge.getToNode().getType().startswith("rail"):
            continue
        links = [
            link
            for lane in edge.getLanes()
            if lane.getID() in lanes
            for link in lane.getOutgoing()
            if link.getToLane().getID() in lanes
        ]
        if light := next((link.getTLSID() for link in links if link.getTLSID()), None):
            found[light][edge] = links
    return found


def _upstream_lanes(
    lanes: dict[str, Any], successors: dict[str, list[str]], stop_edges: list[Any]
) -> set[str]:
    feeders = defaultdict(set)
    for name, following in successors.items():
        for successor in following:
            feeders[lanes[successor].getEdge()].add(lanes[name].getEdge().getID())
    edges = {lane.getEdge().getID(): lane.getEdge() for lane in lanes.values()}
    frontier = sorted((0.0, edge.getID()) for edge in stop_edges)
    reached = set()
    while frontier:
        distance, name = heapq.heappop(frontier)
        if name not in reached and distance < APPROACH_LENGTH:
            reached.add(name)
            for feeder in feeders[edges[name]]:
                heapq.heappush(frontier, (distance + edges[name].getLength(), feeder))
    return {name for name, lane in lanes.items() if lane.getEdge().getID() in reached}


def _exit_lanes(lanes: dict[str, Any], successors: dict[str, list[str]], stop_edges: list[Any]) -> set[str]:
    """The ways through each junction and the roads beyond it, which show where vehicles turn."""
    found: set[str] = set()
    frontier = [
        name for edge in stop_edges for lane in edge.getLanes() for name in successors.get(lane.getID(), [])
    ]
    while frontier:
        edge = lanes[frontier.pop()].getEdge()
        fresh = ({lane.getID() for lane in edge.getLanes()} & lanes.keys()) - found
        found |= fresh
        if edge.getFunction() == "internal":
            frontier += [name for inside in fresh for name in successors[inside]]
    return found


def _shape(lane: Any) -> list[tuple[float, float]]:
    points = list(lane.getShape())
    return points * 2 if len(points) == 1 else points


def _with_nearby(lanes: dict[str, Any], chosen: set[str]) -> set[str]:
    names = list(lanes)
    lines = [shapely.LineString(_shape(lanes[name])) for name in names]
    seeds = [line for name, line in zip(names, lines, strict=True) if name in chosen]
    _, near = shapely.STRtree(lines).query(seeds, predicate="dwithin", distance=NEARBY)
    return chosen | {names[index] for index in near}


def _lane(network: Network, lane: Any, successors: list[str]) -> Lane:
    lat, lon = network.to_lat_lon(*np.array(_shape(lane)).T)
    return Lane(
        id=lane.getID(),
        road=lane.getEdge().getID(),
        shape=list(zip(lat.round(8).tolist(), lon.round(8).tolist(), strict=True)),
        length=max(lane.getLength(), 0.01),
        width=lane.getWidth(),
        speed_limit=max(lane.getSpeed(), 0.01),
        next=successors,
        junction=lane.getEdge().getFunction() == "internal",
    )


def _intersection(network: Network, light: str, edges: dict[Any, list[Any]], kept: set[str]) -> Intersection:
    centre = np.mean([edge.getToNode().getCoord() for edge in edges], axis=0)
    lat, lon = network.to_lat_lon(centre[:1], centre[1:2])
    programs = network.net.getTLS(light).getPrograms().values()
    states = [phase.state for program in programs for phase in program.getPhases()]
    approaches = [
        Approach(id=edge.getID(), movements=[_movement(link, states, kept) for link in links])
        for edge, links in sorted(edges.items(), key=lambda item: item[0].getID())
    ]
    return Intersection(id=light, lat=round(lat[0], 8), lon=round(lon[0], 8), approaches=approaches)


def _movement(link: Any, states: list[str], kept: set[str]) -> Movement:
    index = link.getTLLinkIndex() if link.getTLSID() else -1
    return Movement(
        lane=link.getFromLane().getID(),
        turn=turn_of(link.getDirection()),
        signal_group=index + 1 if index >= 0 else None,
        to_lane=_next_lane(link) if _next_lane(link) in kept else None,
        yields=index >= 0 and any(state[index : index + 1] == "g" for state in states),
    )

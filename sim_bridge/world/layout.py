"""Where the stop lines are, as a vehicle's route meets them."""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field

from sim_bridge.site_import import turn_of
from sim_bridge.world.network import Network
from v2x_messages.fields import Turn
from v2x_messages.site import Site


@dataclass(frozen=True, eq=False)
class Crossing:
    """One way over a stop line, from one edge to the next. The approach's id is that of its last edge."""

    intersection: str
    approach: str
    turn: Turn
    edge_length: float
    links: dict[str, int] = field(default_factory=dict)  # Link index by lane; empty when not signalised.

    def link(self, lane: str) -> int | None:
        """The link that a vehicle in this lane will use, or one like it while it is not yet in lane."""
        return self.links.get(lane, next(iter(self.links.values()), None))


def crossings(network: Network, site: Site) -> dict[tuple[str, str], Crossing]:
    """The site's crossings by incoming and outgoing edge."""
    from_site = {
        approach.id: (node.id, {movement.lane for movement in approach.movements})
        for node in site.intersections
        for approach in node.approaches
    }
    found: dict[tuple[str, str], Crossing] = {}
    for name, (intersection, lanes) in from_site.items():
        edge = network.net.getEdge(name)
        for target, links in edge.getOutgoing().items():
            usable = [link for link in links if link.getFromLane().getID() in lanes]
            if usable:
                indices = {
                    link.getFromLane().getID(): link.getTLLinkIndex()
                    for link in usable
                    if link.getTLSID() and link.getTLLinkIndex() >= 0
                }
                turn = turn_of(usable[0].getDirection())
                found[name, target.getID()] = Crossing(intersection, name, turn, edge.getLength(), indices)
    return found


def metres_to_stop_line(site: Site) -> dict[str, float]:
    """From the start of each lane to the nearest stop line ahead, by any route and lane change."""
    road_of = {lane.id: lane.road for lane in site.lanes}
    lengths = {lane.road: lane.length or 0.0 for lane in site.lanes}
    feeders = defaultdict(set)
    for lane in site.lanes:
        for successor in lane.next:
            feeders[road_of[successor]].add(lane.road)
    frontier = sorted((lengths[way.id], way.id) for node in site.intersections for way in node.approaches)
    metres: dict[str, float] = {}
    while frontier:
        distance, road = heapq.heappop(frontier)
        if road not in metres:
            metres[road] = distance
            for feeder in feeders[road]:
                heapq.heappush(frontier, (distance + lengths[feeder], feeder))
    return {lane: metres[road] for lane, road in road_of.items() if road in metres}

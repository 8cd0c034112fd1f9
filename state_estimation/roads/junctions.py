"""Where other traffic last joins or leaves each approach. A side street counts until it proves quiet."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from state_estimation.roads.counts import faded, restored
from state_estimation.roads.graph import RoadLane, turn_into

# A road is quiet if one more vehicle would still leave it within this share of the approach's traffic.
QUIET_SHARE = 0.1
BRIEF = 0.5  # Seconds. Most vehicles pass so short a road between two reports, so it never proves quiet.
CROSSED = ""  # Stands for the stop line among the counts of roads.


class Fork(NamedTuple):
    """An end of `road` at which several others meet it."""

    metres: float  # From the stop line.
    road: str
    branches: frozenset[str]


class Junctions:
    """Counts the connected vehicles on the roads around each approach's junctions."""

    def __init__(self, lanes: Sequence[RoadLane]) -> None:
        self._forks = _find_forks(lanes)
        self._short = {lane.spec.road for lane in lanes if lane.length < BRIEF * lane.spec.speed_limit}
        self._counts: dict[str, Counter[str]] = {name: Counter() for name in self._forks}
        self._approaches_by_road: dict[str, set[str]] = defaultdict(set)
        for name, forks in self._forks.items():
            for road in (road for fork in forks for road in (fork.road, *fork.branches)):
                self._approaches_by_road[road].add(name)
        self.nearest = {name: self._nearest_busy(name) for name in self._forks}  # Metres, by approach.

    def on_entered(self, road: str) -> None:
        for name in self._approaches_by_road.get(road, ()):
            self._count(name, road)

    def on_crossed(self, approach_id: str) -> None:
        if approach_id in self._forks:
            self._count(approach_id, CROSSED)

    def learned(self) -> dict[str, Any]:
        return {name: dict(counts) for name, counts in self._counts.items()}

    def restore(self, learned: dict[str, Any]) -> None:
        for name in self._forks.keys() & learned.keys():
            self._counts[name] = restored(learned[name])
            self.nearest[name] = self._nearest_busy(name)

    def _count(self, name: str, road: str) -> None:
        counts = self._counts[name]
        counts[road] += 1
        self._counts[name] = faded(counts, counts[CROSSED])
        self.nearest[name] = self._nearest_busy(name)

    def _nearest_busy(self, name: str) -> float:
        counts = self._counts[name]

        def is_busy(road: str) -> bool:
            return counts[road] + 1 > QUIET_SHARE * counts[CROSSED] or road in self._short

        busy = (
            fork for fork in self._forks[name] if is_busy(fork.road) and sum(map(is_busy, fork.branches)) > 1
        )
        return next((fork.metres for fork in busy), math.inf)


def _find_forks(lanes: Sequence[RoadLane]) -> dict[str, list[Fork]]:
    """By approach, nearest first. U-turns are left out: traffic the other way says nothing about them."""
    lanes = [lane for lane in lanes if not lane.junction]
    before: dict[str, set[str]] = defaultdict(set)
    after: dict[str, set[str]] = defaultdict(set)
    for lane in lanes:
        for successor in lane.successors:
            onto = successor.beyond_junction().spec.road
            if onto != lane.spec.road and turn_into(lane, successor) != "u_turn":
                after[lane.spec.road].add(onto)
                before[onto].add(lane.spec.road)
    forks: dict[str, set[Fork]] = defaultdict(set)
    for lane in lanes:
        road = lane.spec.road
        for route in lane.routes:
            if len(before[road]) > 1:
                forks[route.approach.id].add(Fork(route.offset + lane.length, road, frozenset(before[road])))
            if len(after[road]) > 1 and route.offset > 0:
                forks[route.approach.id].add(Fork(route.offset, road, frozenset(after[road])))
    return {name: sorted(found, key=lambda fork: fork.metres) for name, found in forks.items()}

"""Adds lanes to a site, upstream of where its approaches end."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from v2x_messages.inbound import VehicleReport
from v2x_messages.site import Approach, Lane, Site
from v2x_messages.standards.map import lines
from v2x_messages.standards.map.extension import EXTENSION
from v2x_messages.standards.map.learning.tracing import ALIGNED, TRACING, Place, Traffic, walk_back
from v2x_messages.standards.map.learning.trails import Trail, collect_trails


@dataclass(frozen=True)
class LearningParameters:
    beside: float = 5.0  # Beyond a road's edge, a position is no longer taken to be on it.
    same_road: float = 4.0  # A traced point this near a lane that goes its way lies on that lane.
    shortest: float = 15.0
    most_side_roads: int = 4
    # Where vehicles' top speeds stay under this share of the limit, the road is taken to have a lower one.
    slower_road: float = 0.8


LEARNING = LearningParameters()


class _End(NamedTuple):
    """Where the mapped part of an approach begins: its lanes there, and how far out that is."""

    lanes: list[Lane]
    metres_out: float

    @property
    def width(self) -> float:
        return sum(lane.width for lane in self.lanes)


class _Road(NamedTuple):
    """Traced places from downstream to upstream, and why there are no more."""

    places: list[Place]
    ending: str


def learn_approaches(site: Site, reports: Iterable[VehicleReport], metres: float) -> tuple[Site, list[str]]:
    """A copy of the site with its approaches up to `metres` long, and a line on each approach."""
    site = site.model_copy(deep=True)
    site.approach_length = max(site.approach_length, metres)
    learner = _Learner(site, Traffic(collect_trails(reports, site.plane())), metres)
    approaches = [approach for node in site.intersections for approach in node.approaches]
    ends = {approach.id: _open_ends(site, approach, metres) for approach in approaches}
    return site, [f"{name}: {change}" for name, found in ends.items() for change in learner.extend_all(found)]


def _open_ends(site: Site, approach: Approach, metres: float) -> list[_End]:
    """The roads upstream of the stop line that no mapped lane leads into."""
    lanes = {lane.id: lane for lane in site.lanes if not lane.assumed}
    roads, feeders = defaultdict(list), defaultdict(set)
    for lane in lanes.values():
        roads[lane.road].append(lane)
        for following in filter(lanes.__contains__, lane.next):
            feeders[lanes[following].road].add(lane.road)
    stop_lanes = {
        way.lane for node in site.intersections for each in node.approaches for way in each.movements
    }
    seen = {lanes[name].road for name in stop_lanes if name in lanes}
    waiting = dict.fromkeys((lanes[way.lane].road for way in approach.movements if way.lane in lanes), 0.0)
    ends = []
    while waiting:
        road = min(waiting, key=waiting.__getitem__)
        lengths = {lane.id: lines.length(lines.to_line(lane.shape, site.plane())) for lane in roads[road]}
        longest = max(lengths.values())
        if (out := waiting.pop(road) + longest) < metres - LEARNING.shortest and longest:
            through = [lane for lane in roads[road] if lengths[lane.id] >= longest - EXTENSION.pocket]
            ends += [] if feeders[road] else [_End([lane for lane in through if lengths[lane.id]], out)]
            waiting |= dict.fromkeys(sorted(feeders[road] - seen), out)
            seen |= feeders[road]
    return ends


class _Learner:
    def __init__(self, site: Site, traffic: Traffic, metres: float) -> None:
        self._site, self._traffic, self._metres = site, traffic, metres
        self._plane = site.plane()
        self._drawn = {lane.id: lines.to_line(lane.shape, self._plane) for lane in site.lanes}

    def extend_all(self, ends: list[_End]) -> list[str]:
        """Lengthen one approach, its busiest end first. Says what changed, or else why nothing did."""
        changes, refusals = [], []
        arrivals = [(end, self._arriving(end)) for end in ends]
        for end, arriving in sorted(arrivals, key=lambda pair: -len(pair[1])):
            main = self._trace(end, arriving, arriving)
            if len(main.places) * TRACING.step >= LEARNING.shortest:
                changes.append(self._extend(end, main, arriving))
            else:
                refusals.append(f"unchanged at {end.metres_out:.0f} m, where {main.ending}")
        return changes or refusals[:1] or ["unchanged, as it is long enough or starts at another junction"]

    def _start(self, end: _End) -> complex:
        return sum(self._drawn[lane.id][0] for lane in end.lanes) / len(end.lanes)

    def _arriving(self, end: _End) -> dict[Trail, float]:
        direction = lines.start_direction(self._drawn[end.lanes[0].id], TRACING.direction_over)
        return self._traffic.passing(self._start(end), direction, end.width / 2 + LEARNING.beside)

    def _extend(self, end: _End, main: _Road, arriving: dict[Trail, float]) -> str:
        forks = dict(self._side_roads(end, main, arriving))
        guessed = self._remove_guess(end)
        # The main road is cut where a side road joins it, as lanes meet only end to end.
        line, following = [self._start(end), *(place.point for place in main.places)], end.lanes
        for near, far in pairwise(sorted({0, *forks, len(main.places)})):
            piece = self._add(line[near : far + 1], main.places[near:far], end.lanes, following, end.width)
            following = [piece]
            if far in forks:
                side = forks[far].places
                points = [line[far], *(place.point for place in side)]
                self._join(self._add(points, side, end.lanes, following, end.lanes[0].width), side[-1])
        self._join(following[0], main.places[-1])
        total = end.metres_out + lines.length(line)
        sides = f", with {len(forks)} side road{'s' if len(forks) > 1 else ''}" if forks else ""
        return (
            f"{end.metres_out:.0f} m is now {total:.0f} m{sides}, from {len(arriving)} vehicles"
            f"{', in place of the straight guess' if guessed else ''}; it starts where {main.ending}"
        )

    def _trace(self, end: _End, passes: dict[Trail, float], arriving: dict[Trail, float]) -> _Road:
        places: list[Place] = []
        own = {lane.id for lane in end.lanes}
        others = [lane for lane in self._site.lanes if not lane.assumed and lane.id not in own]
        for place in walk_back(passes):
            walked = (len(places) + 1) * TRACING.step
            if end.metres_out + walked > self._metres + TRACING.step:
                return _Road(places, f"it has reached {self._metres:.0f} m")
            if met := next((lane for lane in others if self._lies_on(place, lane)), None):
                return _Road(places, f"it meets lane {met.id}")
            if self._traffic.goes_elsewhere(place, arriving, walked):
                return _Road(places, "most traffic goes elsewhere")
            places.append(place)
        return _Road(places, f"fewer than {TRACING.fewest_vehicles} vehicles were heard")

    def _lies_on(self, place: Place, lane: Lane) -> bool:
        line = self._drawn[lane.id]
        if len(line) < 2 or lines.gaps(np.array([place.point]), line)[0] > LEARNING.same_road:
            return False
        before, after = min(pairwise(line), key=lambda pair: lines.gaps(np.array([place.point]), [*pair])[0])
        return ((after - before) / abs(after - before) / place.direction).real >= ALIGNED

    def _side_roads(
        self, end: _End, main: _Road, arriving: dict[Trail, float]
    ) -> Iterator[tuple[int, _Road]]:
        """Each with the number of the main road's places that lie downstream of where it joins."""
        line = [place.point for place in main.places]
        left = {trail: at for trail, at in arriving.items() if _parts_from(trail, at, main.places)}
        for _ in range(LEARNING.most_side_roads):
            road = self._trace(end, left, arriving)
            if not road.places:
                return
            apart = lines.gaps(np.array([place.point for place in road.places]), line) > LEARNING.same_road
            first = int(np.flatnonzero(~apart).max(initial=-1)) + 1
            if (len(road.places) - first) * TRACING.step >= LEARNING.shortest and first:
                joins = int(np.abs(np.array(line) - road.places[first - 1].point).argmin()) + 1
                yield joins, _Road(road.places[first:], road.ending)
            taken = road.places[min(first, len(road.places) - 1)].passes
            left = {trail: at for trail, at in left.items() if trail not in taken}

    def _remove_guess(self, end: _End) -> bool:
        own, lanes = {lane.id for lane in end.lanes}, self._site.lanes
        needed = {name for lane in lanes for name in lane.next} | {loop.lane for loop in self._site.detectors}
        guessed = {lane.id for lane in lanes if lane.assumed and own.intersection(lane.next)} - needed
        self._site.lanes = [lane for lane in lanes if lane.id not in guessed]
        return bool(guessed)

    def _add(
        self,
        outward: lines.Line,
        places: list[Place],
        mapped: list[Lane],
        following: list[Lane],
        width: float,
    ) -> Lane:
        """One lane for the road's whole width: positions from cars are too rough to tell its lanes apart."""
        names = (f"{mapped[0].id[:100]}_learned{number}" for number in count(1))
        name = next(name for name in names if name not in self._drawn)
        limit = min(lane.speed_limit for lane in mapped)
        usual = max(median(place.speeds()) for place in places)
        self._drawn[name] = line = _smoothed(outward[::-1])
        lane = Lane(
            id=name,
            road=name,
            shape=lines.to_shape(line, self._plane),
            width=round(width, 2),
            speed_limit=round(usual, 2) if 1 < usual < LEARNING.slower_road * limit else limit,
            next=[lane.id for lane in following],
        )
        self._site.lanes.append(lane)
        return lane

    def _join(self, learned: Lane, last: Place) -> None:
        """Continue the lanes that stop just short of this one, such as the exits of the junction before."""
        reach = TRACING.step + LEARNING.same_road + TRACING.together / 2
        stops = {
            way.lane for node in self._site.intersections for a in node.approaches for way in a.movements
        }
        for lane in self._site.lanes:
            line = self._drawn[lane.id]
            if lane.next or lane.id in stops or len(line) < 2 or abs(line[-1] - last.point) > reach:
                continue
            if (lines.end_direction(line, TRACING.step) / last.direction).real >= ALIGNED:
                lane.next = [learned.id]


def _parts_from(trail: Trail, driven: float, places: list[Place]) -> bool:
    """Whether the vehicle was heard further out than it kept to these places."""
    kept = sum(trail in place.passes for place in places)
    return driven - kept * TRACING.step > LEARNING.shortest and trail not in places[-1].passes


def _smoothed(line: lines.Line) -> lines.Line:
    """Without the small steps that come of vehicles joining or leaving the mean."""
    inner = [(a + 2 * b + c) / 4 for a, b, c in zip(line, line[1:], line[2:], strict=False)]
    return [line[0], *inner, line[-1]]

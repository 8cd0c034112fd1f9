"""One MAP intersection as lanes and approaches of a site."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from v2x_messages.errors import InputError
from v2x_messages.fields import Turn
from v2x_messages.geo import LocalPlane
from v2x_messages.site import Approach, Intersection, Lane, Movement
from v2x_messages.standards.map import lines, sense
from v2x_messages.standards.map.topology import MapConnection, MapLane, MapMessage


@dataclass(frozen=True)
class JunctionParameters:
    lane_width: float = 3.2
    shortest_lane: float = 1.0
    believable_limits: tuple[float, float] = (2.5, 42.0)  # Outside lie limits in the wrong unit.
    # Lanes are side by side if their stop lines face the same way, and are this near each other.
    same_way: float = 35.0
    beside: float = 12.0  # An island may lie between them.
    stagger: float = 30.0
    straight_within: float = 40.0
    u_turn_from: float = 150.0


JUNCTION = JunctionParameters()


@dataclass(eq=False)
class _Way:
    """A vehicle lane, with its line as driven."""

    name: str
    source: MapLane
    line: lines.Line

    @property
    def leaving(self) -> complex:
        return lines.end_direction(self.line, sense.SENSE.direction_over)

    @property
    def entering(self) -> complex:
        return lines.start_direction(self.line, sense.SENSE.direction_over)


class Junction:
    """Builds `intersection`, `lanes` and `warnings`, or raises `InputError` if the MAP is of no use."""

    def __init__(self, message: MapMessage, name: str, speed_limit: float) -> None:
        if message.lat is None or message.lon is None:
            raise InputError(f"intersection {name} has no reference point; it needs a surveyed MAP")
        self._message, self._name, self._default_limit = message, name, speed_limit
        self._plane = LocalPlane(message.lat, message.lon)
        self.lanes: list[Lane] = []
        self.warnings: list[str] = []
        self._inbound, self._outbound = self._sort_lanes()
        self._add_outbound()
        approaches = [
            approach for road in _roads(list(self._inbound.values())) if (approach := self._add(road))
        ]
        if not approaches:
            raise InputError(f"intersection {name} has no vehicle lane with a signal group; check its MAP")
        _mark_yielding([movement for approach in approaches for movement in approach.movements])
        self.intersection = Intersection(
            id=name,
            region=message.key.region,
            revision=message.revision,
            lat=message.lat,
            lon=message.lon,
            approaches=approaches,
        )
        unknown = [way.source.id for way in self._inbound.values() if self._stated_limit(way) is None]
        if unknown:
            where = "any lane" if len(unknown) == len(self._inbound) else _lane_list(unknown)
            assumed = f"{speed_limit:.1f} m/s ({speed_limit * 3.6:.0f} km/h) is assumed"
            self.warnings.append(
                f"no usable speed limit for {where}, so {assumed}; set it with --speed-limit"
            )

    def _sort_lanes(self) -> tuple[dict[int, _Way], dict[int, _Way]]:
        """Real MAPs mislabel directions, so a lane's connections count for more than its label."""
        roadway = {lane.id: lane for lane in self._message.lanes if lane.kind == "vehicle"}
        drawn = {number: lines.to_line(lane.shape, self._plane) for number, lane in roadway.items()}
        undrawn = [number for number, line in drawn.items() if lines.length(line) < JUNCTION.shortest_lane]
        if undrawn and len(undrawn) == len(drawn):
            cause = f"has placeholder geometry: none of its {len(drawn)} vehicle lanes has any length"
            raise InputError(f"intersection {self._name} {cause}; it needs a surveyed MAP")
        drawn = {number: line for number, line in drawn.items() if number not in undrawn}
        backward = sense.backward_lanes(roadway, drawn)
        for number in backward:
            drawn[number].reverse()
        targets = {link.lane for lane in roadway.values() for link in lane.connections if not link.remote}
        inbound, outbound, mislabelled, unconnected = {}, {}, [], []
        for number, lane in roadway.items():
            if number in undrawn:
                continue
            name = f"{self._name}_{number}"
            signalised = any(link.signal_group is not None for link in lane.connections)
            # An egress lane may connect too: onward, to the next intersection.
            enters = signalised or (lane.ingress and (bool(lane.connections) or number not in targets))
            if enters:
                inbound[number] = _Way(name, lane, drawn[number][::-1])
            if not enters or (lane.ingress and lane.egress):
                outbound[number] = _Way(f"{name}_out" if enters else name, lane, drawn[number])
            if not (lane.ingress if enters else lane.egress):
                mislabelled.append(number)
            if enters and not lane.connections:
                unconnected.append(number)
        for numbers, finding in (
            (sense.repeated_numbers(self._message.lanes), "in the MAP more than once; the last is used"),
            (undrawn, "left out, for want of a shape"),
            (backward, "drawn toward the junction, so turned round"),
            *(
                (numbers, f"{oddity}; check it with --geojson")
                for numbers, oddity in sense.oddities(roadway, drawn)
            ),
            (mislabelled, "direction taken from the connections, as the label disagrees"),
            (unconnected, "no connection, so no advice is given there"),
            (sorted(targets - {lane.id for lane in self._message.lanes}), "connected to, but not in the MAP"),
        ):
            if numbers:
                self.warnings.append(f"{_lane_list(numbers)}: {finding}")
        return inbound, outbound

    def _stated_limit(self, way: _Way) -> float | None:
        low, high = JUNCTION.believable_limits
        limits = way.source.speed_limit, self._message.speed_limit
        return next((limit for limit in limits if limit is not None and low <= limit <= high), None)

    def _lane(self, way: _Way, road: str, following: list[str]) -> Lane:
        width = self._message.lane_width or 0
        return Lane(
            id=way.name,
            road=road,
            shape=lines.to_shape(way.line, self._plane),
            width=width if 2 <= width <= 6 else JUNCTION.lane_width,
            speed_limit=self._stated_limit(way) or self._default_limit,
            next=following,
        )

    def _add_outbound(self) -> None:
        self.lanes += [self._lane(way, way.name, []) for way in self._outbound.values()]

    def _add(self, road: list[_Way]) -> Approach | None:
        """Add the road's lanes and the ways across the junction. It is an approach if it has a signal."""
        name = f"{self._name}_in{min(way.source.id for way in road)}"
        movements = []
        for way in road:
            crossings: dict[str, Lane] = {}
            for link in way.source.connections:
                target = self._target(way, link)
                crossing = target and self._crossing(way, target)
                if crossing:
                    crossings[crossing.id] = crossing
                movements += [
                    Movement(
                        lane=way.name,
                        turn=turn,
                        signal_group=link.signal_group,
                        to_lane=crossing.id if crossing else None,
                        connection_id=link.id,
                    )
                    for turn in _turns(way, link, target)
                ]
            self.lanes += [self._lane(way, name, list(crossings)), *crossings.values()]
        signalised = any(movement.signal_group is not None for movement in movements)
        return Approach(id=name, movements=movements) if signalised else None

    def _target(self, way: _Way, link: MapConnection) -> _Way | None:
        if link.remote:
            return None
        if link.lane in self._outbound:
            return self._outbound[link.lane]
        # A second stop line inside the junction, if that lane starts ahead of this one.
        onward = self._inbound.get(link.lane)
        return onward if onward and ((onward.line[0] - way.line[-1]) / way.leaving).real > -1 else None

    def _crossing(self, way: _Way, target: _Way) -> Lane | None:
        if abs(target.line[0] - way.line[-1]) > sense.SENSE.widest_junction:
            return None
        name = f"{way.name}_to_{target.source.id}"
        line = lines.curve(way.line[-1], way.leaving, target.line[0], target.entering)
        crossing = self._lane(_Way(name, way.source, line), name, [target.name])
        crossing.junction = True
        return crossing


def _mark_yielding(movements: list[Movement]) -> None:
    """A left turn without a signal group of its own gives way to oncoming traffic."""
    straight = {movement.signal_group for movement in movements if movement.turn == "straight"} - {None}
    for movement in movements:
        movement.yields = movement.turn in ("left", "u_turn") and movement.signal_group in straight


def _lane_list(numbers: list[int]) -> str:
    return f"lane{'s' if len(numbers) > 1 else ''} {', '.join(map(str, sorted(numbers)))}"


def _turns(way: _Way, link: MapConnection, target: _Way | None) -> list[Turn]:
    """The turns that the MAP states, or else the one that its shapes show."""
    if link.turns or target is None:
        return link.turns or way.source.turns or ["straight"]
    bend = lines.degrees_left(way.leaving, target.entering)
    if abs(bend) <= JUNCTION.straight_within:
        return ["straight"]
    return ["u_turn" if abs(bend) >= JUNCTION.u_turn_from else "left" if bend > 0 else "right"]


def _roads(ways: list[_Way]) -> list[list[_Way]]:
    """The lanes, grouped with those beside them. Approach numbers are too loosely used to go by."""
    road_of = {way: [way] for way in ways}
    for one, other in combinations(ways, 2):
        if road_of[one] is not road_of[other] and _side_by_side(one, other):
            joined = road_of[one] + road_of[other]
            road_of.update(dict.fromkeys(joined, joined))
    roads = [sorted(road, key=lambda way: way.source.id) for way, road in road_of.items() if road[0] is way]
    return sorted(roads, key=lambda road: road[0].source.id)


def _side_by_side(one: _Way, other: _Way) -> bool:
    # A bus lane has signals of its own, which no car must be led to.
    if not (one.source.connections and other.source.connections) or (
        one.source.restricted != other.source.restricted
    ):
        return False
    if abs(one.line[-1] - other.line[-1]) > JUNCTION.stagger:
        return False
    apart = min(lines.gaps(np.array(a.line[-1:]), b.line)[0] for a, b in ((one, other), (other, one)))
    in_line = abs(((one.line[-1] - other.line[-1]) / one.leaving).imag) < 1 < apart
    same_way = abs(lines.degrees_left(one.leaving, other.leaving)) <= JUNCTION.same_way
    return bool(apart <= JUNCTION.beside and same_way and not in_line)

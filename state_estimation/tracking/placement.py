"""Puts tracks on approaches, and notes when they halt, move off and cross."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from state_estimation.lanes import LaneTraffic
from state_estimation.movements.chances import MovementEstimator
from state_estimation.movements.on_red import is_well_into_red
from state_estimation.roads.graph import RoadLane, Route, find_feeders
from state_estimation.roads.junctions import Junctions
from state_estimation.roads.matching import Match, Matcher
from state_estimation.roads.routing import Router
from state_estimation.timing.evidence import Evidence
from state_estimation.tracking.position import Position
from state_estimation.tracking.stop_line import LINE, held_at_line, note_at_line
from state_estimation.tracking.tracks import NOT_IN_CAR_TRAFFIC, TRACK, Track
from v2x_messages.fields import SIGMAS_IN_95
from v2x_messages.site import Movement, Site


@dataclass(frozen=True)
class PlacementParameters:
    # Metres beyond a lane's edge: for a track on a lane, a new one, and one that has kept missing.
    gates: tuple[float, ...] = (4.4, 3.4, 2.0)
    gate_drift: float = 0.4  # Metres more for each m² of drift.
    largest_error: float = 15.0  # A position stated to be less sure than this could be on another street.
    crossing_reach: float = 10.0  # A track that leaves this near the line, plus its last step, has crossed.
    sudden_speed: float = 2.0  # A change this large is answered at once.
    sudden_distance: float = 8.0


PLACEMENT = PlacementParameters()


class Placer:
    def __init__(
        self,
        site: Site,
        road_lanes: Sequence[RoadLane],
        lanes: Mapping[str, LaneTraffic],
        movements: MovementEstimator,
    ) -> None:
        self.road_lanes = road_lanes
        self._by_id = {lane.spec.id: lane for lane in road_lanes}
        self.feeders = find_feeders(site, road_lanes)
        self.junctions = Junctions(road_lanes)
        self.router = Router()
        self._matcher = Matcher(road_lanes)
        self._lanes, self._movements = lanes, movements
        self._reach = site.approach_length

    def place(self, track: Track, gap: float) -> None:
        """Match a track that has a new report, `gap` seconds after its last."""
        position, stated = track.position, track.report.position_error
        if track.station_type in NOT_IN_CAR_TRAFFIC:
            self.remove(track, "not_car_traffic")
            return
        if stated is not None and stated > PLACEMENT.largest_error:
            self.remove(track, "position_unsure")
            return
        position.drift = self._movements.drift.variance
        if stated:  # Senders flatter themselves, so a stated error only ever adds doubt.
            position.drift = max((stated / SIGMAS_IN_95) ** 2 - position.noise, position.drift)
        gate = PLACEMENT.gates[0 if track.lane else 1 if track.misses < 2 else 2]
        gate += PLACEMENT.gate_drift * position.drift
        bound_for = track.route.approach if track.route else None
        match = self._matcher.match(position, gate, track.match, bound_for)
        if track.leaving is not None:
            self._movements.watch(track, track.leaving, match)
        if match is None:
            track.match = track.lane = position.road_course = None
            track.misses += 1
            self._leave(track, "off_road", gap)
            return
        position.road_course = match.course
        if track.overrun is not None and track.speed > TRACK.halt_speed:
            track.overrun += track.speed * gap
        if track.reported_distance < LINE.near:
            match = held_at_line(track, match, self._by_id)
        if route := self._route(track, match, gap):
            self._settle(track, route, match, gap)

    def tracks_near(self, position: Position) -> list[Track]:
        """The tracks of every approach that this position is on, or has only just left."""
        match = self._matcher.match(position, math.inf, None)
        routes = (
            [way for lane in (match.lane, *match.lane.predecessors) for way in lane.routes] if match else []
        )
        names = dict.fromkeys(way.lane for route in routes for way in route.approach.movements)
        return [other for name in names for other in self._lanes[name].tracks]

    def lose(self, track: Track) -> None:
        """The track has fallen silent. Only if it had left the approaches does that say where it went."""
        if track.route is None and track.off_reason == "off_road":
            self.router.conclude(track, "")
        track.visited.clear()
        self.remove(track, "stale")

    def remove(self, track: Track, reason: str) -> None:
        """Take a track off its approach."""
        if track.movement is not None:
            lane = self._lanes[track.movement.lane]
            lane.tracks.remove(track)
            lane.changed = True
        track.route = track.movement = track.slot = track.halted_since = None
        track.off_reason, track.queued, track.chances = reason, False, ()

    def _route(self, track: Track, match: Match, gap: float) -> Route | None:
        """Put the track on its lane, and find its way to a stop line. Without one it leaves its approach."""
        before, route, lane = track.lane, track.route, match.lane
        track.match, track.lane = match, lane
        if before is None or before.spec.road != lane.spec.road:
            self.junctions.on_entered(lane.spec.road)
        if lane.at_stop_line and match.along > lane.length + LINE.overshoot:
            self._leave(track, "passed", gap)
            return None
        track.misses = 0
        if route is not None and lane is before and not (track.visited and _turn_changed(track)):
            return route
        if not lane.routes:
            self._leave(track, "no_signal_ahead", gap)
            self.router.conclude(track, "")
            return None
        if route is not None and not lane.leads_to(route.approach):
            self._leave(track, "passed", gap)
        route, share = self.router.choose(track)
        # The ways through a junction overlap, so being on one of them does not yet make the route surer.
        undecided = lane.junction and track.route is not None and track.route.approach is route.approach
        track.route_share = min(share, track.route_share) if undecided else share
        track.through_share = self.router.through_share(lane, route.approach.id)
        return route

    def _settle(self, track: Track, route: Route, match: Match, gap: float) -> None:
        distance = route.offset + match.lane.length - match.along
        distance = distance if distance > 0.0 else 0.0
        if distance > self._reach + (0 if track.route is None else PLACEMENT.sudden_distance):
            self.remove(track, "out_of_range")
            return

        arriving = track.route is None or track.route.approach is not route.approach
        expected = track.reported_distance - track.speed * gap
        track.route, track.reported_distance = route, distance
        if arriving:
            track.natural_arrival = track.report.time + track.free_time(distance)
            track.waited, track.advised, track.halted_since, track.slot = 0.0, False, None, None
            track.shown, track.weighed, track.overrun, track.entered = {}, None, None, False
        movement = self._movements.follow(track, route.approach, match)
        if movement is not track.movement:
            movement = self._choose_lane(track, self._movements.lanes_for(track, route.approach, movement))
        traffic = self._lanes[movement.lane]
        if movement is not track.movement:
            if track.movement is not None:
                self._lanes[track.movement.lane].tracks.remove(track)
                self._lanes[track.movement.lane].changed = True
            traffic.tracks.append(track)
            track.movement, track.distance, traffic.changed = movement, distance, True
        elif (
            abs(track.speed - track.planned_speed) > PLACEMENT.sudden_speed
            or abs(distance - expected) > PLACEMENT.sudden_distance
        ):
            traffic.changed = True
        if distance == 0.0:
            beyond = 0.0 if arriving else max(-expected, 0.0)
            note_at_line(track, beyond, traffic.signal(movement.signal_group).colour)
        if track.halted_since is not None or track.speed < TRACK.halt_speed:
            self._note_standing(track, gap)

    def _choose_lane(self, track: Track, choices: Sequence[Movement]) -> Movement:
        """Where a lane splits into several for the same turn, drivers take the emptiest."""
        return min(choices, key=lambda way: (way is not track.movement, len(self._lanes[way.lane].tracks)))

    def _leave(self, track: Track, reason: str, gap: float) -> None:
        if track.route is None:
            if track.off_reason != "passed":
                track.off_reason = reason
            return
        step = track.speed * gap
        if track.reported_distance <= step + PLACEMENT.crossing_reach and track.speed > TRACK.halt_speed:
            late = max(step - track.reported_distance, 0.0) / track.speed
            track.reported_distance = 0.0
            self._tell(track, "crossed", track.report.time - late)
            self.router.conclude(track, track.route.approach.id)
            self.junctions.on_crossed(track.route.approach.id)
            self._movements.on_crossed(track, track.route.approach, self._red_groups(track))
            reason = "passed"
        self.remove(track, reason)

    def _red_groups(self, track: Track) -> frozenset[int | None]:
        return frozenset(
            way.signal_group
            for way, _ in track.chances
            if is_well_into_red(self._lanes[way.lane].signal(way.signal_group), track.report.time)
        )

    def _note_standing(self, track: Track, gap: float) -> None:
        assert track.movement is not None
        time = track.report.time
        if track.halted_since is None:
            if track.speed < TRACK.halt_speed:
                track.halted_since = time
                self._tell(track, "halted", time)
        elif track.speed > TRACK.move_off_speed:
            track.halted_since = None
            self._tell(track, "moved_off", time - gap / 2)
        elif int(time) != int(time - gap) and self._lanes[track.movement.lane].watches_waiting:
            self._tell(track, "waiting", time)

    def _tell(
        self, track: Track, kind: Literal["halted", "waiting", "moved_off", "crossed"], time: float
    ) -> None:
        assert track.movement is not None
        if track.trusted:
            lane = self._lanes[track.movement.lane]
            evidence = Evidence(
                kind=kind,
                time=time,
                station_id=track.key,
                approach_id=lane.approach.id,
                lane_id=lane.id,
                groups=track.groups,
                distance=track.reported_distance,
                speed=track.speed,
                waited=track.waited,
                advised=track.advised,
            )
            lane.on_evidence(evidence, track)


def _turn_changed(track: Track) -> bool:
    return track.visited[-1][1] != (track.report.turn or "")

"""Puts tracks on approaches, and notes when they halt, move off and cross."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from state_estimation.lanes import LaneTraffic
from state_estimation.roads.graph import RoadLane, build_lanes, find_feeders, find_junctions
from state_estimation.roads.matching import Matcher
from state_estimation.roads.routing import Router
from state_estimation.timing.evidence import Evidence
from state_estimation.tracking.tracks import TRACK, Track
from v2x_messages.site import Site


@dataclass(frozen=True)
class PlacementParameters:
    # Metres beyond a lane's edge: for a track on a lane, a new one, and one that has kept missing.
    gates: tuple[float, ...] = (4.4, 3.4, 2.0)
    lane_keeping_variance: float = 1.0  # Drivers do not hold the centre line.
    overshoot: float = 0.3  # Metres past the line that count as on it,
    overshoot_sigmas: float = 2.5  # and this much of the position's error,
    waiting_speed: float = 4.0  # for a vehicle slower than this.
    crossing_reach: float = (
        10.0  # A track that leaves this near the line, plus its last step, has crossed it.
    )
    sudden_speed: float = 2.0  # A change this large is answered at once.
    sudden_distance: float = 8.0


PLACEMENT = PlacementParameters()


class Placer:
    def __init__(self, site: Site, lanes: Mapping[str, LaneTraffic]) -> None:
        self.road_lanes = build_lanes(site)
        self.feeders = find_feeders(site, self.road_lanes)
        self.junctions = find_junctions(self.road_lanes)
        self.router = Router()
        self._matcher = Matcher(self.road_lanes)
        self._lanes = lanes
        self._reach = site.approach_length

    def place(self, tracks: Sequence[Track], report_gaps: Sequence[float]) -> None:
        """Match tracks that have new reports, each `report_gaps` seconds after its last."""
        fixes = [
            (
                track.position.x,
                track.position.y,
                math.sqrt(track.position.variance + PLACEMENT.lane_keeping_variance),
                track.position.course,
                track.position.course_trust,
                PLACEMENT.gates[0 if track.lane else 1 if track.misses < 2 else 2],
                track.lane.index if track.lane else -1,
            )
            for track in tracks
        ]
        unmatched = set(range(len(tracks)))
        for row, index, along, course in self._matcher.match(np.array(fixes)):
            unmatched.remove(row)
            tracks[row].position.road_course = course
            self._settle(tracks[row], self.road_lanes[index], along, report_gaps[row])
        for row in sorted(unmatched):
            track = tracks[row]
            track.lane, track.misses, track.position.road_course = None, track.misses + 1, None
            self._leave(track, "off_road", report_gaps[row])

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
        track.off_reason, track.queued = reason, False

    def _settle(self, track: Track, lane: RoadLane, along: float, gap: float) -> None:
        before, old_route = track.lane, track.route
        if old_route is not None and track.speed < PLACEMENT.waiting_speed:
            # Noise must not carry a waiting vehicle over the line.
            slack = PLACEMENT.overshoot + PLACEMENT.overshoot_sigmas * math.sqrt(track.position.variance)
            stop_lane = next((other for other in lane.predecessors if other.at_stop_line), None)
            if stop_lane and along <= slack and stop_lane.routes[0].approach is old_route.approach:
                lane, along = stop_lane, stop_lane.length
            elif lane.at_stop_line and along <= lane.length + slack:
                along = min(along, lane.length)
        if lane.at_stop_line and along > lane.length + PLACEMENT.overshoot:
            track.lane = lane
            self._leave(track, "passed", gap)
            return
        track.lane, track.misses = lane, 0
        if not lane.routes:
            self._leave(track, "no_signal_ahead", gap)
            self.router.conclude(track, "")
            return

        if old_route is not None and all(way.approach is not old_route.approach for way in lane.routes):
            self._leave(track, "passed", gap)
        route = track.route
        if route is None or lane is not before or track.movement is None or self._turn_changed(track):
            route, track.route_share = self.router.choose(track)
            track.through_share = self.router.through_share(lane, route.approach.id)
        distance = max(route.offset + lane.length - along, 0.0)
        if distance > self._reach + (0 if track.route is None else PLACEMENT.sudden_distance):
            self.remove(track, "out_of_range")
            return

        movement, track.groups = self.router.movement(route, track.report.turn)
        arriving = track.route is None or track.route.approach is not route.approach
        expected = track.reported_distance - track.speed * gap
        track.route, track.reported_distance = route, distance
        if arriving:
            track.natural_arrival = track.report.time + track.free_time(distance)
            track.waited, track.advised, track.halted_since, track.slot = 0.0, False, None, None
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
        self._note_standing(track, gap)

    @staticmethod
    def _turn_changed(track: Track) -> bool:
        return bool(track.visited) and track.visited[-1][1] != (track.report.turn or "")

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
            reason = "passed"
        self.remove(track, reason)

    def _note_standing(self, track: Track, gap: float) -> None:
        time = track.report.time
        if track.halted_since is None:
            if track.speed < TRACK.halt_speed:
                track.halted_since = time
                self._tell(track, "halted", time)
        elif track.speed > TRACK.move_off_speed:
            track.halted_since = None
            self._tell(track, "moved_off", time - gap / 2)
        elif int(time) != int(time - gap):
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
                station_id=track.station_id,
                approach_id=lane.approach.id,
                lane_id=lane.id,
                groups=track.groups,
                distance=track.reported_distance,
                speed=track.speed,
                waited=track.waited,
                advised=track.advised,
            )
            lane.on_evidence(evidence, track)

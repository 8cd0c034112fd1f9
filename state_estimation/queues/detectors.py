"""Ties a site's loops to the lanes whose queues they count."""

from collections.abc import Mapping, Sequence

from state_estimation.lanes import LaneTraffic
from state_estimation.queues.estimator import Pool
from state_estimation.queues.loops import LOOP, Loop
from state_estimation.queues.rates import Rate
from state_estimation.roads.graph import RoadLane
from v2x_messages.inbound import DetectorReport
from v2x_messages.site import Site

SAME_CROSS_SECTION = 15.0  # Loops within this many metres, along the road, count different vehicles.
CROSSING_SLACK = 2.0  # Seconds between a passage at the line and the crossing of the same vehicle.


class Detectors:
    def __init__(
        self, site: Site, road_lanes: Sequence[RoadLane], lanes: Mapping[str, LaneTraffic], pool: Pool
    ) -> None:
        self._lanes, self._pool = lanes, pool
        self._known = {detector.id for detector in site.detectors}
        self.loops: dict[str, Loop] = {}
        by_id = {lane.spec.id: lane for lane in road_lanes}
        for detector in site.detectors:
            lane = by_id[detector.lane]
            route = max(lane.routes, key=lambda route: route.prior, default=None)
            if route is not None and route.prior >= LOOP.least_route_share:
                self.loops[detector.id] = Loop(lane, detector.position, route, pool.watch)
        for name, traffic in lanes.items():
            own = [loop for loop in self.loops.values() if name in loop.route.stop_lanes]
            traffic.queues.line_loop = next((loop for loop in own if loop.at_line), None)
            farthest = max((loop.distance for loop in own), default=0.0)
            section = {
                loop.lane: loop
                for loop in own
                if not loop.at_line and loop.distance > farthest - SAME_CROSS_SECTION
            }
            traffic.queues.feeders = [
                (loop, [lanes[fed].queues for fed in sorted(loop.route.stop_lanes)])
                for lane, loop in section.items()
                if not any(before in section for before in lane.predecessors)
            ]

    def on_report(self, report: DetectorReport) -> str | None:
        """Take a passage, or say why not."""
        if report.detector_id not in self._known:
            return "unknown_detector"
        loop = self.loops.get(report.detector_id)
        if loop is None:  # It lies on no approach.
            return None
        if report.time <= loop.last_passage:
            return "repeated" if report.time == loop.last_passage else "out_of_order"
        lanes = [
            self._lanes[name] for name in dict.fromkeys(way.lane for way in loop.route.approach.movements)
        ]
        nearby = [
            (track, track.distance - track.planned_speed * (report.time - lane.refreshed))
            for lane in lanes
            for track in lane.tracks
        ]
        crossed = (
            crossing.key
            for name in sorted(loop.route.stop_lanes)
            for crossing in reversed(self._lanes[name].queues.witness.crossings)
            if abs(crossing.time - report.time) <= CROSSING_SLACK
        )
        connected = loop.on_passage(report.time, report.speed, nearby, crossed)
        self._pool.share.on_passage(connected)
        for lane in lanes:
            if lane.queues.line_loop is loop and lane.queues.counts_departures:
                lane.cycle.volume += 1
        return None

    def reset(self) -> None:
        for loop in self.loops.values():
            loop.reset()

    def learned(self) -> dict[str, float]:
        return {name: round(loop.passages.count, 3) for name, loop in self.loops.items()}

    def restore(self, learned: dict[str, float]) -> None:
        for name in self.loops.keys() & learned.keys():
            self.loops[name].passages = Rate(self._pool.watch, max(float(learned[name]), 0.0))

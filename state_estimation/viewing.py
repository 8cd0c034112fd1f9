"""Copies the engine's estimates into the plain values of `view`."""

import math
from collections.abc import Iterable

from state_estimation.lanes import LaneTraffic
from state_estimation.tracking.tracks import Track
from state_estimation.traffic import Traffic
from state_estimation.view import Scene, SeenApproach, SeenLane, SeenVehicle


class SceneBuilder:
    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._layout = {
            node.id: [
                (approach.id, [lane.id for lane in traffic.lanes_of(approach)])
                for approach in node.approaches
            ]
            for node in traffic.site.intersections
        }
        self._groups = {
            node.id: {way.signal_group for each in node.approaches for way in each.movements} - {None}
            for node in traffic.site.intersections
        }
        self._onward = _onward_lanes(traffic)
        self._lanes: dict[str, SeenLane] = {}

    def outdate(self, refreshed: Iterable[LaneTraffic]) -> None:
        """Have these lanes copied afresh. Every other lane stands as it was when its slots were made."""
        for lane in refreshed:
            self._lanes.pop(lane.id, None)

    def scene(self) -> Scene:
        traffic, placer = self._traffic, self._traffic.placer
        lanes = {
            name: self._lanes.get(name) or _lane(lane, self._onward.get(name))
            for name, lane in traffic.lanes.items()
        }
        self._lanes = lanes.copy()
        intersections = {
            node: tuple(
                SeenApproach(
                    name,
                    node,
                    tuple([lanes[lane] for lane in members]),
                    placer.junctions.nearest.get(name, math.inf),
                    tuple(placer.feeders[name]),
                )
                for name, members in approaches
            )
            for node, approaches in self._layout.items()
        }
        signals = {
            node: {group: traffic.timings[node].forecast(group) for group in groups if group is not None}
            for node, groups in self._groups.items()
        }
        pool = traffic.pool
        return Scene(pool.share.connected, pool.crossed, lanes, intersections, signals, traffic.on_red.shares)


def _onward_lanes(traffic: Traffic) -> dict[str, tuple[str, float]]:
    """For each lane that leads to another signal, a lane there and its distance. Straight on is preferred."""
    links = [
        (way.turn == "straight", main.turn == "straight", -metres, way.lane, main.lane)
        for node in traffic.site.intersections
        for approach in node.approaches
        for way, metres in traffic.placer.feeders[approach.id]
        for main in approach.movements
    ]
    return {lane: (onward, -metres) for _, _, metres, lane, onward in sorted(links)}


def _lane(lane: LaneTraffic, onward: tuple[str, float] | None) -> SeenLane:
    queues, discharge = lane.queues, lane.queues.discharge
    return SeenLane(
        lane.id,
        lane.speed_limit,
        lane.movements,
        lane.movement_shares(),
        onward,
        queues.arrivals.connected.per_second() + queues.unseen_rate,
        lane.signal(lane.main_group),
        tuple([_vehicle(track) for track in lane.tracks]),
        queues.queue.length,
        queues.unseen_rate,
        *queues.counted_arrivals(),
        discharge.spacing,
        discharge.start_up,
        discharge.headway,
        lane.slots.headway,
    )


def _vehicle(track: Track) -> SeenVehicle:
    assert track.movement is not None and track.route is not None and track.lane is not None
    report = track.report
    return SeenVehicle(
        report.station_id,
        report.time,
        track.distance,
        report.speed,
        track.length,
        track.habit,
        track.queued,
        track.waited,
        track.trusted,
        report.turn,
        track.movement,
        track.chances,
        track.position.sigma,
        len(track.lane_belief.abreast),
        track.route_share,
        track.through_share,
        track.lane.at_stop_line,
        track.natural_arrival,
        track.slot,
        track.leads_to,
    )

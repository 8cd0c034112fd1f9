"""Everything known about one site, built from reports alone."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from state_estimation.lanes import LaneTraffic
from state_estimation.movements.chances import MovementEstimator
from state_estimation.platoons import Platoon, find_platoons
from state_estimation.queues.detectors import Detectors
from state_estimation.queues.estimator import Pool
from state_estimation.roads.graph import build_lanes
from state_estimation.timing.intersection import IntersectionTiming
from state_estimation.tracking.identity import predecessor
from state_estimation.tracking.placement import Placer
from state_estimation.tracking.position import Position
from state_estimation.tracking.tracks import TRACK, Track
from v2x_messages.inbound import Report, SignalReport, VehicleReport
from v2x_messages.site import Approach, Site

CLOCK_STEP = 2.0  # Time going back by more than this is a new start, not jitter.
SWEEP_PERIOD = 0.25
FLEET_NOISE_GAIN = 0.02


@dataclass(slots=True)
class Changes:
    """What one update touched."""

    lanes: list[LaneTraffic] = field(default_factory=list)  # Their tracks have fresh slots.
    unplaced: list[Track] = field(default_factory=list)  # On no approach; `off_reason` says why.
    forgotten: list[str] = field(default_factory=list)
    renamed: list[tuple[str, str]] = field(default_factory=list)  # A vehicle's old station id, and its new.


class Traffic:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.now = -math.inf
        self.tracks: dict[str, Track] = {}
        self.rejected: Counter[str] = Counter()
        self.timings = {node.id: IntersectionTiming(node) for node in site.intersections}
        self.pool = Pool()
        specs = {lane.id: lane for lane in site.lanes}
        road_lanes = build_lanes(site)
        self._movements = MovementEstimator(site, road_lanes)
        self.on_red = self._movements.on_red
        self.lanes = {
            movement.lane: LaneTraffic(
                specs[movement.lane],
                node,
                self._movements.shares[approach.id],
                self.timings[node.id],
                self.pool,
            )
            for node in site.intersections
            for approach in node.approaches
            for movement in approach.movements
        }
        for lane in self.lanes.values():
            lane.queues.beside = [other.queues for other in self.lanes_of(lane.approach) if other is not lane]
        self.placer = Placer(site, road_lanes, self.lanes, self._movements)
        self._plane = site.plane()
        self._detectors = Detectors(site, road_lanes, self.lanes, self.pool)
        self._fleet_noise = 1.0  # A new track is assumed as noisy as the others.
        self._swept = -math.inf
        self._retired: dict[str, float] = {}  # When each station id was last seen to give way to a new one.

    def update(self, reports: Iterable[Report], now: float, urgent: Iterable[str] = ()) -> Changes:
        """Take the reports, and move to `now`. The lanes of `urgent` vehicles are refreshed, due or not."""
        changes = Changes()
        if now < self.now - CLOCK_STEP:
            self._start_again(changes)
        self.now = now
        self.pool.watch.advance(now)
        moved: dict[str, float] = {}  # Seconds since each track was last placed.
        newcomers: list[VehicleReport] = []  # They wait for the others, as one may be a known vehicle.
        for report in reports:
            age = now - report.time
            if age < -TRACK.future_tolerance:
                self.rejected["future"] += 1
            elif age > TRACK.stale_after:
                self.rejected["stale"] += 1
            elif isinstance(report, VehicleReport):
                if report.station_id in self.tracks:
                    self._on_vehicle(report, moved)
                else:
                    newcomers.append(report)
            elif isinstance(report, SignalReport):
                self._on_signal(report)
            elif refusal := self._detectors.on_report(report):
                self.rejected[refusal] += 1
        for report in newcomers:
            if report.station_id in self.tracks or self._recognise(report, moved, changes):
                self._on_vehicle(report, moved)
        for timing in self.timings.values():
            timing.update(now)
        if moved:
            tracks = [self.tracks[station_id] for station_id in moved]
            for track, gap in zip(tracks, moved.values(), strict=True):
                self.placer.place(track, gap)
            changes.unplaced += [track for track in tracks if track.route is None]
            self._fleet_noise += FLEET_NOISE_GAIN * (tracks[0].position.noise - self._fleet_noise)
        if now - self._swept >= SWEEP_PERIOD:
            self._sweep(changes)
        for station_id in (*urgent, *(new for _, new in changes.renamed)):
            if (asking := self.tracks.get(station_id)) and asking.movement:
                self.lanes[asking.movement.lane].changed = True
        changes.lanes = [lane for lane in self.lanes.values() if lane.is_due(now)]
        for lane in changes.lanes:
            lane.refresh(now)
        return changes

    def lanes_of(self, approach: Approach) -> list[LaneTraffic]:
        return [self.lanes[name] for name in dict.fromkeys(movement.lane for movement in approach.movements)]

    def platoons(self, approach: Approach) -> list[Platoon]:
        return find_platoons([track for lane in self.lanes_of(approach) for track in lane.tracks])

    def learned(self) -> dict[str, Any]:
        """What is worth keeping over a restart, as JSON values. It holds no vehicle's id or position."""
        return {
            "timing": {name: timing.learned() for name, timing in self.timings.items()},
            "queues": {name: lane.queues.learned() for name, lane in self.lanes.items()},
            "pool": self.pool.learned(),
            "loops": self._detectors.learned(),
            "routes": self.placer.router.learned(),
            "junctions": self.placer.junctions.learned(),
            "movements": self._movements.learned(),
        }

    def restore(self, learned: dict[str, Any]) -> None:
        """Take back what `learned` gave, for the parts that the site still has."""
        for name in self.timings.keys() & learned["timing"].keys():
            self.timings[name].restore(learned["timing"][name])
        self.pool.restore(learned["pool"])
        self._detectors.restore(learned["loops"])
        for name in self.lanes.keys() & learned["queues"].keys():
            self.lanes[name].queues.restore(learned["queues"][name])
        self.placer.router.restore(learned["routes"])
        # Older files have neither of these.
        self.placer.junctions.restore(learned.get("junctions", {}))
        if "movements" in learned:
            self._movements.restore(learned["movements"])

    def _recognise(self, report: VehicleReport, moved: dict[str, float], changes: Changes) -> bool:
        """Give an unknown id the track that it carries on, if any. False means that the report is refused."""
        if report.station_id in self._retired:
            # Sent before the change, it was overtaken on the way. Sent after, it is another vehicle's.
            if late := report.time < self._retired[report.station_id]:
                self.rejected["out_of_order"] += 1
            return not late
        x, y = self._plane.to_xy(report.lat, report.lon)
        position = Position(x, y, report.speed, report.heading, self._fleet_noise)
        if track := predecessor(report, position, self.placer.tracks_near(position)):
            old = track.station_id
            if old in moved:
                moved[report.station_id] = moved.pop(old)
            track.take(track.report.model_copy(update={"station_id": report.station_id}))
            self.tracks[report.station_id] = self.tracks.pop(old)
            self._retired[old] = report.time
            changes.renamed.append((old, report.station_id))
        return True

    def _on_vehicle(self, report: VehicleReport, moved: dict[str, float]) -> None:
        station_id = report.station_id
        track = self.tracks.get(station_id)
        x, y = self._plane.to_xy(report.lat, report.lon)
        trusted_from = 0.0
        if track is not None:
            gap = report.time - track.report.time
            if gap <= 0:
                self.rejected["out_of_order" if gap else "repeated"] += 1
                return
            if track.follow(report, x, y):
                moved[station_id] = moved.get(station_id, 0.0) + gap
                return
            self.placer.remove(track, "off_road")
            trusted_from = report.time + TRACK.distrust
        elif len(self.tracks) >= TRACK.max_vehicles:
            self.rejected["too_many_vehicles"] += 1
            return
        position = Position(x, y, report.speed, report.heading, self._fleet_noise)
        self.tracks[station_id] = Track(report, position, trusted_from, pace=report.speed)
        moved[station_id] = 0.0

    def _on_signal(self, report: SignalReport) -> None:
        timing = self.timings.get(report.intersection_id)
        if timing is None:
            self.rejected["unknown_intersection"] += 1
        elif not timing.on_report(report):
            self.rejected["out_of_order"] += 1

    def _sweep(self, changes: Changes) -> None:
        self._swept = self.now
        self._retired = {name: at for name, at in self._retired.items() if self.now - at <= TRACK.stale_after}
        for track in [
            track for track in self.tracks.values() if self.now - track.report.time > TRACK.stale_after
        ]:
            if track.off_reason != "stale" or track.route is not None:
                self.placer.lose(track)
                changes.unplaced.append(track)
            if self.now - track.report.time > TRACK.forget_after:
                changes.forgotten.append(track.station_id)
                del self.tracks[track.station_id]

    def _start_again(self, changes: Changes) -> None:
        changes.forgotten += self.tracks
        self.tracks.clear()
        self._retired.clear()
        self._swept = -math.inf
        for timing in self.timings.values():
            timing.reset()
        self._detectors.reset()
        for lane in self.lanes.values():
            lane.reset()

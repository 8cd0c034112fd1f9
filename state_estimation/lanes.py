"""The traffic bound for one lane's stop line."""

import math
from operator import attrgetter

from state_estimation.movements.shares import Chances, TurningShares
from state_estimation.queues.estimator import Pool, QueueEstimator
from state_estimation.queues.slots import SlotPlanner
from state_estimation.risk import CycleMeter
from state_estimation.timing.end_times import OUT_OF_SERVICE
from state_estimation.timing.evidence import Evidence
from state_estimation.timing.forecast import Forecast
from state_estimation.timing.intersection import IntersectionTiming
from state_estimation.tracking.tracks import Track
from v2x_messages.outbound import LaneState
from v2x_messages.site import Intersection, Lane

NOT_SIGNALISED = Forecast("unknown", "none", reason="not_signalised")
REFRESH_PERIOD = 0.5  # Seconds between refreshes when nothing sudden has happened.
LIKELY_ROUTE = 0.5  # A vehicle less likely than this to come here holds nobody up.
_DISTANCE = attrgetter("distance")


class LaneTraffic:
    """Its vehicles in order, its queue and each vehicle's slot."""

    def __init__(
        self,
        spec: Lane,
        intersection: Intersection,
        turning: TurningShares,
        timing: IntersectionTiming,
        pool: Pool,
    ) -> None:
        self.id, self.intersection, self.timing = spec.id, intersection, timing
        self.approach, self._turning = turning.approach, turning
        self.movements = tuple(movement for movement in turning.movements if movement.lane == spec.id)
        main = min(
            self.movements, key=lambda movement: (movement.signal_group is None, movement.turn != "straight")
        )
        self.main_group = main.signal_group
        self.speed_limit = spec.speed_limit
        self.queues = QueueEstimator(pool, spec.speed_limit, main.yields)
        self.tracks: list[Track] = []  # Nearest the line first, as of the last refresh.
        self.reset()

    def reset(self) -> None:
        """Forget the present, as the clock has stepped."""
        self.tracks.clear()
        self.queues.reset()
        self.cycle = CycleMeter()
        self.changed = True
        self.refreshed = -math.inf
        self._revision = -1
        self.slots = SlotPlanner(self.queues, self.speed_limit)

    def signal(self, group: int | None) -> Forecast:
        return NOT_SIGNALISED if group is None else self.timing.forecast(group)

    def movement_shares(self) -> Chances:
        """Each of its movements' learned share of the lane's traffic."""
        return self._turning.of_lane(self.id)

    @property
    def watches_waiting(self) -> bool:
        """Whether a vehicle that is still waiting is news. It is only where no feed gives the colours."""
        return self.signal(self.main_group).source not in ("feed", "predicted")

    def is_due(self, now: float) -> bool:
        sudden = self.changed or self._revision != self.timing.revision
        return sudden or now - self.refreshed >= REFRESH_PERIOD - 1e-3

    def refresh(self, now: float) -> None:
        """Bring distances, the queue and slots up to `now`."""
        self.changed, self.refreshed, self._revision = False, now, self.timing.revision
        for track in self.tracks:
            distance = track.reported_distance - track.speed * (now - track.report.time)
            track.distance = distance if distance > 0.0 else 0.0
            track.planned_speed, track.queued = track.speed, False
        self.tracks.sort(key=_DISTANCE)
        counted = [track for track in self.tracks if track.trusted and track.route_share >= LIKELY_ROUTE]
        main = self.signal(self.main_group)
        self._estimate_queue(counted, main, now)

        self.slots.begin()
        for track in self.tracks:
            assert track.movement is not None
            group = track.movement.signal_group
            signal = main if group == self.main_group else self.signal(group)
            self.slots.assign(track, signal, now, counts=track.trusted and track.route_share >= LIKELY_ROUTE)

    def on_evidence(self, evidence: Evidence, track: Track) -> None:
        self.changed |= evidence.kind != "waiting"
        self.timing.on_evidence(evidence)
        if track.route_share >= LIKELY_ROUTE:
            self.queues.on_evidence(evidence, track, self.tracks, self.signal(self.main_group))
        self.cycle.volume += evidence.kind == "crossed" and not self.queues.counts_departures
        if evidence.kind == "crossed":
            self.slots.on_crossed(track, evidence.time)

    def state(self) -> LaneState:
        queue, cycle = self.queues.queue, self.cycle.last
        return LaneState(
            id=self.id,
            queue_length=round(queue.length, 1),
            queue_vehicles=round(queue.vehicles, 1),
            queue_sigma=round(queue.sigma, 1),
            outflow=None if cycle is None else round(cycle.volume / cycle.seconds, 3),
            shockwave_area=None if cycle is None else round(cycle.area, 3),
            expected_conflicts=None if cycle is None else round(cycle.conflicts, 2),
        )

    def _estimate_queue(self, tracks: list[Track], signal: Forecast, now: float) -> None:
        queues = self.queues
        self.cycle.advance(
            now,
            green=signal.colour == "green",
            known=signal.colour not in OUT_OF_SERVICE,
            standing_metres=queues.queue.vehicles * queues.discharge.spacing,
            unseen_rate=0.0 if queues.counts_departures else queues.unseen_rate,
        )
        queues.update(tracks, signal, now)

"""The queue behind one stop line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from state_estimation.queue_physics import LINE_GAP
from state_estimation.queues.discharge import DischargeLearner
from state_estimation.queues.loops import Loop
from state_estimation.queues.members import Members, longest_gap
from state_estimation.queues.rates import Watch
from state_estimation.queues.unseen import LaneArrivals, Share
from state_estimation.queues.witness import STOP_COLOURS, Witness, green_since
from state_estimation.timing.evidence import Evidence
from state_estimation.timing.forecast import Forecast
from state_estimation.tracking.tracks import TRACK, Track


@dataclass(frozen=True)
class QueueParameters:
    """The farthest stopped vehicle, compensated for those unseen, after Rostami-Shahrbabaki et al."""

    halt_delay: float = 3.0  # Seconds from when a vehicle would have passed a place until it stands there.
    halt_variance: float = 0.3  # Vehicles squared: even a counted one may halt a little sooner or later.
    joining_headway: float = 1.5  # Seconds between the halts of vehicles that arrive together.
    untimed_growth: float = 30.0  # With no timing, a queue is taken to grow for at most this long unseen.
    yellow_use: float = 1.0
    longest_backlog: float = 120.0  # Seconds of arrivals that greens are believed to have left behind.
    place_sigma: float = 1.0  # Metres.
    relearn_period: float = 10.0
    settled_vehicles: float = 20.0  # After this many at the site, its connected share is known.


QUEUE = QueueParameters()


@dataclass(frozen=True, slots=True)
class Queue:
    length: float = 0.0  # Metres from the stop line to the last standing vehicle's rear.
    vehicles: float = 0.0  # Those that stand.
    sigma: float = 0.0  # Standard deviation of `length`.


NO_QUEUE = Queue()


class Pool:
    """What all of a site's lanes learn together."""

    def __init__(self) -> None:
        self.watch, self.share, self.discharge = Watch(), Share(), DischargeLearner()
        self.crossed = 0

    def learned(self) -> dict[str, Any]:
        return {
            "watched": self.watch.time,
            "crossed": self.crossed,
            "share": self.share.learned(),
            "discharge": self.discharge.learned(),
        }

    def restore(self, learned: dict[str, Any]) -> None:
        self.watch.time, self.crossed = max(float(learned["watched"]), 0.0), int(learned["crossed"])
        self.share.restore(learned["share"])
        self.discharge.restore(learned["discharge"])


@dataclass(frozen=True, slots=True)
class _Anchor:
    """The last vehicle known to have joined the queue, or the stop line as the red began."""

    rear: float
    arrival: float
    halted: float


class QueueEstimator:
    def __init__(self, pool: Pool, limit: float, yields: bool) -> None:
        self._pool, self._limit = pool, limit
        self._learner = DischargeLearner(pool.discharge)
        self._members = Members(yields)
        self.arrivals = LaneArrivals(pool.share, pool.watch)
        self.witness = Witness(self.arrivals, self._learner, limit, yields)
        self.discharge = self._learner.estimate()
        self.unseen_rate = 0.0  # Unconnected vehicles a second that arrive in this lane.
        self.beside: list[QueueEstimator] = []  # The approach's other lanes.
        self.line_loop: Loop | None = None
        self.feeders: list[tuple[Loop, list[QueueEstimator]]] = []  # Loops upstream, and the lanes they feed.
        self.reset()

    def reset(self) -> None:
        """Forget the present, as the clock has stepped."""
        self.queue = NO_QUEUE
        self._members.reset()
        self.witness.reset()
        self._anchor: _Anchor | None = None
        self._red_since: float | None = None
        self._green_since: float | None = None
        self._served = 0.0  # Unseen vehicles due before this had crossed when the red began.
        self._relearned = -math.inf
        self.counts_departures = False  # A loop at the line works.
        self._counting: list[tuple[Loop, float]] = []  # Working loops upstream, and this lane's part of each.
        self._counted = (0.0, 0.0)  # The arrival times that they have seen.

    def unseen(self, since: float, until: float) -> tuple[float, float]:
        """The mean and variance of the unconnected vehicles whose natural arrival lies in this time."""
        if since == self._red_since:
            since = self._served  # The red also found those that the last green left behind.
        if until <= since or not self.unseen_rate:
            return 0.0, 0.0
        first, last = max(since, self._counted[0]), min(until, self._counted[1])
        mean = variance = self.unseen_rate * (until - since - max(last - first, 0.0))
        for loop, part in self._counting:
            count = loop.counted(since, until)
            mean, variance = mean + part * count, variance + part * (1 - part) * count
        return mean, variance

    def counted_arrivals(self) -> tuple[tuple[float, ...], float]:
        """The natural arrivals of the unconnected vehicles that loops have counted, and up to when."""
        return tuple([arrival for loop, _ in self._counting for arrival in loop.arrivals]), self._counted[1]

    def update(self, tracks: Sequence[Track], signal: Forecast, now: float) -> None:
        """Estimate the queue from the lane's trusted tracks, nearest first, and mark those in it."""
        if now - self._relearned >= QUEUE.relearn_period:
            self._relearn(now)
        if not (tracks or self.unseen_rate or self.queue.length):
            return
        queued: list[Track] = []
        if any(track.halted_since is not None for track in tracks):
            reach = max(lane.queue.length for lane in (self, *self.beside))
            settled = self._pool.crossed >= QUEUE.settled_vehicles
            gap = longest_gap(self._pool.share.connected, settled, self.discharge)
            queued = self._members.mark(tracks, reach, gap, signal, self.discharge, self.unseen_rate > 0, now)
        else:
            self._members.reset()
        self.witness.note(tracks, green_since(signal), self.discharge, now)
        if self._counting:
            self._note_counted(tracks, now)
        self.queue = self._estimate(tracks, queued, signal, now) if queued or self.unseen_rate else NO_QUEUE

    def on_evidence(
        self, evidence: Evidence, track: Track, tracks: Sequence[Track], signal: Forecast
    ) -> None:
        """Learn from a vehicle moving off or crossing."""
        if evidence.kind == "moved_off":
            self.witness.on_moved_off(track, evidence.time, tracks, signal)
        elif evidence.kind == "crossed":
            self._pool.crossed += 1
            self.witness.on_crossed(track, evidence.time, signal)

    def learned(self) -> dict[str, Any]:
        return {"arrivals": self.arrivals.learned(), "discharge": self._learner.learned()}

    def restore(self, learned: dict[str, Any]) -> None:
        """Take back what `learned` gave."""
        self.arrivals.restore(learned["arrivals"])
        self._learner.restore(learned["discharge"])
        self._relearned = -math.inf

    def _relearn(self, now: float) -> None:
        self._relearned, self.discharge = now, self._learner.estimate()
        self.witness.forget_old(now)
        self._counting = [(loop, self._part(fed, now)) for loop, fed in self.feeders if loop.works(now)]
        if len(self._counting) < len(self.feeders):
            self._counting = []
        unconnected = 1 - self._pool.share.connected
        self.counts_departures = self.line_loop is not None and self.line_loop.works(now)
        if self.line_loop is not None and self.counts_departures:
            self.unseen_rate = unconnected * self.line_loop.flow
        elif self._counting:
            self.unseen_rate = unconnected * sum(part * loop.flow for loop, part in self._counting)
        else:
            self.unseen_rate = self.arrivals.unseen_rate()

    def _part(self, fed: Sequence[QueueEstimator], now: float) -> float:
        """This lane's part of the traffic that one loop sends to these lanes."""
        by_loops = all(lane.line_loop is not None and lane.line_loop.works(now) for lane in fed)
        counts = {
            lane: 1
            + (lane.line_loop.passages if by_loops and lane.line_loop else lane.arrivals.connected).count
            for lane in fed
        }
        return counts[self] / sum(counts.values())

    def _note_counted(self, tracks: Sequence[Track], now: float) -> None:
        first, last = -math.inf, math.inf
        for loop, _ in self._counting:
            covered = self.queue.length >= loop.distance  # Then vehicles wait before they are counted.
            first = max(first, loop.first_passage + loop.travel_time)
            last = min(last, (loop.last_passage if covered else now) + loop.travel_time)
            # Those behind a connected vehicle that has yet to reach the loop are still to be counted.
            last = min([last, *(track.natural_arrival for track in tracks if track.distance > loop.distance)])
        self._counted = first, last

    def _estimate(self, tracks: Sequence[Track], queued: list[Track], signal: Forecast, now: float) -> Queue:
        discharge = self.discharge
        green = signal.colour == "green"
        front = 0.0  # How far back the discharge wave has come.
        if green and signal.since is not None:
            front = (
                max(now - signal.since - discharge.first_move, 0.0) / discharge.wave_delay * discharge.spacing
            )
        seen = queued[-1].distance + queued[-1].length if queued else 0.0
        behind, variance, tail = 0, 0.0, seen
        if self.unseen_rate:
            self._move_anchor(queued, signal, now)
            behind, variance, tail = self._behind_anchor(tracks, signal, front, now)
        if not queued and not behind:
            return Queue(sigma=math.sqrt(variance) * discharge.spacing) if variance else NO_QUEUE

        vehicles, position = float(behind), max(front, LINE_GAP)
        for track in tracks if queued else ():
            if track.queued:
                vehicles += 1 + discharge.vehicles_in(track.distance - position)
            position = max(position, track.distance + discharge.room_for(track.length))
            if track is queued[-1]:
                break
        variance = variance * discharge.spacing**2 + QUEUE.place_sigma**2
        variance += queued[-1].position.sigma ** 2 if queued else 0.0
        return Queue(max(tail, seen), vehicles, math.sqrt(variance))

    def _move_anchor(self, queued: list[Track], signal: Forecast, now: float) -> None:
        stopping = signal.colour in STOP_COLOURS
        if stopping and signal.red_since != self._red_since:
            red = signal.red_since
            self._served = 0.0 if red is None else self._served_by(red)
            self._red_since, self._anchor = red, None if red is None else _Anchor(0.0, red, red)
        self._green_since = green_since(signal)
        if queued:
            last = queued[-1]
            assert last.halted_since is not None
            self._anchor = _Anchor(last.distance + last.length, last.natural_arrival, last.halted_since)
        elif not stopping and green_since(signal) is None:
            self._anchor = None

    def _served_by(self, red: float) -> float:
        """The arrival time up to which the green that has just ended let the unseen through."""
        # A rate that is learned from queues already holds the usual overflow.
        if not self._counting or self._green_since is None or self._red_since is None:
            return red
        opened, since = self._green_since + self.discharge.start_up - self.discharge.headway, self._served
        if self.witness.crossings and (last := self.witness.crossings[-1]).time > self._green_since:
            opened, since = last.time, last.natural_arrival
        capacity = max(red + QUEUE.yellow_use - opened, 0.0) / self.discharge.headway
        demand, _ = self.unseen(since, red)
        served = since + (red - since) * capacity / demand if demand > capacity else red
        return max(served, red - QUEUE.longest_backlog)

    def _behind_anchor(
        self, tracks: Sequence[Track], signal: Forecast, front: float, now: float
    ) -> tuple[int, float, float]:
        """The median number of unseen vehicles that stand behind the anchor, its variance, and the tail."""
        anchor, discharge = self._anchor, self.discharge
        if anchor is None:
            return 0, 0.0, 0.0
        until = now - QUEUE.halt_delay + max(anchor.rear, self.queue.length) / self._limit
        if signal.colour in ("unknown", "dark", "flashing"):
            until = min(until, anchor.arrival + QUEUE.untimed_growth)
        most = (now - anchor.halted) / QUEUE.joining_headway
        for track in tracks:
            behind = track.distance > anchor.rear and track.natural_arrival > anchor.arrival
            if behind and track.halted_since is None:  # Those that follow it cannot have joined yet.
                until = min(until, track.natural_arrival)
                most = min(most, (track.distance - anchor.rear) / discharge.spacing)
                break
        mean, variance = self.unseen(anchor.arrival, until)
        # The median of a Poisson count is about a third more than its mean, rounded down.
        count = min(int(mean + 1 / 3), int(most))
        start = anchor.rear or LINE_GAP + TRACK.default_length - discharge.spacing
        tail = start + count * discharge.spacing
        if front > max(tail, 0.0) + discharge.spacing:
            self._anchor = None
        if front > max(tail - TRACK.default_length, 0.0):
            return 0, 0.0, 0.0
        standing = min(count, math.ceil((tail - front) / discharge.spacing))
        return standing, min(variance + QUEUE.halt_variance, most * most), tail if count else 0.0

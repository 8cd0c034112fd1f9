"""Learns a plan from vehicles, keeps it while they agree with it, and learns again when they do not."""

import math
from dataclasses import dataclass

from pydantic import NonNegativeInt

from state_estimation.timing.evidence import Evidence
from state_estimation.timing.forecast import Forecast
from state_estimation.timing.plan import Seconds, coming_greens
from state_estimation.timing.vehicles.cycle import Rhythm, StartPairs, find_cycle
from state_estimation.timing.vehicles.estimate import Estimate, fit_estimate
from state_estimation.timing.vehicles.observations import Groups, Layout, Observations, Sample, Stand
from state_estimation.timing.vehicles.parameters import VEHICLES
from state_estimation.timing.vehicles.watch import ChangeWatch
from v2x_messages.fields import Colour
from v2x_messages.site import Intersection

_MOST_STANDING = 2000
_LOST = 10.0  # Seconds without word of a standing vehicle.
_FITS_BETWEEN_SEARCHES = 4
_FEWEST_TO_REFIT = 8  # Greens.
_UNKNOWN = Forecast("unknown", "none", reason="timing_unknown")
_CHANGED = Forecast("unknown", "none", reason="plan_changed")


@dataclass
class VehicleMemory:
    stands: list[tuple[Groups, list[Stand]]]
    crossings: list[tuple[Groups, list[Seconds]]]
    estimate: Estimate | None
    confirmed: Seconds | None
    changed_at: Seconds | None
    proofs_owed: NonNegativeInt


@dataclass(slots=True)
class _Standing:
    groups: Groups
    stand: Stand
    moving: bool = False
    judged: bool = False


class VehicleEstimator:
    def __init__(self, intersection: Intersection) -> None:
        self.revision = 0
        self._layout = Layout(intersection)
        self._seen = Observations()
        self._estimate: Estimate | None = None
        self._watch = ChangeWatch()
        self._confirmed: float | None = None  # When a stand last agreed with the estimate.
        self._fits = 0
        self._fresh = False
        self._proofs_owed = 0
        self._forget_present()

    def reset(self) -> None:
        """The clock has stepped, so the plan may be out of step with it."""
        self._proofs_owed = VEHICLES.proofs
        self._forget_present()

    def _forget_present(self) -> None:
        self._standing: dict[str, _Standing] = {}
        self._forecasts: dict[int, tuple[float, Forecast]] = {}
        self._now = self._next_tick = self._next_fit = self._proved = -math.inf

    @property
    def _trusted(self) -> bool:
        return self._watch.changed_at is None and not self._proofs_owed

    @property
    def cycle(self) -> float | None:
        return self._estimate.rhythm.cycle if self._estimate and self._trusted else None

    def on_evidence(self, evidence: Evidence) -> None:
        groups = tuple(sorted({group for group in evidence.groups if group in self._layout.approach}))
        station, time = evidence.station_id, evidence.time
        if not groups:
            return
        if evidence.kind == "crossed":
            if station in self._standing:
                self._standing[station].groups = groups
                self._close(station)
            self._add_crossing(groups, time, evidence.advised)
            return
        standing = self._standing.get(station)
        if evidence.distance > VEHICLES.farthest_stand or (
            not standing and len(self._standing) >= _MOST_STANDING
        ):
            return
        halted = standing.stand.halted if standing else time
        stand = Stand(halted, time, max(evidence.distance, 0.0))
        judged = standing is not None and standing.judged
        self._standing[station] = _Standing(groups, stand, evidence.kind == "moved_off", judged)

    def update(self, now: float) -> None:
        previous, self._now = self._now, now
        if now < self._next_tick:
            return
        self._next_tick = now + 1.0
        if previous == -math.inf:
            self._seen.keep(now - VEHICLES.longest_memory, now + _LOST)
            if self._watch.changed_at is not None and self._watch.changed_at > now:
                self._watch = ChangeWatch(now)
        for station, standing in list(self._standing.items()):
            if now - standing.stand.moved_off > (VEHICLES.creep if standing.moving else _LOST):
                self._close(station)
            elif not standing.judged:
                self._judge_early(standing)
        stale = self._confirmed is not None and not -_LOST < now - self._confirmed < VEHICLES.unconfirmed_life
        if stale and self.cycle is not None:
            self._proofs_owed = VEHICLES.proofs
            self._changed()
        if self._fresh and now >= self._next_fit:
            self._refit(now)

    def forecast(self, group: int) -> Forecast:
        until, forecast = self._forecasts.get(group, (-math.inf, _UNKNOWN))
        if self._now < until:
            return forecast
        if self._estimate is None or group not in self._estimate.greens or self._now == -math.inf:
            return _UNKNOWN
        if not self._trusted:
            return _UNKNOWN if self._watch.changed_at is None else _CHANGED
        planned, cycle, now = self._estimate.greens[group], self._estimate.rhythm.cycle, self._now
        greens = coming_greens(planned, cycle, now, 1.0)
        red_since = now - min((now - green.end) % cycle for green in planned)
        colour: Colour
        if greens[0].start <= now:
            colour, since, until = "green", greens[0].start, greens[0].end or now
        elif now < red_since + VEHICLES.yellow:
            colour, since, until = "yellow", red_since, red_since + VEHICLES.yellow
        else:
            colour, since, until = "red", red_since + VEHICLES.yellow, greens[0].start
        forecast = Forecast(colour, "estimated", greens, "", since, red_since)
        self._forecasts[group] = until, forecast
        return forecast

    def learned(self) -> VehicleMemory:
        return VehicleMemory(
            [(groups, list(stands)) for groups, stands in self._seen.stands.items()],
            [(groups, list(times)) for groups, times in self._seen.crossings.items()],
            self._estimate,
            self._confirmed,
            self._watch.changed_at,
            self._proofs_owed,
        )

    def restore(self, memory: VehicleMemory) -> None:
        """Take back what `learned` gave. Call it on a new estimator."""
        for groups, _ in (*memory.stands, *memory.crossings):
            if not groups or not self._layout.approach.keys() >= set(groups):
                raise ValueError("it names a signal group that the site lacks")
        for groups, stands in memory.stands:
            for stand in stands:
                self._seen.add_stand(groups, stand)
        for groups, times in memory.crossings:
            for time in times:
                self._seen.add_crossing(groups, time)
        self._estimate, self._confirmed = memory.estimate, memory.confirmed
        self._watch, self._proofs_owed = ChangeWatch(memory.changed_at), memory.proofs_owed

    def _add_crossing(self, groups: Groups, time: float, advised: bool) -> None:
        self._seen.add_crossing(groups, time)
        self._fresh = True
        if self._estimate and self._estimate.covers(groups):
            missed = self._estimate.crossed_on_red(groups, time)
            if missed or not advised:  # A vehicle that we sent into the green is no witness for it.
                usually = max(self._estimate.odd_crossings[group] for group in groups)
                self._weigh(groups, time, missed, usually, VEHICLES.crossings_missed_after_change)

    def _judge_early(self, standing: _Standing) -> None:
        """A vehicle held on a promised green is a miss already, and the red may have long to run."""
        estimate, groups = self._estimate, standing.groups
        if estimate and estimate.covers(groups) and estimate.stood_on_green(groups, standing.stand):
            standing.judged = True
            self._weigh_stand(estimate, standing, missed=True)

    def _close(self, station: str) -> None:
        standing = self._standing.pop(station)
        stand, estimate = standing.stand, self._estimate
        if not standing.moving or stand.moved_off - stand.halted < VEHICLES.shortest_stand:
            return
        self._seen.add_stand(standing.groups, stand)
        self._fresh = True
        if estimate and estimate.covers(standing.groups) and not standing.judged:
            self._weigh_stand(estimate, standing, not estimate.explains(standing.groups, stand))

    def _weigh_stand(self, estimate: Estimate, standing: _Standing, missed: bool) -> None:
        usually = max(estimate.odd_stands[group] for group in standing.groups)
        time = standing.stand.moved_off
        if self._proofs_owed and (missed or time - self._proved > VEHICLES.burst):
            self._proofs_owed = min(self._proofs_owed + (1 if missed else -1), 2 * VEHICLES.proofs)
            self._proved = time
            self._changed()
        self._weigh(standing.groups, time, missed, usually, VEHICLES.stands_missed_after_change)

    def _weigh(self, groups: Groups, time: float, missed: bool, usually: float, after_change: float) -> None:
        trusted = self._watch.changed_at is None
        self._watch.weigh(self._layout.approach[groups[0]], time, missed, usually, after_change)
        if not missed:
            self._confirmed = time
        if trusted != (self._watch.changed_at is None):
            self._next_fit = -math.inf
            self._changed()

    def _changed(self) -> None:
        self._forecasts.clear()
        self.revision += 1

    def _refit(self, now: float) -> None:
        self._fresh = False
        self._fits += 1
        self._next_fit = now + VEHICLES.refit
        self._seen.keep(now - VEHICLES.longest_memory, math.inf)
        if self._estimate is None or self._watch.changed_at is not None:
            self._learn_afresh(now)
            return
        samples = self._seen.samples(self._layout, -math.inf)
        if not samples or (pairs := StartPairs(samples, self._layout)).greens_seen < _FEWEST_TO_REFIT:
            return
        rhythm = pairs.refined(self._estimate.rhythm)
        if pairs.support(rhythm) < VEHICLES.least_support_each / 2 * pairs.greens_seen:
            self._estimate = None  # It was chance: the signal keeps no cycle.
            self._changed()
            return
        if self._fits % _FITS_BETWEEN_SEARCHES == 0:  # Few starts can mistake a half for the cycle.
            found = find_cycle(pairs)
            rhythm = found if found and abs(found.cycle - rhythm.cycle) > 1 else rhythm
        self._plan_next_fit(pairs, now)
        self._adopt(samples, rhythm, now)

    def _learn_afresh(self, now: float) -> None:
        changed_at = -math.inf if self._watch.changed_at is None else self._watch.changed_at
        for since in sorted({max(now - span, changed_at) for span in VEHICLES.search_spans}):
            samples = self._seen.samples(self._layout, since)
            if not samples:
                return
            pairs = StartPairs(samples, self._layout)
            if rhythm := find_cycle(pairs):
                self._seen.keep(since, math.inf)
                self._watch, self._confirmed, self._proved = ChangeWatch(), now, now
                clear = pairs.support(rhythm) >= VEHICLES.clear_support_each * pairs.greens_seen
                self._proofs_owed = VEHICLES.proofs_when_clear if clear else VEHICLES.proofs
                self._next_fit = now + VEHICLES.refit
                self._adopt(samples, rhythm, now)
                return
            self._plan_next_fit(pairs, now)

    def _plan_next_fit(self, pairs: StartPairs, now: float) -> None:
        wait = min(VEHICLES.refit_per_green * pairs.greens_seen, VEHICLES.settled_refit)
        self._next_fit = now + max(wait, VEHICLES.refit)

    def _adopt(self, samples: dict[Groups, Sample], rhythm: Rhythm, now: float) -> None:
        self._estimate = fit_estimate(samples, self._layout, rhythm, now)
        self._changed()

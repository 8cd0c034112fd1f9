"""Learns a plan from vehicles, keeps it while they agree with it, and learns again when they do not."""

import math
from dataclasses import dataclass
from statistics import fmean

from pydantic import NonNegativeInt

from state_estimation.timing.evidence import Evidence
from state_estimation.timing.forecast import Forecast
from state_estimation.timing.plan import Seconds
from state_estimation.timing.vehicles.cycle import StartPairs, find_cycle
from state_estimation.timing.vehicles.fitted_plan import Estimate, fit_estimate
from state_estimation.timing.vehicles.observations import Groups, Layout, Observations, Stand
from state_estimation.timing.vehicles.parameters import VEHICLES
from state_estimation.timing.vehicles.trial import Trial
from state_estimation.timing.vehicles.watch import WHOLE, ChangeWatch
from v2x_messages.site import Intersection

_MOST_STANDING = 2000
_LOST = 10.0  # Seconds without word of a standing vehicle.
_FITS_BETWEEN_SEARCHES = 3
_FEWEST_TO_REFIT = 6  # Greens.
_UNKNOWN = Forecast("unknown", "none", reason="timing_unknown")
_CHANGED = Forecast("unknown", "none", reason="plan_changed")


@dataclass
class VehicleMemory:
    stands: list[tuple[Groups, list[Stand]]]
    crossings: list[tuple[Groups, list[Seconds]]]
    # The estimate, when it was confirmed, the proofs it owes, and when it may have changed.
    trial: tuple[Estimate, Seconds, NonNegativeInt, Seconds | None] | None


@dataclass(slots=True)
class _Standing:
    groups: Groups
    stand: Stand
    moving: bool
    judged: bool


class VehicleEstimator:
    def __init__(self, intersection: Intersection) -> None:
        self.revision = 0
        self._layout = Layout(intersection)
        self._seen = Observations()
        self._trial: Trial | None = None
        self._fits = self._verdicts = 0
        self._fresh = False
        self._standing: dict[str, _Standing] = {}
        self._forecasts: dict[int, tuple[float, Forecast]] = {}  # Each with the time until which it holds.
        self._now = self._next_tick = self._next_fit = -math.inf

    def reset(self) -> None:
        """The clock has stepped, so the plan may be out of step with it."""
        if self._trial:
            self._trial.owe(VEHICLES.proofs)
        self._standing.clear()
        self._now = self._next_tick = self._next_fit = -math.inf
        self._changed()

    @property
    def cycle(self) -> float | None:
        if self._trial is None or WHOLE in self._trial.watch.alarms:
            return None
        return round(self._trial.estimate.rhythm.cycle, 2)

    def on_evidence(self, evidence: Evidence) -> None:
        groups = tuple(sorted({group for group in evidence.groups if group in self._layout.approach}))
        station, time = evidence.station_id, evidence.time
        standing = self._standing.get(station)
        if not groups:
            return
        if evidence.kind == "crossed":
            if standing:
                standing.groups = groups  # It is surest now which way it went.
                self._close(station)
            trial = self._trial
            if trial:
                trial.on_crossing(groups, time, evidence.advised)
            # Echoes would crowd out the crossings that showed how long the green is.
            if not (evidence.advised and trial and trial.estimate.foresaw(groups, time)):
                self._seen.add_crossing(groups, time)
                self._fresh = True
        elif evidence.distance <= VEHICLES.farthest_stand and (
            standing or len(self._standing) < _MOST_STANDING
        ):
            # One that halts again before `creep` is over has only closed a gap, and its stand goes on.
            stand = Stand(standing.stand.halted if standing else time, time, max(evidence.distance, 0.0))
            judged = standing is not None and standing.judged
            self._standing[station] = _Standing(groups, stand, evidence.kind == "moved_off", judged)

    def update(self, now: float) -> None:
        if self._now == -math.inf:
            self._seen.keep(now - VEHICLES.longest_memory, now + _LOST)
        self._now = now
        if now >= self._next_tick:
            self._next_tick = now + 0.99
            self._tick(now)
        if self._trial and self._trial.verdicts != self._verdicts:
            self._verdicts = self._trial.verdicts
            self._next_fit = min(self._next_fit, now + VEHICLES.refit)
            self._changed()

    def forecast(self, group: int) -> Forecast:
        until, forecast = self._forecasts.get(group, (-math.inf, _UNKNOWN))
        if self._now < until:
            return forecast
        trial = self._trial
        if trial is None or group not in trial.estimate.greens or self._now == -math.inf:
            return _UNKNOWN
        if trial.watch.doubts(self._layout.approach[group]):
            return _CHANGED
        confidence = VEHICLES.unproven_confidence if trial.proofs_owed else 1.0
        self._forecasts[group] = trial.estimate.forecast(group, self._now, confidence)
        return self._forecasts[group][1]

    def learned(self) -> VehicleMemory:
        trial = self._trial
        return VehicleMemory(
            [(groups, list(stands)) for groups, stands in self._seen.stands.items()],
            [(groups, list(times)) for groups, times in self._seen.crossings.items()],
            (trial.estimate, trial.confirmed, trial.proofs_owed, trial.watch.changed_at) if trial else None,
        )

    def restore(self, memory: VehicleMemory) -> None:
        """Take back what `learned` gave. Call it on a new estimator."""
        named = [groups for groups, _ in (*memory.stands, *memory.crossings)]
        if memory.trial:
            estimate = memory.trial[0]
            named += [(group,) if estimate.is_whole(group) else () for group in estimate.greens]
            self._trial = Trial(estimate, self._layout, *memory.trial[1:])
        if not all(groups and self._layout.approach.keys() >= set(groups) for groups in named):
            raise ValueError("its signal groups are not the site's")
        for groups, stands in memory.stands:
            for stand in stands:
                self._seen.add_stand(groups, stand)
        for groups, times in memory.crossings:
            for time in times:
                self._seen.add_crossing(groups, time)

    def _changed(self) -> None:
        self._forecasts.clear()
        self.revision += 1

    def _tick(self, now: float) -> None:
        trial = self._trial
        for station, standing in list(self._standing.items()):
            if now - standing.stand.moved_off > (VEHICLES.creep if standing.moving else _LOST):
                self._close(station)
            elif trial and not standing.judged and trial.is_held(standing.groups, standing.stand):
                standing.judged = True  # Now, as the red may have long to run.
                trial.on_stand(standing.groups, standing.stand)
        if trial:
            trial.age(now)
        if self._fresh and now >= self._next_fit:
            self._fresh, self._next_fit = False, now + VEHICLES.refit
            self._seen.keep(now - VEHICLES.longest_memory, math.inf)
            changed_at = trial.watch.changed_at if trial else -math.inf
            if changed_at is None and trial:
                self._refit(trial, now)
            elif changed_at is not None and not (trial and self._mend(trial, changed_at, now)):
                self._learn_afresh(changed_at, now)

    def _close(self, station: str) -> None:
        standing = self._standing.pop(station)
        stand = standing.stand
        if standing.moving and stand.moved_off - stand.halted >= VEHICLES.shortest_stand:
            self._seen.add_stand(standing.groups, stand)
            self._fresh = True
            if self._trial and not standing.judged:
                self._trial.on_stand(standing.groups, stand)

    def _mend(self, trial: Trial, changed_at: float, now: float) -> bool:
        """If most queues still start on time, the cycle holds: forget only what may have changed."""
        estimate = trial.estimate
        on_time: dict[str, list[bool]] = {}
        for groups, stands in self._seen.stands.items():
            if estimate.covers(groups) and not self._layout.yields(groups):
                on_time.setdefault(self._layout.approach[groups[0]], []).extend(
                    estimate.starts_on_time(groups, stand)
                    for stand in stands
                    if stand.moved_off >= changed_at
                )
        verdicts = [verdict for approach in on_time.values() for verdict in approach]
        waited = now - changed_at >= VEHICLES.mend_cycles * estimate.rhythm.cycle
        if not waited or len(verdicts) < VEHICLES.mend_stands or fmean(verdicts) < VEHICLES.mend_share:
            return False
        for groups in {*self._seen.stands, *self._seen.crossings}:
            approach = self._layout.approach[groups[0]]
            moved = fmean(on_time.get(approach) or [True]) < 0.5
            if moved or ("end", approach) in trial.watch.alarms:
                self._seen.forget(groups, changed_at, stands_too=moved)
        samples = self._seen.samples(self._layout, -math.inf)
        trial.estimate = fit_estimate(samples, self._layout, estimate.rhythm, now)
        trial.watch = ChangeWatch()
        self._changed()
        return True

    def _learn_afresh(self, changed_at: float, now: float) -> None:
        for since in sorted({max(now - span, changed_at) for span in VEHICLES.search_spans}):
            if not (samples := self._seen.samples(self._layout, since)):
                return
            pairs = StartPairs(samples, self._layout)
            if rhythm := find_cycle(pairs):
                self._seen.keep(since, math.inf)
                clear = pairs.support(rhythm) >= VEHICLES.clear_support_each * pairs.greens_seen
                proofs = VEHICLES.proofs_when_clear if clear else VEHICLES.proofs
                estimate = fit_estimate(samples, self._layout, rhythm, now)
                self._trial = Trial(estimate, self._layout, now, proofs, None)
                self._next_fit = now + VEHICLES.refit
                self._changed()
                return
            self._plan_next_fit(pairs, now)

    def _refit(self, trial: Trial, now: float) -> None:
        samples = self._seen.samples(self._layout, -math.inf)
        if not samples or (pairs := StartPairs(samples, self._layout)).greens_seen < _FEWEST_TO_REFIT:
            return
        self._fits += 1
        self._plan_next_fit(pairs, now)
        rhythm = pairs.refined(trial.estimate.rhythm)
        if pairs.support(rhythm) < VEHICLES.least_support_each / 2 * pairs.greens_seen:
            self._trial = None  # It was chance: the signal keeps no cycle.
        else:
            if self._fits % _FITS_BETWEEN_SEARCHES == 0:  # Few starts can mistake a half for the cycle.
                found = find_cycle(pairs)
                rhythm = found if found and abs(found.cycle - rhythm.cycle) > 1 else rhythm
            trial.estimate = fit_estimate(samples, self._layout, rhythm, now)
        self._changed()

    def _plan_next_fit(self, pairs: StartPairs, now: float) -> None:
        wait = min(VEHICLES.refit_per_green * pairs.greens_seen, VEHICLES.settled_refit)
        self._next_fit = now + max(wait, VEHICLES.refit)

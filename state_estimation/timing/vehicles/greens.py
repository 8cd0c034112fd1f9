"""Each group's greens within a known cycle, as distributions over their starts and ends.

Few vehicles use any one group. So each group leans on those beside and opposite it, as far as its own
vehicles agree with theirs.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from state_estimation.timing.plan import Floats, PlannedGreen, wrap
from state_estimation.timing.vehicles.cycle import Rhythm
from state_estimation.timing.vehicles.observations import Groups, Layout, Sample, start_sigma, start_variance
from state_estimation.timing.vehicles.parameters import VEHICLES

_STEP = 0.5
_SAME_START = 3.0
_SHORTEST_GREEN = 4.0
_SHORTEST_RED = 6.0
_LONG_GAP = 15.0
_MOST_GREENS = 3


class _Start(NamedTuple):
    time: float
    sigma: float
    certainty: float


class _Kin(NamedTuple):
    """Other vehicles than a group's own, and the chance that their signal switches with it."""

    likeness: float
    streams: tuple[Groups, ...]


class GreenFit:
    def __init__(self, samples: dict[Groups, Sample], layout: Layout, rhythm: Rhythm, now: float) -> None:
        self._samples, self._layout, self._rhythm, self._now = samples, layout, rhythm, now
        self._cycle = rhythm.cycle
        self._grid = now + np.linspace(0, self._cycle, round(self._cycle / _STEP), endpoint=False)
        self._start_fits = {groups: self._start_fit(sample) for groups, sample in samples.items()}
        self._joined: dict[tuple[Groups, ...], Sample] = {}
        self._starts: dict[tuple[Groups, ...], list[_Start]] = {}

    def greens(self, group: int) -> list[PlannedGreen]:
        own = tuple(groups for groups in self._samples if group in groups)
        kin = self._kin(group)
        if not own:  # Nothing can speak against a guess, so only the same lane is trusted.
            kin = [k for k in kin if k.likeness == VEHICLES.like_lane]
        starts = self._find_starts(own, kin)
        greens = []
        for start in starts:
            span = min((other.time - start.time) % self._cycle or self._cycle for other in starts)
            lengths = np.arange(_SHORTEST_GREEN, max(span - _SHORTEST_RED, _SHORTEST_GREEN) + _STEP, _STEP)
            alike = [k._replace(streams=self._ending_alike(group, k.streams)) for k in kin]
            together = [k for k in alike if k.streams and self._start_together(k.streams, start)]
            chances = _lean(own, together, partial(self._end_fit, start=start.time, lengths=lengths))
            # The promise goes no further than vehicles have been seen to cross, however late the first stand.
            wary = _normalised(np.log(chances) - lengths / VEHICLES.end_wariness)
            sure_end = start.time + _quantile(lengths, wary, VEHICLES.end_risk) - VEHICLES.end_margin
            end = start.time + _quantile(lengths, wary, 0.5)
            latest_end = start.time + _quantile(lengths, chances, 1 - VEHICLES.end_risk)
            margin = VEHICLES.start_margin + 1.65 * start.sigma
            confidence = VEHICLES.most_confidence * start.certainty
            greens.append(
                PlannedGreen(
                    start.time,
                    end,
                    start.time + margin,
                    sure_end,
                    confidence,
                    start.time - margin,
                    latest_end,
                )
            )
        return greens

    def _kin(self, group: int) -> list[_Kin]:
        layout = self._layout
        sets: dict[tuple[float, str], list[Groups]] = {}
        for groups in self._samples:
            approach = layout.approach[groups[0]]
            if group in groups:
                continue
            if any(layout.lanes[other] & layout.lanes[group] for other in groups):
                likeness = VEHICLES.like_lane
            else:
                same = approach == layout.approach[group]
                likeness = VEHICLES.like_approach if same else VEHICLES.like_opposite
            sets.setdefault((likeness, approach), []).append(groups)
        return [_Kin(likeness, tuple(streams)) for (likeness, _), streams in sets.items()]

    def _ending_alike(self, group: int, streams: tuple[Groups, ...]) -> tuple[Groups, ...]:
        return tuple(groups for groups in streams if self._layout.may_end_like(group, groups))

    def _sample(self, streams: tuple[Groups, ...]) -> Sample:
        if streams not in self._joined:
            self._joined[streams] = Sample.joined(self._samples[groups] for groups in streams)
        return self._joined[streams]

    def _sigmas(self, sample: Sample) -> Floats:
        age = np.maximum(self._now - sample.moved_off, 0)
        return np.asarray(np.sqrt(start_variance(sample.distance, age)))

    def _start_fit(self, sample: Sample) -> Floats:
        """The log-likelihood of each start of green: queues move off then, and none crosses just before."""
        sigma = self._sigmas(sample)[:, None]
        offset = wrap(sample.starts(self._rhythm.pace)[:, None] - self._grid, self._cycle)
        odds = (1 / sample.stray - 1)[:, None] * self._cycle / (sigma * math.sqrt(2 * math.pi))
        early = np.abs(wrap(sample.crossed[:, None] + 3.5 - self._grid, self._cycle)) < 2.5
        fit = np.log1p(odds * np.exp(-0.5 * (offset / sigma) ** 2)).sum(axis=0)
        return np.asarray(fit + early.sum(axis=0) * math.log(VEHICLES.stray_crossings))

    def _pooled_start_fit(self, streams: Iterable[Groups]) -> Floats:
        return sum((self._start_fits[groups] for groups in streams), np.zeros(len(self._grid)))

    def _find_starts(self, own: tuple[Groups, ...], kin: list[_Kin]) -> list[_Start]:
        fit = self._pooled_start_fit(own)
        chances = _lean(own, kin, self._pooled_start_fit)
        peaks = [float(self._grid[np.argmax(chances)])]
        free = np.ones(len(self._grid), dtype=bool)
        while own and len(peaks) < _MOST_GREENS:
            free &= np.abs(wrap(self._grid - peaks[-1], self._cycle)) > _SHORTEST_GREEN + _SHORTEST_RED + 2
            peak = float(self._grid[np.argmax(np.where(free, fit, -np.inf))])
            if not free.any() or not self._is_another_start(self._sample(own), peak, peaks):
                break
            peaks.append(peak)
        # Each peak is weighed against the part of the cycle that is nearer to it than to the others.
        offsets = wrap(self._grid - np.array(peaks)[:, None], self._cycle)
        starts = []
        for index, (peak, offset) in enumerate(zip(peaks, offsets, strict=True)):
            region = np.abs(offsets).argmin(axis=0) == index
            share = chances * region if index == 0 else _normalised(np.where(region, fit, -np.inf))
            near = share * (np.abs(offset) <= _SAME_START)
            certainty = min(float(near.sum() / share.sum()), 1.0)
            if certainty >= VEHICLES.least_start_certainty and self._recurs(own, kin, peak):
                mean = float(near @ offset / near.sum())
                spread = math.sqrt(near @ (offset - mean) ** 2 / near.sum())
                starts.append(_Start(peak + mean, math.hypot(spread, self._slip(own)), certainty))
        return starts

    def _recurs(self, own: tuple[Groups, ...], kin: list[_Kin], peak: float) -> bool:
        """One blockage can stop several vehicles, so a start must have been seen in more than one cycle."""
        cycles: set[float] = set()
        for groups in (*own, *(groups for k in kin for groups in k.streams)):
            offsets = self._samples[groups].starts(self._rhythm.pace) - peak
            near = offsets[np.abs(wrap(offsets, self._cycle)) <= _SAME_START]
            cycles.update(np.rint(near / self._cycle).tolist())
            if len(cycles) > 1:
                return True
        return False

    def _slip(self, streams: tuple[Groups, ...]) -> float:
        """How far an error in the cycle has carried the start since it was seen."""
        seen = self._sample(streams or tuple(self._samples)).moved_off
        age = self._now - float(seen.mean()) if len(seen) else 0.0
        return self._rhythm.cycle_sigma * (age + VEHICLES.settled_refit) / self._cycle

    def _is_another_start(self, sample: Sample, peak: float, known: list[float]) -> bool:
        starts, gate = sample.starts(self._rhythm.pace), 2 * self._sigmas(sample)
        unexplained = (np.abs(wrap(starts - np.array(known)[:, None], self._cycle)) > 1.5 * gate).all(axis=0)
        near = unexplained & (np.abs(wrap(starts - peak, self._cycle)) <= gate)
        cycles = len(np.unique(np.rint((starts[near] - peak) / self._cycle)))
        early = np.abs(wrap(sample.crossed + 3.5 - peak, self._cycle)) < 2.5
        served = (sample.crossed - peak) % self._cycle < VEHICLES.burst
        often = cycles >= 3 and near.sum() >= 0.4 * unexplained.sum()
        return bool(often and early.sum() <= cycles // 8 and served.sum() >= cycles / 2)

    def _start_together(self, streams: tuple[Groups, ...], start: _Start) -> bool:
        if streams not in self._starts:
            self._starts[streams] = self._find_starts(streams, [])
        return any(abs(wrap(s.time - start.time, self._cycle)) <= _SAME_START for s in self._starts[streams])

    def _end_fit(self, streams: tuple[Groups, ...], start: float, lengths: Floats) -> Floats:
        """The log-likelihood of each length of green: crossings come before its end, and stands after."""
        if not streams:
            return np.zeros(len(lengths))
        sample, pace = self._sample(streams), self._rhythm.pace
        reds = (sample.reds(pace) - start) % self._cycle
        # A stand that ends before the next green can have begun was not for the red.
        held = reds + sample.starts(pace) - sample.reds(pace) >= lengths[-1]
        held &= sample.starts(pace) > sample.reds(pace)
        reds, halted, stray = reds[held], sample.halted[held], sample.stray[held, None]
        passes = (sample.crossed - start + 2) % self._cycle - 2
        last = min(lengths[-1] + _SHORTEST_RED - 2, _first_break(passes, reds))
        current = ~_overtaken(passes, sample.crossed, reds, halted) & (passes < last)
        in_time = _rise((lengths + VEHICLES.yellow - 0.5 - passes[current, None]) / 0.5)
        after = _rise((reds[:, None] - lengths) / start_sigma(sample.distance[held, None]))
        fit = np.log(VEHICLES.stray_crossings + in_time).sum(axis=0) + np.log(stray + after).sum(axis=0)
        return np.asarray(fit)


def _first_break(passes: Floats, reds: Floats) -> float:
    """The first long gap in the crossings in which vehicles halted. Later ones had another green."""
    order = np.sort(passes)
    for gap in np.flatnonzero(np.diff(order) > _LONG_GAP):
        if ((reds > order[gap] - VEHICLES.yellow) & (reds < order[gap + 1] - _SHORTEST_RED)).sum() >= 2:
            return float(order[gap + 1])
    return math.inf


def _overtaken(passes: Floats, crossed: Floats, reds: Floats, halted: Floats) -> np.ndarray:
    """The crossings of a green that has been shortened: only stands have been seen at that point since."""
    later_stands = ((halted > crossed[:, None]) & (reds < passes[:, None] - VEHICLES.yellow)).sum(axis=1)
    later_passes = ((crossed > crossed[:, None]) & (passes > passes[:, None] - VEHICLES.yellow)).sum(axis=1)
    return np.asarray(later_stands >= 2 + later_passes)


def _lean(own: tuple[Groups, ...], kin: list[_Kin], fit: Callable[[tuple[Groups, ...]], Floats]) -> Floats:
    """The distribution by a group's own vehicles, with a prior made of its kin's."""
    own_fit = fit(own)
    prior = np.full(len(own_fit), 1 / len(own_fit))
    for likeness in sorted({k.likeness for k in kin}):
        # Nearer kin come later, and lean on the farther in their turn.
        theirs = [_normalised(fit(k.streams) + np.log(prior)) for k in kin if k.likeness == likeness]
        prior = likeness * np.mean(theirs, axis=0) + (1 - likeness) * prior
    return _normalised(own_fit + np.log(prior))


def _normalised(log_likelihood: Floats) -> Floats:
    chances = np.exp(np.maximum(log_likelihood - log_likelihood.max(), -200))
    return np.asarray(chances / chances.sum())


def _quantile(values: Floats, chances: Floats, level: float) -> float:
    return float(values[np.searchsorted(chances.cumsum(), level)])


def _rise(value: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(value / 2))

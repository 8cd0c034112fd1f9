"""How standing queues move off, learned from the connected vehicles in them."""

import math
from dataclasses import dataclass

from state_estimation.queue_physics import ASSUMED, Discharge


@dataclass(frozen=True)
class LearningParameters:
    """The prior weights are in vehicles. Errors beyond `outlier` are clipped, after Huber (1964)."""

    memory: float = 0.99  # What is kept at each new vehicle.
    prior_weight: float = 3.0
    prior_place: float = 4.0  # The prior's slope counts like vehicles this far back.
    step_weight: float = 4.0  # Of a headway between two vehicles, in places squared.
    outlier: float = 1.5  # Seconds,
    outlier_per_place: float = 0.25  # and more for each vehicle ahead.
    blocked: float = 2.5  # A vehicle this many times later still was blocked, and is left out.
    adjacent: float = 1.45  # Vehicles within this many spacings, or headways, have none between them.
    pair_variance: float = 2.0  # A pair's distance counts half when its error has this variance, m².
    spacing: tuple[float, float] = (4.5, 11.0)
    wave_delay: tuple[float, float] = (0.5, 2.5)
    headway: tuple[float, float] = (1.2, 4.0)
    first_vehicle: tuple[float, float] = (0.0, 8.0)


LEARNING = LearningParameters()
Line = tuple[float, float]  # Seconds after green for the first vehicle, and more for each one ahead.


def _within(value: float, bounds: tuple[float, float]) -> float:
    return min(max(value, bounds[0]), bounds[1])


class _LineFit:
    """Time against place in the queue, by least squares drawn toward a prior line."""

    def __init__(self, sums: list[float]) -> None:
        self.sums = sums

    def add(self, place: float, time: float, expected: Line) -> None:
        guess = expected[0] + expected[1] * place
        limit = LEARNING.outlier + LEARNING.outlier_per_place * place
        if time > guess + LEARNING.blocked * limit:
            return
        time = _within(time, (guess - limit, guess + limit))
        weight = (LEARNING.outlier + LEARNING.outlier_per_place * LEARNING.prior_place) ** 2 / limit**2
        terms = (1.0, place, place * place, time, place * time)
        self.sums = [LEARNING.memory * old + weight * new for old, new in zip(self.sums, terms, strict=True)]

    def add_step(self, time: float) -> None:
        """The time from one place to the next, which tells of the slope alone."""
        terms = (0.0, 0.0, LEARNING.step_weight, 0.0, LEARNING.step_weight * time)
        self.sums = [LEARNING.memory * old + new for old, new in zip(self.sums, terms, strict=True)]

    def solve(self, prior: Line, slopes: tuple[float, float]) -> Line:
        count, x, xx, y, xy = self.sums
        firmness = LEARNING.prior_weight * LEARNING.prior_place**2
        count, y = count + LEARNING.prior_weight, y + LEARNING.prior_weight * prior[0]
        xx, xy = xx + firmness, xy + firmness * prior[1]
        slope = _within((count * xy - x * y) / (count * xx - x * x), slopes)
        return _within((y - slope * x) / count, LEARNING.first_vehicle), slope


class DischargeLearner:
    """One lane's discharge, which starts from the site's; or the site's, which starts from `ASSUMED`."""

    SIZE = 12

    def __init__(self, site: DischargeLearner | None = None) -> None:
        self._site = site
        self._pairs = self._metres = 0.0
        self._moves, self._crossings = _LineFit([0.0] * 5), _LineFit([0.0] * 5)
        self._estimate = ASSUMED
        self._prior: Discharge | None = None  # The one that `_estimate` rests on, unless that is out of date.

    def estimate(self) -> Discharge:
        prior = self._site.estimate() if self._site else ASSUMED
        if prior is not self._prior:
            weight = LEARNING.prior_weight
            spacing = (self._metres + weight * prior.spacing) / (self._pairs + weight)
            first, delay = self._moves.solve((prior.first_move, prior.wave_delay), LEARNING.wave_delay)
            start_up, headway = self._crossings.solve((prior.start_up, prior.headway), LEARNING.headway)
            self._estimate = Discharge(
                _within(spacing, LEARNING.spacing), min(delay, headway), headway, start_up, first
            )
            self._prior = prior
        return self._estimate

    def on_pair(self, metres: float, variance: float) -> None:
        """Two connected cars stood this far apart, front to front, as far as their positions tell."""
        if LEARNING.spacing[0] <= metres < LEARNING.adjacent * self.estimate().spacing:
            # Rough positions cannot tell neighbours from cars with one between, and would stretch the mean.
            weight = 1 / (1 + (variance / LEARNING.pair_variance) ** 2)
            kept = LEARNING.memory**weight
            self._pairs = kept * self._pairs + weight
            self._metres = kept * self._metres + weight * metres
            self._prior = None
        if self._site:
            self._site.on_pair(metres, variance)

    def on_move(self, distance: float, after_green: float) -> None:
        known = self.estimate()
        self._moves.add(known.place(distance), after_green, (known.first_move, known.wave_delay))
        self._prior = None
        if self._site:
            self._site.on_move(distance, after_green)

    def on_crossing(self, stood_at: float, after_green: float, yields: bool) -> None:
        """A lane that gives way is slow for reasons of its own, so the site learns nothing from it."""
        known = self.estimate()
        self._crossings.add(known.place(stood_at), after_green, (known.start_up, known.headway))
        self._prior = None
        if self._site and not yields:
            self._site.on_crossing(stood_at, after_green, yields)

    def on_follower(self, seconds: float) -> None:
        """A vehicle that was held up crossed this long after the connected car before it."""
        if LEARNING.headway[0] <= seconds < LEARNING.adjacent * self.estimate().headway:
            self._crossings.add_step(seconds)
            self._prior = None
        if self._site:
            self._site.on_follower(seconds)

    def learned(self) -> list[float]:
        return [self._pairs, self._metres, *self._moves.sums, *self._crossings.sums]

    def restore(self, learned: list[float]) -> None:
        if len(learned) != self.SIZE or not all(math.isfinite(value) for value in learned):
            raise ValueError("not a learned discharge")
        self._pairs, self._metres = learned[:2]
        self._moves, self._crossings = _LineFit(learned[2:7]), _LineFit(learned[7:])
        self._prior = None

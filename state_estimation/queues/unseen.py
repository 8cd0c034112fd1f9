"""How many vehicles do not report, as likelihoods on a grid.

A vehicle that stands in a queue counts the unconnected ones before it. One that rolls through only bounds
them. Good advice turns most counts into bounds, and leaves the counts that were too large to foresee, so an
average of counts would climb. A likelihood that takes both kinds does not.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from state_estimation.queues.rates import MEMORY, Rate, Watch

Grid = NDArray[np.float64]


@dataclass(frozen=True)
class UnseenParameters:
    all_connected: float = 0.5  # The prior chance that nobody is unseen,
    least_signs: int = 2  # which is assumed until this many gaps or unknown passages have shown otherwise.
    # With everyone connected, noise, lane changes and side roads still leave gaps of 0, 1, 2 or more cars.
    false_gaps: tuple[float, ...] = (0.92, 0.055, 0.015, 0.003)
    wild: float = 0.02  # The share of observations that no model explains.
    loop_misses: float = 0.07  # Connected vehicles that are not matched to their loop passage.
    # Unseen for each connected vehicle: fewer than the first is taken for none, the second at face value.
    negligible_odds: tuple[float, float] = (0.1, 0.2)
    site_memory: float = 0.997  # What the site keeps at each observation.
    settled_count: float = 4.0  # Vehicles after which a lane's connected flow is half trusted.
    lane_spread: float = 0.35  # Of the logarithm of a lane's rate about what the site's share implies.
    most_counted: int = 60


UNSEEN = UnseenParameters()
ODDS: Grid = np.concatenate([[0.0], np.geomspace(0.03, 60, 47)])
RATES: Grid = np.geomspace(0.001, 0.6, 48)
_LOG_ODDS, _LOG_RATES = np.log(ODDS[1:]), np.log(RATES)
_SHARES = 1 / (1 + ODDS)
_SPREAD = ODDS * _SHARES**2  # Uniform in the share.
_PRIOR = (1 - UNSEEN.all_connected) * _SPREAD / _SPREAD.sum() + UNSEEN.all_connected * (ODDS == 0)
_COUNTS = np.arange(UNSEEN.most_counted + 1)
_LOG_FACTORIALS = np.array([math.lgamma(count + 1) for count in _COUNTS])


@dataclass(frozen=True, slots=True)
class Count:
    """`vehicles` unconnected ones arrived in `seconds`."""

    vehicles: int
    seconds: float

    def chance(self, rates: Grid, connected: float) -> Grid:
        means = rates * self.seconds + 1e-9
        exact = np.exp(self.vehicles * np.log(means) - means - math.lgamma(self.vehicles + 1))
        return _with_false_gaps(exact, np.exp(-means), self.vehicles)


@dataclass(frozen=True, slots=True)
class Run:
    """`vehicles` unconnected ones stood in a row, behind a connected one (`closed`) or the stop line."""

    vehicles: int
    closed: bool

    def chance(self, rates: Grid, connected: float) -> Grid:
        share = connected / (connected + rates)
        exact = (1 - share) ** self.vehicles * (share if self.closed else 1.0)
        return _with_false_gaps(exact, share, self.vehicles)


@dataclass(frozen=True, slots=True)
class Bound:
    """No more than `vehicles` unconnected ones arrived in `seconds`."""

    vehicles: float
    seconds: float

    def chance(self, rates: Grid, connected: float) -> Grid:
        means = (rates * self.seconds + 1e-9)[:, None]
        counts = _COUNTS[: math.ceil(self.vehicles) + 1]
        each = np.exp(counts * np.log(means) - means - _LOG_FACTORIALS[counts])
        within: Grid = each @ np.minimum(self.vehicles + 1 - counts, 1.0)
        return within + UNSEEN.wild


Observation = Count | Run | Bound


def _with_false_gaps(exact: Grid, none: Grid, vehicles: int) -> Grid:
    """Where there was truly no vehicle, some may yet have seemed to be."""
    seeming = UNSEEN.false_gaps[min(vehicles, len(UNSEEN.false_gaps) - 1)]
    return (exact if vehicles else 0.0) + none * seeming + UNSEEN.wild * UNSEEN.false_gaps[-2]


def _checked(values: list[float]) -> Grid:
    grid = np.array(values, dtype=float)
    if grid.shape != ODDS.shape or not np.isfinite(grid).all():
        raise ValueError("not a learned likelihood")
    return grid


class Share:
    """The site's unconnected vehicles for each connected one, pooled over all its lanes and loops."""

    def __init__(self) -> None:
        self.restore([0.0] * (len(ODDS) + 1))

    @property
    def connected(self) -> float:
        return 1 / (1 + self.odds * self.presence)

    def observe(self, observation: Observation, connected: float, weight: float) -> None:
        self._signs += not isinstance(observation, Bound) and observation.vehicles > 0
        self._add(weight * np.log(observation.chance(ODDS * connected, connected)))

    def on_passage(self, matched: bool) -> None:
        """A vehicle passed a loop, and was or was not a connected one."""
        self._signs += not matched
        chance = _SHARES * (1 - UNSEEN.loop_misses)
        self._add(np.log(chance if matched else 1 - chance))

    def learned(self) -> list[float]:
        return [round(float(value), 3) for value in (self._signs, *self._evidence)]

    def restore(self, learned: list[float]) -> None:
        self._signs, self._evidence = int(learned[0]), _checked(learned[1:])
        self._settle()

    def _add(self, evidence: Grid) -> None:
        self._evidence = UNSEEN.site_memory * self._evidence + evidence
        self._evidence -= self._evidence.max()
        self._settle()

    def _settle(self) -> None:
        belief = _PRIOR * np.exp(self._evidence - self._evidence.max()) + 1e-300
        some = belief[1:] / belief[1:].sum()
        centre = float(some @ _LOG_ODDS)
        self.odds = math.exp(centre)  # Given that there are any.
        self.log_variance = float(some @ (_LOG_ODDS - centre) ** 2)
        low, high = UNSEEN.negligible_odds
        likely = 2 * float(belief[1:].sum() / belief.sum()) - 1 if self._signs >= UNSEEN.least_signs else 0.0
        # From 0, when all seem to be connected, to 1.
        self.presence = min(max(likely / 0.8, 0.0), 1.0) * min(
            max((self.odds - low) / (high - low), 0.0), 1.0
        )


class LaneArrivals:
    """One lane's flow of connected vehicles, and of the others."""

    def __init__(self, share: Share, watch: Watch) -> None:
        self._share, self._watch = share, watch
        self.restore([0.0] * (len(RATES) + 1))

    def observe(self, observation: Observation, weight: float = 1.0) -> None:
        connected, count = self.connected.per_second(assumed=0.5), self.connected.count + 1
        trust = 1.0 if isinstance(observation, Run) else count / (count + UNSEEN.settled_count)
        self._share.observe(observation, connected, weight * trust)
        if not isinstance(observation, Run):  # A run tells of the share alone.
            self._evidence = self._faded() + weight * np.log(observation.chance(RATES, connected))
            self._evidence -= self._evidence.max()
            self._at = self._watch.time

    def unseen_rate(self) -> float:
        """Unconnected vehicles a second: the lane's own evidence, on a prior from the site's share."""
        share = self._share
        if not share.presence:
            return 0.0
        centre = math.log(share.odds * self.connected.per_second(assumed=0.3))
        variance = UNSEEN.lane_spread**2 + share.log_variance + 1 / (self.connected.count + 1)
        score = self._faded() - (_LOG_RATES - centre) ** 2 / (2 * variance)
        belief = np.exp(score - score.max())
        return share.presence * math.exp(float(belief @ _LOG_RATES / belief.sum()))

    def learned(self) -> list[float]:
        return [round(float(value), 3) for value in (self.connected.count, *self._faded())]

    def restore(self, learned: list[float]) -> None:
        self._evidence, self._at = _checked(learned[1:]), self._watch.time
        self.connected = Rate(self._watch, max(float(learned[0]), 0.0))

    def _faded(self) -> Grid:
        return self._evidence * math.exp((self._at - self._watch.time) / MEMORY)

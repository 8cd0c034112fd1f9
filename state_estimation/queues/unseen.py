"""How many vehicles do not report: the site's share and each lane's rate, as likelihoods on a grid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from state_estimation.queues.observations import Clue, Grid, Run
from state_estimation.queues.rates import MEMORY, Rate, Watch


@dataclass(frozen=True)
class UnseenParameters:
    all_connected: float = 0.5  # The prior chance that nobody is unseen,
    least_signs: int = 2  # which is assumed until this many gaps or unknown passages have shown otherwise.
    loop_misses: float = 0.07  # Connected vehicles that, at worst, are not matched to their loop passage.
    # Unseen for each connected vehicle: fewer than the first is taken for none, the second at face value.
    negligible_odds: tuple[float, float] = (0.1, 0.2)
    convincing: tuple[float, float] = (0.4, 0.8)  # Likewise for the chance that anyone is unseen.
    site_memory: float = 0.997  # What the site keeps at each observation.
    lane_spread: float = 0.35  # Of the logarithm of a lane's rate about what the site's share implies.


UNSEEN = UnseenParameters()
ODDS: Grid = np.concatenate([[0.0], np.geomspace(0.03, 60, 47)])
RATES: Grid = np.geomspace(0.001, 0.6, 48)
_LOG_ODDS, _LOG_RATES = np.log(ODDS[1:]), np.log(RATES)
_DEVIATES = np.array([-1.35, -0.4, 0.4, 1.35])  # Equally likely values of a standard normal variable.
_SHARES = 1 / (1 + ODDS)
_SPREAD = ODDS * _SHARES**2  # Uniform in the share.
_PRIOR = (1 - UNSEEN.all_connected) * _SPREAD / _SPREAD.sum() + UNSEEN.all_connected * (ODDS == 0)
_MATCHED = np.log(np.outer([1 - UNSEEN.loop_misses / 4, 1 - UNSEEN.loop_misses], _SHARES))
_UNMATCHED = np.log1p(-np.exp(_MATCHED))


def _ramp(value: float, ends: tuple[float, float]) -> float:
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)


def _checked(values: list[float]) -> Grid:
    grid = np.array(values, dtype=float)
    if grid.shape != ODDS.shape or not np.isfinite(grid).all():
        raise ValueError("not a learned likelihood")
    return grid


class Share:
    """The site's unconnected vehicles for each connected one, pooled over all its lanes and loops."""

    def __init__(self) -> None:
        self.odds = 1.0  # Given that there are any,
        self.log_variance = 1.0  # and how well that is known.
        self.presence = 0.0  # From 0, when all seem to be connected, to 1.
        self._signs = 0
        self._evidence = np.zeros((2, len(ODDS)))  # Log-likelihoods: plain, and sceptical.

    @property
    def connected(self) -> float:
        return 1 / (1 + self.odds * self.presence)

    def observe(self, observation: Clue, connected: float, spread: float) -> None:
        """`connected` is the lane's flow of connected vehicles, and `spread` the doubt in its logarithm.

        Where few are connected that flow is long in doubt, yet a gap shows at once that some are unseen.
        """
        self._signs += observation.vehicles > 0
        rates = np.outer(connected * np.exp(spread * _DEVIATES), ODDS).ravel()
        chances = np.array([observation.chance(rates, connected, sceptical) for sceptical in (False, True)])
        self._add(np.log(chances.reshape(2, len(_DEVIATES), -1).mean(axis=1)))

    def on_passage(self, matched: bool) -> None:
        """A vehicle passed a loop, and was or was not a connected one."""
        self._signs += not matched
        self._add(_MATCHED if matched else _UNMATCHED)

    def learned(self) -> dict[str, Any]:
        return {"signs": self._signs, "evidence": self._evidence.round(3).tolist()}

    def restore(self, learned: dict[str, Any]) -> None:
        plain, sceptical = learned["evidence"]
        self._signs, self._evidence = int(learned["signs"]), np.array([_checked(plain), _checked(sceptical)])
        self._settle()

    def _add(self, evidence: Grid) -> None:
        self._evidence = UNSEEN.site_memory * self._evidence + evidence
        self._evidence -= self._evidence.max(axis=1, keepdims=True)
        self._settle()

    def _settle(self) -> None:
        beliefs = _PRIOR * np.exp(self._evidence - self._evidence.max(axis=1, keepdims=True)) + 1e-300
        some = beliefs[:, 1:] / beliefs[:, 1:].sum(axis=1, keepdims=True)
        centre, sceptical = (some @ _LOG_ODDS).tolist()
        self.odds, self.log_variance = math.exp(centre), float(some[0] @ (_LOG_ODDS - centre) ** 2)
        likely = _ramp(1 - float(beliefs[1, 0] / beliefs[1].sum()), UNSEEN.convincing)
        shown = self._signs >= UNSEEN.least_signs
        self.presence = shown * likely * _ramp(math.exp(sceptical), UNSEEN.negligible_odds)


class LaneArrivals:
    """One lane's flow of connected vehicles, and of the others."""

    def __init__(self, share: Share, watch: Watch) -> None:
        self._share, self._watch = share, watch
        self._evidence, self._at = np.zeros(len(RATES)), watch.time
        self.connected = Rate(watch)

    def observe(self, observation: Clue) -> None:
        connected, count = self.connected.per_second(assumed=0.5), self.connected.count + 1
        self._share.observe(observation, connected, 0.0 if isinstance(observation, Run) else count**-0.5)
        if not isinstance(observation, Run):  # A run tells of the share alone.
            self._evidence = self._faded() + np.log(observation.chance(RATES, connected))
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

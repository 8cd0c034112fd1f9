"""The cycle, from the times at which queues start.

The autocorrelation of the starts proposes cycles; the likelihood of the folded starts chooses among them;
least squares then gives the cycle and the start wave's pace together.
"""

import math
from typing import NamedTuple

import numpy as np

from state_estimation.timing.plan import Cycle, Floats, Seconds, Share, wrap
from state_estimation.timing.vehicles.observations import Groups, Layout, Sample, start_sigma, start_variance
from state_estimation.timing.vehicles.parameters import VEHICLES

_PROPOSALS = 5
_SUREST = 60  # Stands of one approach. The work grows with the square.
_MULTIPLES = (*(1 / n for n in range(8, 1, -1)), 1, 2, 3, 4)


class Rhythm(NamedTuple):
    cycle: Cycle
    cycle_sigma: Seconds
    pace: Share


class StartPairs:
    """Every two starts on one approach that belong to different greens."""

    def __init__(self, samples: dict[Groups, Sample], layout: Layout) -> None:
        approaches: dict[str, list[Sample]] = {}
        for groups, sample in samples.items():
            approaches.setdefault(layout.approach[groups[0]], []).append(sample)
        self._streams = [sample for groups, sample in samples.items() if not layout.yields(groups)]
        owners, lags, spacings, variances, weights = [], [], [], [], []
        self._count = 0
        for sample in map(Sample.joined, approaches.values()):
            # The newest stands of a long queue would cover too few greens to time the cycle.
            age = sample.moved_off.max(initial=-math.inf) - sample.moved_off
            surest = np.argsort(start_variance(sample.distance, age), kind="stable")[:_SUREST]
            starts, distance = sample.starts(VEHICLES.pace)[surest], sample.distance[surest]
            apart = np.abs(starts[:, None] - starts) > VEHICLES.burst
            one, other = np.nonzero(apart)
            variance = start_sigma(distance) ** 2
            owners.append(one + self._count)
            lags.append(starts[one] - starts[other])
            spacings.append(distance[one] - distance[other])
            variances.append(variance[one] + variance[other])
            weights.append(apart.any(axis=1) / (~apart).sum(axis=1))
            self._count += len(starts)
        self._owner = np.concatenate(owners)
        self._lag, self._spacing = np.concatenate(lags), np.concatenate(spacings)
        self._variance, self._weight = np.concatenate(variances), np.concatenate(weights)
        self._partners = np.maximum(self._per_start(np.ones(len(self._lag))), 1)
        self.greens_seen = float(self._weight.sum())

    def proposals(self) -> list[float]:
        """The cycles at whose multiples the starts' autocorrelation stands out most."""
        span = float(self._lag.max())
        counts = np.bincount(np.rint(self._lag[self._lag > 0]).astype(int), minlength=64).astype(float)
        peaks = np.convolve(counts, np.hanning(9)[1:-1] / 4, "same")
        level = np.convolve(counts, np.ones(61) / 61, "same")
        ratio = VEHICLES.longest_cycle / VEHICLES.shortest_cycle
        cycles = np.geomspace(
            VEHICLES.shortest_cycle, VEHICLES.longest_cycle, int(span * math.log(ratio) / 2) + 2
        )
        excess, expected = np.zeros(len(cycles)), np.ones(len(cycles))
        for multiple in range(1, int(span / VEHICLES.shortest_cycle) + 1):
            lags = np.rint(multiple * cycles[: np.searchsorted(cycles, span / multiple)]).astype(int)
            excess[: len(lags)] += peaks[lags] - level[lags]
            expected[: len(lags)] += level[lags]
        score = excess / np.sqrt(expected)
        found = []
        for _ in range(_PROPOSALS):
            found.append(float(cycles[np.argmax(score)]))
            score[np.abs(cycles / found[-1] - 1) < 6 / span] = -np.inf
        return found

    def support(self, rhythm: Rhythm) -> float:
        """The log-likelihood of each start given those of other greens, over that of starts at random."""
        density = np.exp(-0.5 * self._residuals(rhythm) ** 2 / self._variance)
        density /= np.sqrt(2 * math.pi * self._variance)
        gain = rhythm.cycle * self._per_start(density) / self._partners
        return float(self._weight @ np.log(VEHICLES.stray_stands + (1 - VEHICLES.stray_stands) * gain))

    def clash(self, rhythm: Rhythm) -> float:
        """How often one vehicle crossed at a point of the cycle where another stood; 1 is as by chance."""
        found, by_chance = 0.0, 1.0
        for sample in self._streams:
            first, last = sample.reds(rhythm.pace) + VEHICLES.yellow, sample.starts(rhythm.pace) - 2
            stood = np.clip(last - first, 0, rhythm.cycle)
            if len(stood):
                found += ((last - sample.crossed[:, None]) % rhythm.cycle < stood).sum() / len(stood)
                by_chance += len(sample.crossed) * stood.mean() / rhythm.cycle
        return float(found / by_chance)

    def refined(self, rhythm: Rhythm) -> Rhythm:
        """The nearby cycle and pace that line the starts up best."""
        prior = np.diag([1.0, VEHICLES.pace_sigma**-2])
        for _ in range(3):
            residual = self._residuals(rhythm)
            near = np.exp(-0.5 * residual**2 / (4 * self._variance))
            weight = near * self._weight[self._owner] / self._variance
            weight /= np.maximum(self._per_start(near), 1)[self._owner]
            slopes = np.stack([np.rint(self._lag / rhythm.cycle), self._spacing])
            covariance = np.linalg.inv((slopes * weight) @ slopes.T + prior)
            pull = prior @ [0.0, VEHICLES.pace - rhythm.pace]
            step = covariance @ ((slopes * weight) @ residual + pull)
            pace = min(max(rhythm.pace + float(step[1]), VEHICLES.pace / 3), VEHICLES.pace * 2.5)
            rhythm = Rhythm(rhythm.cycle + float(step[0]), math.sqrt(covariance[0, 0]), pace)
        # The starts may scatter less, or more, than was assumed.
        scatter = (weight @ residual**2 + 2) / (weight @ self._variance + 2)
        sigma = rhythm.cycle_sigma * math.sqrt(1.5 * scatter)
        whole = float(round(rhythm.cycle))  # Controllers nearly always count whole seconds.
        error = abs(rhythm.cycle - whole)
        if error < 3 * sigma and 1 - error > 2 * sigma:
            return Rhythm(whole, sigma / 3, rhythm.pace)
        return rhythm._replace(cycle_sigma=sigma)

    def _residuals(self, rhythm: Rhythm) -> Floats:
        return wrap(self._lag - (rhythm.pace - VEHICLES.pace) * self._spacing, rhythm.cycle)

    def _per_start(self, values: Floats) -> Floats:
        return np.bincount(self._owner, values, self._count).astype(float)

    def bears_out(self, rhythm: Rhythm) -> bool:
        least = VEHICLES.least_support * (2 if rhythm.cycle > VEHICLES.rare_cycle else 1)
        return self.support(rhythm) >= max(least, VEHICLES.least_support_each * self.greens_seen)


def find_cycle(pairs: StartPairs) -> Rhythm | None:
    """The cycle, if one stands out from chance and from all others."""
    if pairs.greens_seen < 5:
        return None
    proposed = [Rhythm(cycle, 1.0, VEHICLES.pace) for cycle in pairs.proposals()]
    rivals = [max(_relatives(pairs, rhythm, (1, 2, 3)), key=lambda scored: scored[0]) for rhythm in proposed]
    best = pairs.refined(max(rivals, key=lambda scored: scored[0])[1])
    if pairs.support(best) < VEHICLES.least_support_each * pairs.greens_seen:
        return None
    # A multiple of the cycle explains the starts as well as the cycle does; a half loses log 2 on each.
    relatives = _relatives(pairs, best, _MULTIPLES)
    top = max(support for support, _ in relatives)
    fair = [(pairs.clash(r), r) for support, r in relatives if support >= top - 0.3 * pairs.greens_seen]
    least = min(clash for clash, _ in fair)
    if least > VEHICLES.most_clash:
        return None
    best = pairs.refined(next(rhythm for clash, rhythm in fair if clash <= least + 0.15))
    others = [support for support, rival in rivals if not _related(rival.cycle, best.cycle)]
    leads = pairs.support(best) >= max(others, default=0.0) + VEHICLES.least_lead
    return best if leads and pairs.bears_out(best) else None


def _relatives(pairs: StartPairs, rhythm: Rhythm, multiples: tuple[float, ...]) -> list[tuple[float, Rhythm]]:
    relatives = [rhythm._replace(cycle=rhythm.cycle * multiple) for multiple in multiples]
    return [
        (pairs.support(relative), relative)
        for relative in relatives
        if VEHICLES.shortest_cycle - 1 <= relative.cycle <= VEHICLES.longest_cycle + 1 or relative == rhythm
    ]


def _related(one: float, other: float) -> bool:
    ratio = max(one, other) / min(one, other)
    return any(abs(n * ratio - round(n * ratio)) < 0.005 * n * ratio for n in (1, 2, 3))

"""An actuated signal's next greens as a distribution: what followed the past moments most like this one.

Moments are alike by all groups' colours, how long each has shown, and the point in any background cycle.
Each coming switch is then timed from whichever anchor it has kept to best: the last switch of some group
(clearances, minimum and maximum greens) or the background cycle (force-offs).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from state_estimation.timing.colours.history import GREEN, History, Indices
from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.forecast import Green
from state_estimation.timing.plan import Floats, wrap

_EDGES = 4  # The start and end of the present or next green, and of the one after.
_NEVER = 1e4  # Seconds ahead, for a switch that did not come.
_OUTLIVED = 1e-4  # The weight left to a moment whose colours had changed by now.
_LONGEST_AGE = 120.0
_FEWEST_ALIKE = 2  # With fewer past moments of the same colours to go by, a green may begin at any time.


class _Spread(NamedTuple):
    """Each coming edge's low, middle and high time. It holds until another analogue is outlived."""

    alive: int
    quantiles: Floats
    vouched: list[float]


class Analogues:
    """Built at a switch, for some of the history's columns, and good until the next."""

    def __init__(self, history: History, cycle: float | None, columns: list[int]) -> None:
        self.columns = columns
        history = history.of_columns(columns)
        self._began = float(history.time[-1])
        self._showing = history.codes[-1] == GREEN
        self._slack = float(history.slack[-1])
        ages = _ages(history)
        rows, self._weight = _nearest(history, ages, cycle)
        self.found = len(rows) > 0
        if not self.found:
            return
        self._alike = (history.codes[rows] == history.codes[-1]).all(axis=1)
        lasted = history.time[rows + 1] - history.time[rows]
        ahead = np.column_stack([_futures(history, rows).reshape(len(rows), -1), lasted])
        comparable = (history.codes[rows] == GREEN) == self._showing
        usable = np.column_stack([comparable.repeat(_EDGES, axis=1), np.ones(len(rows), dtype=bool)])
        self._usable = usable & ~np.isnan(ahead)
        self._ahead = np.nan_to_num(ahead, nan=_NEVER)

        _, distinct = np.unique(ages[-1], return_index=True)
        shifts = [np.zeros(len(rows)), *(ages[rows] - ages[-1]).T[distinct]]
        if cycle is not None:
            shifts.append(wrap(history.time[rows] - self._began, cycle))
        self._shifts = np.array(shifts)
        self._anchor(self._weight)
        self._order = self._times.argsort(axis=0, kind="stable")
        self._seen = self._usable.any(axis=0).tolist()
        self._last: _Spread | None = None

    def _anchor(self, weight: Floats) -> None:
        """Time each switch from the anchor about which it has scattered least."""
        timed = self._ahead[:, None, :] + self._shifts.T[:, :, None]  # By analogue, anchor and switch.
        times = timed.reshape(len(timed), -1)
        weights = np.tile(weight[:, None] * self._usable, len(self._shifts))
        middle = _quantiles(times, times.argsort(axis=0), weights, (0.5,))[0]
        scatter = (
            (weights * np.sqrt(np.minimum(np.abs(times - middle), 30))).sum(axis=0).reshape(timed.shape[1:])
        )
        scatter[0] *= COLOURS.anchor_gain
        self._times = timed[:, scatter.argmin(axis=0), np.arange(timed.shape[2])]

    def _spread(self, alive: NDArray[np.bool_]) -> _Spread:
        left = np.where(alive, 1.0, _OUTLIVED)
        near = (self._weight * left)[:, None] * self._usable
        middles = _quantiles(self._times, self._order, near, (0.5,))[0]
        # The few nearest moments give the best guess, but the tails need more witnesses.
        broad = (self._weight**COLOURS.tail_flattening * left)[:, None] * self._usable
        lows, highs = _quantiles(self._times, self._order, broad, (COLOURS.risk, 1 - COLOURS.risk))
        witnesses = (alive[:, None] & self._usable).sum(axis=0)
        # The chance that one more case falls within the range of those seen.
        vouched = np.clip((witnesses - 1) / (witnesses + 1), 0, COLOURS.most_confidence).tolist()
        quantiles = np.array([np.minimum(lows, middles), middles, np.maximum(highs, middles)])
        return _Spread(int(alive.sum()), quantiles, vouched)

    def greens(self, now: float) -> list[tuple[Green, ...]]:
        """Each column's next two greens. Their confidence is what the analogues alone can vouch for."""
        elapsed = now - self._began
        alive = self._times[:, -1] > elapsed
        if self._last is None or self._last.alive != np.count_nonzero(alive):
            self._last = self._spread(alive)
        _, quantiles, vouched = self._last
        overdue = max(elapsed + self._slack / 2 - quantiles[1, -1], 0.0)
        quantiles = self._began + np.maximum(quantiles + overdue, elapsed)
        quantiles[quantiles > self._began + _NEVER / 2] = math.inf
        seen, bounded = self._seen, np.count_nonzero(alive & self._alike) >= _FEWEST_ALIKE
        low, middle, high = quantiles.tolist()
        found = []
        for column in range(len(self.columns)):
            greens = []
            for a in range(column * _EDGES, (column + 1) * _EDGES, 2):
                if not seen[a] or middle[a] == math.inf:
                    break
                end = middle[a + 1] if seen[a + 1] and middle[a] < middle[a + 1] < math.inf else None
                margin = COLOURS.margin + self._slack
                sure_end = min(low[a + 1], now + COLOURS.longest_cycle) - margin if seen[a + 1] else now
                sure_start, latest_end = high[a] + COLOURS.margin, high[a + 1] + COLOURS.margin
                greens.append(
                    Green(
                        middle[a],
                        end,
                        sure_start,
                        sure_end,
                        vouched[a + 1],
                        (low[a] if bounded or a % _EDGES else min(low[a], now)) - margin,
                        latest_end,
                        True,
                        False,
                    )
                )
            found.append(tuple(greens))
        return found


def _ages(history: History) -> Floats:
    """At each switch, how long each group had shown its colour."""
    changed = np.ones(history.codes.shape, dtype=bool)
    changed[1:] = (history.codes[1:] != history.codes[:-1]) | np.isnan(history.slack[1:, None])
    last = np.maximum.accumulate(changed * np.arange(len(changed))[:, None], axis=0)
    return np.asarray(np.minimum(history.time[:, None] - history.time[last], _LONGEST_AGE))


def _nearest(history: History, ages: Floats, cycle: float | None) -> tuple[Indices, Floats]:
    """The past switches most like the last one, with their weights."""
    whole = ~np.isnan(history.slack)
    rows = np.flatnonzero(whole[:-1] & whole[1:] & whole[-1])
    if len(rows) == 0:
        return rows, np.empty(0)
    differing = (history.codes[rows] != history.codes[-1]).sum(axis=1)
    if (differing == 0).sum() >= 3:
        rows, differing = rows[differing == 0], differing[differing == 0]
    back = history.time[-1] - history.time[rows]
    unlike = np.log1p(np.abs(ages[rows] - ages[-1]) / COLOURS.age_scale).mean(axis=1) * 3
    unlike += np.log1p(np.abs(back) / COLOURS.recency) * 2
    if cycle is not None:
        unlike += np.log1p(np.abs(wrap(back, cycle)) / COLOURS.cycle_scale) * 2
    nearest = np.argsort(unlike + COLOURS.other_colour * differing, kind="stable")[: COLOURS.analogues]
    weight = np.exp(unlike[nearest].min() - unlike[nearest])
    for _ in range(8):
        if weight.sum() ** 2 >= COLOURS.least_analogues * (weight @ weight):
            break
        weight **= 0.7
    differing = differing[nearest]
    return rows[nearest], weight * np.exp(COLOURS.other_colour * np.maximum(differing.min() - differing, -20))


def _futures(history: History, rows: Indices) -> Floats:
    """Seconds from each row to each column's coming edges; NaN where a gap or the present hides one."""
    count, columns = history.codes.shape
    green = history.codes == GREEN
    gaps = np.append(np.flatnonzero(np.isnan(history.slack)), count)
    run_end = gaps[np.searchsorted(gaps, rows, side="right")]
    hidden = np.where(
        history.time[run_end - 1] - history.time[rows] > 2 * COLOURS.longest_cycle, _NEVER, np.nan
    )
    # Edges alternate, so a column's coming ones follow each other in this list.
    column, row = np.nonzero((green[1:] != green[:-1]).T)
    places = np.append(column * count + row + 1, [columns * count] * _EDGES)
    base = np.arange(columns) * count
    first = np.searchsorted(places, base + rows[:, None], side="right") - green[rows]
    edge = places[np.maximum(first[:, :, None] + np.arange(_EDGES), 0)] - base[:, None]
    ahead = history.time[np.clip(edge, 0, count - 1)] - history.time[rows, None, None]
    ahead = np.where(edge < run_end[:, None, None], ahead, hidden[:, None, None])
    ahead[:, :, 0] = np.where(green[rows], 0.0, ahead[:, :, 0])
    return np.asarray(ahead)


def _quantiles(values: Floats, order: Indices, weights: Floats, levels: tuple[float, ...]) -> Floats:
    """Weighted quantiles of each column, given the order that sorts it."""
    columns = np.arange(values.shape[1])
    total = weights[order, columns].cumsum(axis=0)
    places = (total >= np.array(levels)[:, None, None] * total[-1]).argmax(axis=1)
    return np.asarray(values[order[places, columns], columns])

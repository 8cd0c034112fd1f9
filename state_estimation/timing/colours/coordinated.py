"""A coordinated signal's sure windows: the part of its cycle in which a group has been green every time.

This needs only a few cycles, where analogues need many.
"""

import bisect
import math
from statistics import median

import numpy as np

from state_estimation.timing.colours.history import Edges
from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.forecast import Green

_Window = tuple[float, float, float]  # Its start, end and confidence.
_PROBES = (0.5, 0.75, 0.25, 0.9)  # Parts of a predicted green that are looked up, as its ends may be far off.


class CycleFold:
    """The last cycles laid over each other. Built at a switch, and good until the next."""

    def __init__(self, edges: Edges, cycle: float) -> None:
        self._edges, self._cycle = edges, cycle
        self._in_step = _in_step(edges, cycle)
        self._greens: dict[int, tuple[list[float], list[float]]] = {}
        self._windows: dict[tuple[int, int, bool], _Window | None] = {}

    def with_window(self, column: int, green: Green, *, showing: bool) -> Green | None:
        """The predicted green with the window that the cycle vouches for, if there is one."""
        if not self._in_step:
            return None
        length = self._cycle / 2 if green.end is None else min(green.end - green.start, self._cycle)
        for part in _PROBES:
            key = column, round(green.start + part * length), showing
            if key not in self._windows:
                self._windows[key] = self._window(*key)
            if window := self._windows[key]:
                first, last, confidence = window
                return green._replace(
                    end=max(green.end or last, last),
                    sure_start=green.sure_start if showing else max(first, green.start),
                    sure_end=last,
                    confidence=confidence,
                    latest_end=max(green.latest_end, last),
                )
        return None

    def _window(self, column: int, moment: float, showing: bool) -> _Window | None:
        """From the greens that held this moment of the cycle. None if any cycle lacked one."""
        starts, ends = self._greens.get(column) or self._greens.setdefault(column, self._whole_greens(column))
        firsts, lasts = [], []
        for back in range(1, COLOURS.cycles_folded + 1):
            shift = back * self._cycle
            if not ends or moment - shift > max(ends[-1], self._edges.time[-1] - self._cycle / 2):
                continue  # That cycle's green is not over yet.
            index = bisect.bisect_right(starts, moment - shift) - 1
            if index < 0:
                break
            if ends[index] <= moment - shift:
                return None
            firsts.append(starts[index] + shift)
            lasts.append(ends[index] + shift)
        count = len(firsts)
        if count < 2:
            return None
        first = median(firsts) if showing else max(firsts) + _margin(max(firsts) - median(firsts), count)
        last = min(lasts) - _margin(median(lasts) - min(lasts), count) - float(self._edges.slack[-1])
        if last - first < COLOURS.least_core * (median(lasts) - median(firsts)):
            return None
        # One more case falls beyond the others once in `count + 1` times. The margins catch some of those.
        return first, last, min(1 - 0.8 / (count + 1), COLOURS.blunt_confidence)

    def _whole_greens(self, column: int) -> tuple[list[float], list[float]]:
        starts, ends = (self._edges.time[self._edges.kind == 2 * column + side].tolist() for side in (0, 1))
        ends = ends[bisect.bisect_right(ends, starts[0] if starts else math.inf) :]
        return starts[: len(ends)], ends[: len(starts)]


def _margin(scatter: float, count: int) -> float:
    """How far beyond the extreme of `count` cases the next may lie: about two of the gaps between them."""
    return COLOURS.margin + 4 * max(scatter, COLOURS.margin) / (count - 1)


def _in_step(edges: Edges, cycle: float) -> bool:
    """Whether some edge of the last cycle came whole cycles after its like. After a new plan none does."""
    if len(edges.time) == 0:
        return False
    late = edges.time > edges.time[-1] - cycle
    lags = (edges.time[late, None] - edges.time)[edges.kind[late, None] == edges.kind]
    return bool((np.abs(lags[:, None] - cycle * np.arange(1, 4)) <= COLOURS.margin).any())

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


class CycleFold:
    """The last cycles laid over each other. Built at a switch, and good until the next."""

    def __init__(self, edges: Edges, cycle: float) -> None:
        self._edges, self._cycle = edges, cycle
        self._in_step = _in_step(edges, cycle)
        self._greens: dict[int, tuple[list[float], list[float]]] = {}
        self._windows: dict[tuple[int, int], _Window | None] = {}

    def with_window(self, column: int, green: Green, *, showing: bool) -> Green | None:
        """The predicted green with the window that the cycle vouches for, if there is one."""
        if green.end is None or not self._in_step:
            return None
        key = column, round((green.start + green.end) / 2)
        if key not in self._windows:
            self._windows[key] = self._window(*key)
        if (window := self._windows[key]) is None:
            return None
        first, last, confidence = window
        first = green.sure_start if showing else max(first, green.start)
        return green._replace(sure_start=first, sure_end=min(last, green.end), confidence=confidence)

    def _window(self, column: int, moment: float) -> _Window | None:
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
        first = max(firsts) + _margin(max(firsts) - median(firsts), count)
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

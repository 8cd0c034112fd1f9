"""The cycle of an actuated signal."""

import numpy as np

from state_estimation.timing.colours.history import GREEN, Edges, History, Indices
from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.plan import Floats, wrap

_MULTIPLES = np.arange(1, 5)
_LEAST_SHARE = 0.4
_CYCLES = np.arange(30, int(COLOURS.longest_cycle) + 1)
_FEWEST_CYCLES = 2.3
_LEAST_LIKENESS = 0.5
_LEAST_EXACT = 0.15
_MAIN_SHARE = 0.35  # A group that is green for this share of the time may be the main road.


def background_cycle(edges: Edges) -> float | None:
    """The cycle of a coordinated signal: at least one of its switches keeps to the clock."""
    best, found = _LEAST_SHARE, None
    for kind in np.unique(edges.kind):
        times = edges.time[edges.kind == kind]
        if len(times) < 6:
            continue
        lags = times[:, None] - times
        counts = np.bincount(np.rint(lags[lags > 0]).astype(int), minlength=len(_MULTIPLES) * _CYCLES[-1] + 1)
        shares = counts[_CYCLES[:, None] * _MULTIPLES].mean(axis=1) / len(times) * _preference(_CYCLES)
        if shares.max() > best:
            best, found = float(shares.max()), float(_CYCLES[shares.argmax()])
    return found


def first_cycle(history: History, known: float | None) -> float | None:
    """The cycle of a coordinated signal from its first few, before any one switch has come often enough.

    Three ends of the main green may show it. Failing that, the colours must be alike whole cycles apart, and
    some switches exactly so. A free-running signal drifts. A `known` cycle stands as long as it fits best.
    """
    history = history.of_columns(np.unique(history.codes, axis=1, return_index=True)[1].tolist())
    seconds = np.arange(history.time[history.run_start()], history.time[-1])
    cycles = _CYCLES[len(seconds) >= _CYCLES * _FEWEST_CYCLES]
    green = history.codes[np.searchsorted(history.time, seconds, side="right") - 1] == GREEN
    if len(cycles) == 0 or (green == green[0]).all():
        return None
    edges = history.edges(len(seconds))
    for column in np.flatnonzero(green.mean(axis=0) >= _MAIN_SHARE).tolist():
        if yielding := _cycle_of_ends(edges.time[edges.kind == 2 * column + 1]):
            return yielding
    spectrum = np.fft.rfft(green - green.mean(axis=0), 2 * len(green), axis=0)
    alike = np.fft.irfft((np.abs(spectrum) ** 2).sum(axis=1))[: len(green)] / np.arange(len(green), 0, -1)
    likeness = (alike[cycles] + alike[2 * cycles]) / (2 * alike[0]) * _preference(cycles)
    # That finds it to a second or two. The switches that keep to the clock tell the rest.
    near = cycles[np.abs(cycles - cycles[likeness.argmax()]) <= 2].tolist()
    lags = (edges.time[:, None] - edges.time)[edges.kind[:, None] == edges.kind]
    exact, cycle = max((_exact_share(lags, cycle), float(cycle)) for cycle in near)
    return cycle if cycle == known or (likeness.max() >= _LEAST_LIKENESS and exact >= _LEAST_EXACT) else None


def _cycle_of_ends(ends: Floats) -> float | None:
    """A coordinated main road gives up its green at the same second of the cycle, or keeps it for another."""
    if len(ends) < 3:
        return None
    rounds = np.diff(ends)
    cycle = float(np.rint(rounds.min()))
    return cycle if cycle in _CYCLES and (np.abs(wrap(rounds, cycle)) < 0.5).all() else None


def _exact_share(lags: Floats, cycle: float) -> float:
    """Of the lags that are roughly whole cycles, the share that are so to the second. Few count for less."""
    misses = np.abs(wrap(lags[lags > cycle / 2], cycle))
    return float((misses < 0.5).sum() / ((misses < cycle / 4).sum() + 4))


def _preference(cycles: Indices) -> Floats:
    """A multiple of the cycle fits as well, so a longer one must do clearly better."""
    return 1 - cycles / 1000


def usual_cycle(edges: Edges) -> float | None:
    """How long the groups lately took to come round."""
    rounds = [np.diff(edges.time[edges.kind == kind][-6:]) for kind in np.unique(edges.kind)]
    medians = [np.median(lengths) for lengths in rounds if len(lengths) >= 3]
    return round(float(np.median(medians)), 1) if medians else None

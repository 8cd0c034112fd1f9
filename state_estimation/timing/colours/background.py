"""The cycle of an actuated signal."""

import numpy as np

from state_estimation.timing.colours.history import Edges
from state_estimation.timing.colours.parameters import COLOURS

_MULTIPLES = np.arange(1, 5)
_LEAST_SHARE = 0.4


def background_cycle(edges: Edges) -> float | None:
    """The cycle of a coordinated signal: at least one of its switches keeps to the clock."""
    cycles = np.arange(30, int(COLOURS.longest_cycle) + 1)
    best, found = _LEAST_SHARE, None
    for kind in np.unique(edges.kind):
        times = edges.time[edges.kind == kind]
        if len(times) < 6:
            continue
        lags = times[:, None] - times
        counts = np.bincount(np.rint(lags[lags > 0]).astype(int), minlength=len(_MULTIPLES) * cycles[-1] + 1)
        # A multiple of the cycle comes as often, so a longer lag must do clearly better.
        shares = counts[cycles[:, None] * _MULTIPLES].mean(axis=1) / len(times) * (1 - cycles / 1000)
        if shares.max() > best:
            best, found = float(shares.max()), float(cycles[shares.argmax()])
    return found


def usual_cycle(edges: Edges) -> float | None:
    """How long the groups lately took to come round."""
    rounds = [np.diff(edges.time[edges.kind == kind][-6:]) for kind in np.unique(edges.kind)]
    medians = [np.median(lengths) for lengths in rounds if len(lengths) >= 3]
    return round(float(np.median(medians)), 1) if medians else None

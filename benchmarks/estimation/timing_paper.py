"""The timing estimator of Rostami-Shahrbabaki et al., as the peer of ours.

Their five steps: each link's outflow, enhanced by the connected vehicles that cross; the cycle from its
autocorrelation; the order of phases from cross-correlation; quantisation; green and red by pulse width.
The paper gives no constants. These are ours, the best of a grid on seeds below 1000.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from state_estimation.timing.evidence import Evidence


@dataclass(frozen=True)
class PaperParameters:
    pace: float = 0.15  # Of the start wave, seconds a metre.
    smoothing: int = 7  # Seconds.
    shortest_cycle: int = 30
    longest_cycle: int = 180
    first_peak: float = 0.6  # The shortest lag whose correlation is this share of the best is the cycle.
    level: float = 0.3  # Of the strongest outflow, at which it is quantised.
    bridged: int = 5  # Gaps in a pulse that are closed, seconds.


PAPER = PaperParameters()


@dataclass(frozen=True)
class PaperPlan:
    cycle: int
    order: list[str]  # Approaches, as they get green.
    greens: dict[str, tuple[float, float]]  # Each approach's start, in seconds from `first`, and length.


def outflows(evidence: Sequence[Evidence], first: float, seconds: int, pace: float) -> dict[str, np.ndarray]:
    """A queue flows from when its head moved off until its connected vehicle has crossed."""
    flows: dict[str, np.ndarray] = {}
    released: dict[str, float] = {}
    for each in evidence:
        time = each.time - first
        if each.kind == "moved_off":
            released[each.station_id] = time - 1 - pace * each.distance
        elif each.kind == "crossed":
            began = max(round(released.pop(each.station_id, time - 1)), 0)
            flows.setdefault(each.approach_id, np.zeros(seconds))[began : round(time) + 1] = 1.0
    return flows


def paper_plan(
    evidence: Sequence[Evidence], first: float, seconds: int, given: PaperParameters = PAPER
) -> PaperPlan | None:
    flows = outflows(evidence, first, seconds, given.pace)
    if not flows:
        return None
    kernel = np.hanning(given.smoothing + 2)
    signals = {name: np.convolve(flow - flow.mean(), kernel, "same") for name, flow in flows.items()}
    cycle = _cycle(sum(_correlation(signal, signal) for signal in signals.values()), given)
    reference = next(iter(signals.values()))
    delay = {name: _correlation(signal, reference)[:cycle].argmax() for name, signal in signals.items()}
    greens = {name: _pulse(flow, cycle, given) for name, flow in flows.items()}
    return PaperPlan(cycle, sorted(delay, key=delay.__getitem__), greens)


def _correlation(signal: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return np.correlate(signal, reference, "full")[len(signal) - 1 :]


def _cycle(correlation: np.ndarray, given: PaperParameters) -> int:
    """Each lag is averaged with its multiples, which sharpens the peak."""
    lags = np.arange(given.shortest_cycle, given.longest_cycle + 1)
    score = np.array([correlation[lag : len(correlation) // 2 : lag].mean() for lag in lags])
    padded = np.pad(score, 1, constant_values=-np.inf)
    peaks = (score >= padded[:-2]) & (score >= padded[2:]) & (score >= given.first_peak * score.max())
    return int(lags[peaks.argmax()])


def _pulse(flow: np.ndarray, cycle: int, given: PaperParameters) -> tuple[float, float]:
    """The start and width of the widest pulse in the outflow, folded and quantised."""
    folded = np.bincount(np.arange(len(flow)) % cycle, flow, cycle)
    high = np.flatnonzero(folded >= given.level * folded.max())
    gaps = np.diff(high, append=high[0] + cycle)
    ends = np.flatnonzero(gaps > min(given.bridged, gaps.max() - 1))
    starts = high[(np.roll(ends, 1) + 1) % len(high)]
    widths = (high[ends] - starts) % cycle + 1
    return float(starts[widths.argmax()]), float(widths.max())

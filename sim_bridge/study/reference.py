"""A reference for one signal: the least fuel of a lone car that knows the future and arrives no later.

A smooth profile holds the limit, slows once at a steady rate, holds that speed, and regains the limit once at
a steady rate. That rules out pulsing, which would exploit the emission model. A grid of them is tried.
"""

import csv
import itertools
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim_bridge.study.comparison import NO_ADVICE, Arm, Study
from sim_bridge.world.sumo_process import run_tool

Array = NDArray[np.float64]


@dataclass(frozen=True)
class ReferenceParameters:
    slowing: tuple[float, ...] = (0.1, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.7, 1.0, 1.5, 2.5)  # m/s²
    regaining: tuple[float, ...] = (0.3, 0.5, 0.8, 1.2, 1.8, 2.6)
    rate_step: float = 0.05
    speeds: int = 28
    starts: int = 8
    holds: int = 48
    # The unadvised car is SUMO's default one, without its dawdling.
    brake: float = 4.5
    accelerate: float = 2.6
    entries: int = 180  # Entry times, spread over whole cycles.


REFERENCE = ReferenceParameters()


@dataclass(frozen=True)
class Reference:
    """Mean use per trip, in g of fuel or Wh."""

    unadvised: float
    least: float
    unit: str
    emission_class: str

    @property
    def percent(self) -> float:
        return 100 * (self.least / self.unadvised - 1)


class _Road:
    """The fuel and timing of profiles, by SUMO's own emission model. Arguments broadcast."""

    def __init__(self, before: float, after: float, limit: float, emission_class: str) -> None:
        self.before, self.length, self.limit = before, before + after, limit
        self._speed_step = limit / REFERENCE.speeds
        self._rates, self.unit = consumption_map(emission_class, limit, self._speed_step)
        # The integral over speed of each rate, from each speed up to the limit.
        steps = (self._rates[1:] + self._rates[:-1]) / 2 * self._speed_step
        self._ramps = np.vstack([np.cumsum(steps[::-1], axis=0)[::-1], np.zeros(steps.shape[1])])

    def profile(
        self, start: Any, slowing: Any, low: Any, hold: Any, regaining: Any
    ) -> tuple[Array, Array, Array]:
        """Fuel, time at the stop line, and time at the end. The fuel is infinite where it does not fit."""
        top = self.limit
        down, up = (top - low) / slowing, (top - low) / regaining
        held = start + down * (top + low) / 2
        rising = held + low * hold
        back = rising + up * (top + low) / 2
        cruising = (start + self.length - back) / top
        row, level = np.rint(low / self._speed_step).astype(int), self._column(0.0)
        fuel = self._rates[-1, level] * cruising + self._rates[row, level] * hold
        fuel = fuel + self._ramps[row, self._column(-slowing)] / slowing
        fuel = fuel + self._ramps[row, self._column(regaining)] / regaining
        line = self.before
        at_line = (
            np.minimum(start, line) / top
            + (top - np.sqrt(np.maximum(top**2 - 2 * slowing * (np.clip(line, start, held) - start), 0)))
            / slowing
            + np.where(line >= rising, hold, np.maximum(line - held, 0) / np.maximum(low, 1e-9))
            + (np.sqrt(low**2 + 2 * regaining * (np.clip(line, rising, back) - rising)) - low) / regaining
            + np.maximum(line - back, 0) / top
        )
        return np.where(back <= self.length, fuel, np.inf), at_line, cruising + down + hold + up

    @staticmethod
    def _column(rate: Any) -> Any:
        return np.rint((rate + REFERENCE.brake) / REFERENCE.rate_step).astype(int)


def lone_car(
    before: float, after: float, limit: float, emission_class: str, greens: Sequence[tuple[float, float]]
) -> Reference:
    """The reference for a road with these metres before and after the line, and at least three greens."""
    road, p = _Road(before, after, limit, emission_class), REFERENCE
    starts, ends = np.array(greens).T
    axes: tuple[Any, ...] = (
        np.linspace(0, before, p.starts, endpoint=False),
        p.slowing,
        np.linspace(0, limit, p.speeds + 1)[:-1],
        np.linspace(0, 1, p.holds) ** 1.5 * np.max(starts[1:] - ends[:-1]) * 1.5,
        p.regaining,
    )
    fuel, at_line, at_end = (each.ravel() for each in np.broadcast_arrays(*road.profile(*np.ix_(*axes))))
    order = np.argsort(fuel)[: np.isfinite(fuel).sum()]
    fuel, at_line, at_end = fuel[order], at_line[order], at_end[order]
    brake_at = before - limit**2 / (2 * p.brake)
    plain, least = [], []
    for braking in np.linspace(starts[0], starts[min(len(starts) - 2, 3)], p.entries, endpoint=False):
        entry = braking - brake_at / limit
        green = np.searchsorted(ends, braking, side="right")
        wait = max(starts[green] - braking, 0.0)
        low, hold = max(limit - p.brake * wait, 0.0), max(wait - limit / p.brake, 0.0)
        used, _, due = road.profile(brake_at, p.brake, low, hold, p.accelerate)
        fits = (at_end <= due) & (at_line >= starts[green] - entry) & (at_line < ends[green] - entry)
        plain.append(float(used))
        least.append(min(float(used), fuel[fits.argmax()]) if fits.any() else float(used))
    return Reference(float(np.mean(plain)), float(np.mean(least)), road.unit, emission_class)


def reference_for(study: Study) -> Reference | None:
    """The reference on the busiest movement of a study with one signal, traces and a few cycles."""
    site, first = study.scenario.site, study.unadvised[0]
    if len(site.intersections) != 1 or not first.diagrams or not first.emission_classes:
        return None
    (diagram,) = first.diagrams.values()
    greens = [
        (start, end) for (start, colour), (end, _) in itertools.pairwise(diagram.colours) if colour == "green"
    ]
    limit = max(lane.speed_limit for lane in site.lanes if lane.road == diagram.approach)
    before = -min((trace[0][1] for trace in diagram.traces), default=0.0)
    if len(greens) < 3 or before < limit**2 / REFERENCE.brake:
        return None
    after = max(1000 * study.mean(Arm(NO_ADVICE, study.shares[-1]), "distance") - before, limit**2)
    cars = [name for name in first.emission_classes if "/P" in name]  # SUMO's passenger classes: PC_, P_.
    reference = lone_car(before, after, limit, (cars or first.emission_classes)[0], greens)
    return reference if reference.unadvised > 0 else None


def consumption_map(emission_class: str, limit: float, speed_step: float) -> tuple[Array, str]:
    """Use per second, by speed (rows) and acceleration (columns), and its unit."""
    p = REFERENCE
    grid = {"v": (0, limit, speed_step), "a": (-p.brake, p.accelerate, p.rate_step), "s": (0, 0, 1)}
    arguments = [
        f"--{axis}-{name}={value}"
        for axis, (low, high, step) in grid.items()
        for name, value in (("min", low), ("max", high + step / 2), ("step", step))
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "map.csv"
        run_tool("emissionsMap", "-e", emission_class, "-o", str(path), *arguments)
        rows = list(csv.reader(path.read_text().splitlines(), delimiter=";"))
    fuel, energy = (
        np.array([float(row[4]) for row in rows if row[3] == name]).reshape(p.speeds + 1, -1)
        for name in ("fuel", "electricity")
    )
    return (fuel / 1000, "g") if fuel.any() else (energy, "Wh")

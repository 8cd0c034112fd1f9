"""A fixed-time plan, recognised when a whole cycle repeats the one before, and dropped at its first miss."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from state_estimation.timing.colours.history import OFF, Edges, History
from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.forecast import Green
from state_estimation.timing.plan import Cycle, Floats, PlannedGreen, Seconds, coming_greens, wrap

_MOST_GREENS = 6  # Of one group in a cycle.
_PATIENCE = 6  # Cycles.


@dataclass
class FixedPlan:
    cycle: Cycle
    slack: Annotated[float, Field(ge=0, le=60)]  # The usual time between reports.
    greens: list[list[tuple[Seconds, Seconds]]]  # For each column, the last start and end of each green.
    always_green: list[int]
    anchor: tuple[Seconds, str]  # The time and colours of the switch from which whole cycles are counted.
    confirmed: Seconds
    proofs_owed: int = 0

    @property
    def tolerance(self) -> float:
        return self.slack + COLOURS.jitter

    def contradicted_by(self, letters: str, time: float) -> bool:
        tolerance, cycle = self.tolerance, self.cycle
        for column, (letter, greens) in enumerate(zip(letters, self.greens, strict=False)):
            if letter == OFF:
                continue
            if column in self.always_green:
                wrong = letter != "G"
            elif letter == "G":
                wrong = all((time - a + tolerance) % cycle > b - a + 2 * tolerance for a, b in greens)
            else:
                wrong = any((time - a - tolerance) % cycle < b - a - 2 * tolerance for a, b in greens)
            if wrong:
                return True
        return False

    def next_due(self, time: float) -> float:
        """When a switch will be overdue next."""
        edges = (edge for greens in self.greens for green in greens for edge in green)
        return time + min(((edge + self.tolerance - time) % self.cycle for edge in edges), default=0.0)

    def follow(self, before: str, letters: str, time: float, slack: float) -> None:
        """Keep in step with a switch that came as planned: the controller's clock is not ours."""
        moved = False
        for old, new, greens in zip(before, letters, self.greens, strict=False):
            if not greens or (old == "G") == (new == "G") or OFF in (old, new):
                continue
            side = int(old == "G")
            index = min(range(len(greens)), key=lambda n: abs(wrap(greens[n][side] - time, self.cycle)))
            shift = round((time - greens[index][side]) / self.cycle) * self.cycle
            edges = [edge + shift for edge in greens[index]]
            if not time - slack < edges[side] <= time:
                edges[side] = time
            greens[index], moved = (edges[0], edges[1]), True
        if moved:
            self.proofs_owed, self.confirmed = max(self.proofs_owed - 1, 0), time
            if not self.anchor[1]:
                self.anchor = time, letters
            elif slack <= self.tolerance and letters == self.anchor[1]:
                self._retune(time)

    def _retune(self, time: float) -> None:
        """Measure the cycle over all that have passed since the anchor."""
        elapsed = time - self.anchor[0]
        count = round(elapsed / self.cycle)
        if count >= 2 and self.slack / 2 < abs(elapsed - count * self.cycle) <= 2 * self.tolerance:
            self.cycle = max(elapsed / count, COLOURS.shortest_cycle)

    def coming(self, column: int, showing: bool, now: float, confidence: float) -> tuple[Green, ...]:
        if column in self.always_green:
            end = now + 2 * self.cycle
            return (Green(now, None, now, end, confidence, now, math.inf, learned=True, fixed=True),)
        t = self.tolerance
        greens = self.greens[column] if column < len(self.greens) else []
        planned = [PlannedGreen(a, b, a + t, b - t, 1.0, a - t, b + t) for a, b in greens]
        return coming_greens(planned, self.cycle, now - t if showing else now + t, confidence)


def find_plan(history: History, repeats: int, unplanned_since: float) -> FixedPlan | None:
    """The shortest cycle that has come `repeats` times again, up to the switch just seen.

    An actuated signal repeats itself now and then by chance. So a cycle must come once more if it did not
    repeat exactly, and twice more if the signal has long had no plan.
    """
    edges = history.edges((repeats + 4) * COLOURS.longest_cycle)
    now = float(history.time[-1])
    if len(edges.time) == 0 or edges.time[-1] != now:
        return None
    watched = now - history.time[history.run_start()]
    slack = float(np.median(edges.slack))
    for cycle in (now - edges.time[edges.kind == edges.kind[-1]][-2::-1][:_MOST_GREENS]).tolist():
        if not COLOURS.shortest_cycle <= cycle <= COLOURS.longest_cycle:
            continue
        if abs(cycle - round(cycle)) <= slack:  # Controllers nearly always count whole seconds.
            cycle = float(round(cycle))
        least = repeats + 2 * (now - unplanned_since > _PATIENCE * cycle)
        if (least + 1) * cycle > watched or not _repeats(edges, cycle, least, edges.slack):
            continue
        exact = _repeats(edges, cycle, least, np.zeros(len(edges.time)))
        if exact or ((least + 2) * cycle <= watched and _repeats(edges, cycle, least + 1, edges.slack)):
            return _plan(history, edges, cycle, slack)
    return None


def _repeats(edges: Edges, cycle: float, repeats: int, slack: Floats) -> bool:
    age = edges.time[-1] - edges.time
    margin = float(edges.slack.max()) + COLOURS.jitter
    later = np.flatnonzero(age < repeats * cycle - margin)
    earlier = np.flatnonzero((age > cycle + margin) & (age < (repeats + 1) * cycle - margin))
    for chosen, shift in ((later, -cycle), (earlier, cycle)):
        error = edges.time - (edges.time[chosen, None] + shift)
        close = (error <= slack + COLOURS.jitter) & (-error <= slack[chosen, None] + COLOURS.jitter)
        if not (close & (edges.kind == edges.kind[chosen, None])).any(axis=1).all():
            return False
    return True


def _plan(history: History, edges: Edges, cycle: float, slack: float) -> FixedPlan:
    now = float(history.time[-1])
    greens: list[list[tuple[float, float]]] = []
    for column in range(history.codes.shape[1]):
        starts, ends = (edges.time[edges.kind == 2 * column + side].tolist() for side in (0, 1))
        recent = [start for start in starts if start > starts[-1] - cycle + 3 * slack + COLOURS.jitter]
        ends = [end for end in ends if end > ends[-1] - cycle + 3 * slack + COLOURS.jitter]
        if not recent or not ends or recent[-1] < now - 2 * cycle:
            greens.append([])
            continue
        greens.append([(start, start + min((end - start) % cycle for end in ends)) for start in recent])
    showing = history.codes[-1].tobytes().decode()
    always = [column for column, letter in enumerate(showing) if letter == "G" and not greens[column]]
    return FixedPlan(cycle, slack, greens, always, (now, showing), now)

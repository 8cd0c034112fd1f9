"""The colours that an intersection has shown: one row for each switch."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.plan import Floats, Seconds

Indices = NDArray[np.intp]

LETTERS = {"red": "r", "red_yellow": "u", "green": "G", "yellow": "y"}
OFF = "-"
GREEN = ord("G")


class Switch(NamedTuple):
    """`slack` is the time since the report before, in which the switch took place; None after a gap."""

    time: Seconds
    slack: Annotated[float, Field(ge=0, le=60)] | None
    letters: Annotated[str, Field(pattern="^[ruGy-]*$")]


@dataclass(frozen=True)
class Edges:
    """Starts and ends of greens, in order of time. A start's kind is twice its column, an end's one more."""

    time: Floats
    slack: Floats
    kind: Indices


class History:
    def __init__(self, columns: int) -> None:
        self.time: Floats = np.empty(0)
        self.slack: Floats = np.empty(0)  # NaN where the row follows a gap, and so is no switch.
        self.codes = np.empty((0, columns), dtype=np.uint8)

    def add(self, *switches: Switch) -> None:
        codes = np.frombuffer("".join(switch.letters for switch in switches).encode(), dtype=np.uint8)
        slack = [np.nan if switch.slack is None else switch.slack for switch in switches]
        kept = slice(-COLOURS.switches_kept, None)
        self.time = np.append(self.time, [switch.time for switch in switches])[kept]
        self.slack = np.append(self.slack, slack)[kept]
        self.codes = np.vstack([self.codes, codes.reshape(len(switches), self.codes.shape[1])])[kept]

    def widen(self, columns: int) -> None:
        more = ((0, 0), (0, columns - self.codes.shape[1]))
        self.codes = np.pad(self.codes, more, constant_values=ord(OFF))

    def of_columns(self, columns: list[int]) -> History:
        part = History(len(columns))
        part.time, part.slack, part.codes = self.time, self.slack, self.codes[:, columns]
        return part

    def switches(self) -> list[Switch]:
        rows = zip(self.time.tolist(), self.slack.tolist(), self.codes, strict=True)
        return [
            Switch(time, None if np.isnan(slack) else slack, row.tobytes().decode())
            for time, slack, row in rows
        ]

    def run_start(self) -> int:
        """The first row since the last gap."""
        return int(np.flatnonzero(np.isnan(self.slack)).max(initial=0))

    def edges(self, span: float) -> Edges:
        """The edges seen in the last `span` seconds, since the last gap."""
        first = self.run_start()
        first += max(int(np.searchsorted(self.time[first:], self.time[-1] - span)) - 1, 0)
        green, known = self.codes[first:] == GREEN, self.codes[first:] != ord(OFF)
        row, column = np.nonzero((green[1:] != green[:-1]) & known[1:] & known[:-1])
        return Edges(self.time[first + 1 + row], self.slack[first + 1 + row], 2 * column + green[row, column])

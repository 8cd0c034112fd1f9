"""The sandbox's lanes, signals and demand."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from policy_training.record import Flags, Indices, Values
from policy_training.sandbox.drivers import Driver, Krauss
from sim_bridge.scoring.passages import PASSAGE

SPEED_SPREAD = 0.1  # Of SUMO's default drivers, as a share of the limit.


@dataclass(frozen=True)
class Signals:
    """Fixed-time signals, in arrays of one shape. A green starts at `offset`, and yellow counts as red."""

    line: Values  # Metres from the start of the lane.
    cycle: Values
    green: Values
    offset: Values

    @classmethod
    def of(cls, *columns: ArrayLike) -> Self:
        """From the fields in order, with a row for each lane and, if there are several, a column each."""
        arrays = np.broadcast_arrays(*(np.asarray(each, float) for each in columns))
        return cls(*(each.reshape(len(each), -1) for each in arrays))

    def of_rows(self, rows: Indices) -> Signals:
        """Those at these places, counted along each lane and then over the lanes."""
        return Signals(*(column.take(rows) for column in vars(self).values()))

    def green_start(self, time: Values | float) -> Values:
        """Of the green that shows at `time`, or else of the next."""
        cycles: Values = np.floor((time - self.offset - self.green) / self.cycle) + 1
        return self.offset + self.cycle * cycles


@dataclass(frozen=True)
class Demand:
    """Vehicles, ordered by lane and then by the time at which they are due."""

    lane: Indices
    due: Values
    connected: Flags
    pace: Values  # The driver's own speed, as a share of the limit.

    @classmethod
    def poisson(cls, chance: np.random.Generator, flows: Values, seconds: float, share: ArrayLike) -> Self:
        """From each lane's vehicles an hour, and the connected share of each or all."""
        lane = np.repeat(np.arange(len(flows)), chance.poisson(flows * seconds / 3600))
        due = np.sort(lane + chance.random(len(lane))) % 1 * seconds
        connected = chance.random(len(lane)) < np.broadcast_to(share, flows.shape)[lane]
        return cls(lane, due, connected, chance.normal(1, SPEED_SPREAD, len(lane)).clip(0.7, 1.3))


@dataclass(frozen=True)
class Roads:
    """Lanes that do not affect each other. Nobody overtakes or turns."""

    limit: Values
    signals: Signals
    demand: Demand
    driver: Driver = Krauss()  # noqa: RUF009
    run_out: float = PASSAGE.run_out  # Metres after the last signal.
    floor: float = 4.0
    drain: float = 200.0  # Seconds after the last vehicle is due in which trips may finish.

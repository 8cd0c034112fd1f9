"""Whether drivers here turn on red. Signal reports show such a red like any other."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from state_estimation.timing.forecast import Forecast


@dataclass(frozen=True)
class OnRedParameters:
    late: float = 3.0  # Seconds into a red in which a crossing is only a late one.
    assumed_share: float = 0.1  # Of the drivers who turn right, until the site has shown its own.
    prior_weight: float = 3.0  # The assumed share counts as this many vehicles.
    memory: float = 0.995  # What is kept at each new vehicle.


ON_RED = OnRedParameters()


def is_well_into_red(signal: Forecast, time: float) -> bool:
    return signal.colour == "red" and signal.since is not None and time - signal.since > ON_RED.late


class TurnsOnRed:
    """`shares` is the part of the site's left and right turns that is made on red."""

    def __init__(self) -> None:
        self._counts: dict[str, tuple[float, float]] = {}  # Drivers who turned on red, and all.
        self.shares: Mapping[str, float] = {}
        for turn in ("left", "right"):
            self._set(turn, 0.0, 0.0)

    def add(self, turn: str, on_red: bool) -> None:
        if turn in self._counts:
            red, seen = self._counts[turn]
            self._set(turn, ON_RED.memory * red + on_red, ON_RED.memory * seen + 1)

    def learned(self) -> dict[str, list[float]]:
        return {turn: [round(count, 3) for count in pair] for turn, pair in self._counts.items()}

    def restore(self, learned: Mapping[str, list[float]]) -> None:
        for turn in self._counts.keys() & learned.keys():
            red, seen = learned[turn]
            if not 0 <= red <= seen < math.inf:
                raise ValueError("not learned turns on red")
            self._set(turn, red, seen)

    def _set(self, turn: str, red: float, seen: float) -> None:
        self._counts[turn] = red, seen
        assumed = ON_RED.prior_weight * ON_RED.assumed_share * (turn == "right")
        self.shares = {**self.shares, turn: (red + assumed) / (seen + ON_RED.prior_weight)}

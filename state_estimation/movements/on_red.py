"""Whether drivers here turn on red. Signal reports show such a red like any other."""

from collections.abc import Mapping
from dataclasses import dataclass

from state_estimation.fading_share import FadingShare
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
    """The part of the site's left and right turns that is made on red."""

    def __init__(self) -> None:
        self._turns = {
            turn: FadingShare(assumed, ON_RED.prior_weight, ON_RED.memory)
            for turn, assumed in (("left", 0.0), ("right", ON_RED.assumed_share))
        }

    @property
    def shares(self) -> Mapping[str, float]:
        return {turn: each.share for turn, each in self._turns.items()}

    def add(self, turn: str, on_red: bool) -> None:
        if turn in self._turns:
            self._turns[turn].add(on_red)

    def learned(self) -> dict[str, list[float]]:
        return {turn: each.learned() for turn, each in self._turns.items()}

    def restore(self, learned: Mapping[str, list[float]]) -> None:
        for turn in self._turns.keys() & learned.keys():
            self._turns[turn].restore(learned[turn])

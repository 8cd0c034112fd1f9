"""What a direction indicator says about the turn ahead."""

from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass

from state_estimation.fading_share import FadingShare
from v2x_messages.fields import Indicator, Turn


@dataclass(frozen=True)
class IndicatorParameters:
    bands: tuple[float, ...] = (20.0, 40.0, 70.0, 120.0)  # Metres from the line at which each band ends.
    assumed_use: tuple[float, ...] = (0.7, 0.6, 0.45, 0.3, 0.2)  # By band, turning drivers who show it.
    prior_weight: float = 5.0  # The assumed use counts as this many vehicles.
    memory: float = 0.995  # What is kept at each new vehicle.
    use: tuple[float, float] = (0.05, 0.9)  # No site makes an indicator worthless, or its absence proof.
    lane_change: float = 0.05  # The chance that it is on for a change of lane that is still to come.
    mistake: float = 0.003  # The chance that it is on for no reason.


INDICATOR = IndicatorParameters()


def band_at(distance: float) -> int:
    return bisect(INDICATOR.bands, distance)


def _shows(indicator: Indicator, turn: Turn) -> bool:
    # Which side a U-turn goes to depends on the country.
    return indicator == turn or (turn == "u_turn" and indicator != "off")


class IndicatorUse:
    """The share of turning drivers who show it, by distance from the line.

    It is learned on site, as habits differ and some fleets always send `off`.
    """

    def __init__(self) -> None:
        self._bands = [
            FadingShare(use, INDICATOR.prior_weight, INDICATOR.memory) for use in INDICATOR.assumed_use
        ]

    def likelihood(self, indicator: Indicator, band: int, turn: Turn, lane_change: str) -> float:
        """The chance of this indicator from a driver with this turn, and this lane change, ahead."""
        if indicator == "off":
            return 1.0 if turn == "straight" else 1 - self._use(band)
        chance = INDICATOR.lane_change if indicator == lane_change else INDICATOR.mistake
        return chance + self._use(band) if _shows(indicator, turn) else chance

    def add(self, turn: Turn, shown: Mapping[int, Indicator]) -> None:
        """Count a vehicle that has made this turn, with what it showed in each band."""
        for band, indicator in shown.items() if turn != "straight" else ():
            self._bands[band].add(_shows(indicator, turn))

    def learned(self) -> list[list[float]]:
        return [band.learned() for band in self._bands]

    def restore(self, learned: list[list[float]]) -> None:
        for band, counts in enumerate(learned):
            self._bands[band].restore(counts)

    def _use(self, band: int) -> float:
        return min(max(self._bands[band].share, INDICATOR.use[0]), INDICATOR.use[1])

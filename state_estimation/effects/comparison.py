"""Advised against unadvised vehicles, over the pairs of blocks that one approach has finished."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, NonNegativeInt

from state_estimation.effects.figures import Change
from state_estimation.effects.outlook import TERMS
from state_estimation.effects.sequence import ConfidenceSequence
from state_estimation.effects.visit import Cost

MEASURES = Cost._fields
JUDGED = ("stops", "travel_time", "fuel")
RISK = 0.05 / len(JUDGED)  # The judged measures' intervals hold together at 95%.
RETENTION = 0.97  # Of the fit's weight, from one pair to the next, so that it follows the time of day.
RIDGE = np.diag([1e-6] + [0.3] * (TERMS - 1))
COLUMNS = TERMS + len(MEASURES)


class BlockSums:
    """The vehicles of one block, as sums. A vehicle's row is its outlook's terms and then its cost."""

    def __init__(self) -> None:
        self.products: NDArray[np.float64] = np.zeros((TERMS, COLUMNS))

    def add(self, outlook: list[float], cost: Cost) -> None:
        self.products += np.outer(outlook, [*outlook, *cost])

    @property
    def totals(self) -> NDArray[np.float64]:
        """The sum of the rows. It is the first row of the products, as the first term is always 1."""
        return np.asarray(self.products[0])

    @property
    def vehicles(self) -> int:
        return round(float(self.totals[0]))


class Tally(BaseModel, allow_inf_nan=False):
    """One measure's sum without advice, and the evidence of its change."""

    unadvised: float = 0.0
    effect: ConfidenceSequence = Field(default_factory=ConfidenceSequence)


class Comparison(BaseModel, allow_inf_nan=False):
    """Counts and sums only, of a fixed size."""

    pairs: NonNegativeInt = 0
    advised: NonNegativeInt = 0
    unadvised: NonNegativeInt = 0
    tallies: Annotated[list[Tally], Field(min_length=len(MEASURES), max_length=len(MEASURES))] = Field(
        default_factory=lambda: [Tally() for _ in MEASURES]
    )
    fit: Annotated[list[float], Field(min_length=TERMS * COLUMNS, max_length=TERMS * COLUMNS)] = Field(
        default_factory=lambda: [0.0] * (TERMS * COLUMNS)
    )

    def add(self, advised: BlockSums, unadvised: BlockSums) -> None:
        """Add a pair, less what its vehicles' outlooks explain.

        The fit does not know which block was advised, so it cannot make up an effect. Each vehicle was
        advised with probability one half, so the difference of the sums estimates half the effect on all.
        """
        vehicles = advised.vehicles + unadvised.vehicles
        if not vehicles:
            return
        fit = RETENTION * np.reshape(self.fit, (TERMS, COLUMNS)) + advised.products + unadvised.products
        slopes = np.linalg.solve(fit[:, :TERMS] + RIDGE, fit[:, TERMS:])
        gap = advised.totals - unadvised.totals
        differences = gap[TERMS:] - gap[:TERMS] @ slopes
        for tally, difference, total in zip(self.tallies, differences, unadvised.totals[TERMS:], strict=True):
            tally.unadvised += float(total)
            tally.effect.add(round(float(difference), 4), vehicles / 2)
        self.fit = fit.ravel().tolist()
        self.pairs += 1
        self.advised += advised.vehicles
        self.unadvised += unadvised.vehicles

    def changes(self) -> dict[str, Change]:
        """By measure; empty until both arms have had a vehicle."""
        if not (self.advised and self.unadvised):
            return {}
        return {name: self._change(tally) for name, tally in zip(MEASURES, self.tallies, strict=True)}

    def _change(self, tally: Tally) -> Change:
        before, change = tally.unadvised / self.unadvised, tally.effect.estimate
        low, high = tally.effect.interval(RISK) or (None, None)
        return Change(
            before=round(before, 4),
            change=round(change, 4),
            low=None if low is None else round(low, 4),
            high=None if high is None else round(high, 4),
        )

"""An interval for a mean effect that stays valid however often it is looked at.

This is Lai's confidence sequence for Student's t (Annals of Statistics 4, 1976), in the form of Wang and
Ramdas, "Anytime-valid t-tests and confidence sequences for Gaussian means with unknown variance". It is exact
for normal terms. Ours are differences between sums over many vehicles, and so are nearly normal.
"""

import math

from pydantic import BaseModel, NonNegativeInt

PRIOR_PRECISION = 4.0  # The interval is tightest for effects of about half a term's standard deviation.
LEAST_TERMS = 8  # With fewer, a run of equal counts, which are far from normal, could pass for an effect.


class ConfidenceSequence(BaseModel, allow_inf_nan=False):
    """Each term is a `difference` whose expected value is the effect times its `weight`."""

    terms: NonNegativeInt = 0
    differences: float = 0.0
    weights: float = 0.0
    difference_squares: float = 0.0
    weight_squares: float = 0.0
    products: float = 0.0

    def add(self, difference: float, weight: float) -> None:
        self.terms += 1
        self.differences += difference
        self.weights += weight
        self.difference_squares += difference**2
        self.weight_squares += weight**2
        self.products += difference * weight

    @property
    def estimate(self) -> float:
        return self.differences / self.weights if self.weights else 0.0

    def interval(self, risk: float) -> tuple[float, float] | None:
        """Bounds that ever miss the effect with probability `risk`. None while there are no bounds yet."""
        if self.terms < LEAST_TERMS:
            return None
        # An effect is ruled out when its residuals' squared sum is over `bound` times their sum of squares.
        spread = self.terms + PRIOR_PRECISION
        bound = spread * (1 - (risk**2 * PRIOR_PRECISION / spread) ** (1 / self.terms))
        a = self.weights**2 - bound * self.weight_squares
        if a <= 0:
            return None
        b = self.differences * self.weights - bound * self.products
        c = self.differences**2 - bound * self.difference_squares
        radius = math.sqrt(max(b * b - a * c, 0.0))
        return (b - radius) / a, (b + radius) / a

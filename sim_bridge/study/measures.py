"""The measures, and paired differences in them."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import stdtrit


@dataclass(frozen=True)
class Measure:
    title: str
    unit: str
    decimals: int
    better: int = -1  # The sign of an improvement; 0 for a measure that only describes.

    def show(self, value: float) -> str:
        if math.isnan(value):
            return "–"
        return f"{value * 100 if self.unit == '%' else value:.{self.decimals}f}"


TRAFFIC = {
    "stops": Measure("Stops", "per trip", 2),
    "waiting": Measure("Waiting", "s", 1),
    "travel_time": Measure("Travel time", "s", 1),
    "fuel": Measure("Fuel", "g/km", 1),
    "co2": Measure("CO₂", "g/km", 1),
    "energy": Measure("Battery energy", "Wh/km", 1),
    "hard_braking": Measure("Hard braking", "per trip", 2),
    "conflicts": Measure("Conflicts", "per trip", 3),
    "rear_end_conflicts": Measure("Rear-end conflicts", "per trip", 3),
    "throughput": Measure("Throughput", "veh/h", 0, +1),
    "unfinished": Measure("Unfinished trips", "per run", 1),
}
ADVICE = {
    "advisories": Measure("Advisories", "per approach", 1, 0),
    "advice_changes": Measure("Changes of advice", "median per approach", 1, 0),
    "told": Measure("Told go or slow", "%", 0, 0),
    "followed": Measure("Followed go or slow", "%", 0, 0),
    "made_green": Measure("…and crossed on that green without standing", "%", 0, 0),
    "stood_at_red": Measure("…and stood at red", "%", 1, 0),
    "met_red": Measure("…and stood or braked for red", "%", 1, 0),
    "met_red_unwarned": Measure("…with no warning", "%", 1, 0),
    "wrong_signal": Measure("Advisories for a wrong signal", "%", 1, 0),
    "wrong_group": Measure("Advisories for a wrong group", "%", 1, 0),
    "guard_corrected": Measure("Guard corrected", "%", 1, 0),
    "guard_withheld": Measure("Guard withheld", "%", 1, 0),
    "told_early": Measure("Told go or slow at least 50 m from the line", "%", 0, 0),
}
MEASURES = TRAFFIC | ADVICE


def mean(values: Sequence[float]) -> float:
    """The mean of those that are numbers."""
    known = [value for value in values if not math.isnan(value)]
    return statistics.fmean(known) if known else math.nan


def half_width(values: Sequence[float]) -> float:
    """Of Student's 95% interval for the mean."""
    if len(values) < 2:
        return math.nan
    return float(stdtrit(len(values) - 1, 0.975)) * statistics.stdev(values) / math.sqrt(len(values))


def signed(percent: float, margin: float = math.nan) -> str:
    if math.isnan(percent):
        return "–"
    return f"{percent:+.1f}%".replace("-", "−") + ("" if math.isnan(margin) else f" ±{margin:.1f}")


@dataclass(frozen=True)
class Difference:
    """Means over seeds, and the half-widths of Student's 95% intervals for the change, paired by seed."""

    before: float
    after: float
    margin: float
    percent_margin: float

    @classmethod
    def paired(cls, before: Sequence[float], after: Sequence[float]) -> Difference:
        pairs = [(old, new) for old, new in zip(before, after, strict=True) if not math.isnan(old + new)]
        if len(pairs) < 2:
            return cls(mean(before), mean(after), math.nan, math.nan)
        base, advised = (mean(values) for values in zip(*pairs, strict=True))
        margin = half_width([new - old for old, new in pairs])
        if not base:
            return cls(base, advised, margin, math.nan)
        # The ratio of two means, by the delta method: the unadvised mean is uncertain too.
        residual = half_width([new - advised / base * old for old, new in pairs])
        return cls(base, advised, margin, 100 * residual / abs(base))

    @property
    def change(self) -> float:
        return self.after - self.before

    @property
    def percent(self) -> float:
        return 100 * self.change / abs(self.before) if self.before else math.nan

    @property
    def is_clear(self) -> bool:
        """Whether both intervals exclude zero. That of the percentage alone is too sure about rare events."""
        return abs(self.change) > self.margin and not abs(self.percent) <= self.percent_margin

    def __str__(self) -> str:
        """In per cent of the unadvised mean or, where that is zero, in the measure's unit."""
        if self.before or math.isnan(self.change):
            return signed(self.percent, self.percent_margin)
        interval = "" if math.isnan(self.margin) else f" ±{self.margin:.2f}"
        return f"{self.change:+.2f}".replace("-", "−") + interval

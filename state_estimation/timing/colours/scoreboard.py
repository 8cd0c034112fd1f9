"""Promises are noted as they are made and marked as the colours come. Confidence is the share kept."""

from collections import deque
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, get_args

from pydantic import Field

from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.forecast import SHARP, Green
from state_estimation.timing.plan import Share

# Kinds of promise differ in how hard they are, so each has its own record.
PredictionKind = Literal["showing", "sharp", "blunt", "later", "folded"]
ClaimKind = Literal["starts_at", "starts_by", "starts_near", "starts_after", "ends_after", "ends_by"]
Kind = Literal["feed", PredictionKind, ClaimKind]
Weight = Annotated[float, Field(ge=0, le=1e6)]

ALL_GROUPS = -1
_MOST_OPEN = 160
_FEED_CREDIT = 20.0  # Greens' worth of trust that a controller starts with.
_POOL_CREDIT = 8.0  # Greens' worth of the whole intersection's record in each group's.
_DOUBT = 1.5  # Greens' worth of what was expected, with which every record starts.


@dataclass(slots=True)
class Record:
    kept: Weight = 0.0
    made: Weight = 0.0
    lately: Share = 1.0

    def add(self, kept: bool, weight: float) -> None:
        fade = 1 - weight / COLOURS.long_memory
        self.kept, self.made = self.kept * fade + weight * kept, self.made * fade + weight
        self.lately += (kept - self.lately) * weight / COLOURS.short_memory


class _Promise(NamedTuple):
    kind: Kind
    red_at: float | None  # A sharp promise also says that the green has not begun by then.
    first: float
    last: float


_NO_RECORD = Record()


class Scoreboard:
    def __init__(self) -> None:
        self.records: dict[tuple[Kind, int], Record] = {}
        self._open: dict[int, deque[_Promise]] = {}

    def note(self, group: int, kind: Kind, green: Green, now: float) -> None:
        first, last = max(green.sure_start, now), min(green.sure_end, now + COLOURS.longest_cycle)
        if first < last:
            red_at = green.start - SHARP if kind == "sharp" and green.start - SHARP > now else None
            self._open.setdefault(group, deque(maxlen=_MOST_OPEN)).append(_Promise(kind, red_at, first, last))

    def mark(self, group: int, green: bool, first: float, last: float) -> None:
        """Settle what can be settled by the group having been green, or not, from `first` to `last`."""
        promises = self._open.get(group)
        for _ in range(len(promises or ())):
            assert promises is not None
            promise = promises.popleft()
            if green:
                broken = promise.red_at is not None and first <= promise.red_at <= last
            else:
                broken = first < promise.last and last > promise.first
            if not broken and last < promise.last:
                promises.append(promise)
                continue
            for key, share in ((group, 1.0), (ALL_GROUPS, min(3 / len(self._open), 1.0))):
                record = self.records.setdefault((promise.kind, key), Record())
                record.add(not broken, share / COLOURS.notes_a_green)

    def drop_promises(self) -> None:
        """They cannot be marked, as the colours were not seen."""
        self._open.clear()

    def forget_predictions(self) -> None:
        self.drop_promises()
        for key in [key for key in self.records if key[0] in get_args(PredictionKind)]:
            del self.records[key]

    def confidence(self, group: int, kind: Kind, expected: float = 0.0) -> float:
        """The share of such promises that were kept. With no record, it is what was `expected`."""
        own = self.records.get((kind, group), _NO_RECORD)
        if kind == "feed":
            return (own.kept + _FEED_CREDIT) / (own.made + _FEED_CREDIT)
        pool = self.records.get((kind, ALL_GROUPS), _NO_RECORD)
        usual = (pool.kept + _DOUBT * expected) / (pool.made + _DOUBT)
        share = (own.kept + _POOL_CREDIT * usual) / (own.made + _POOL_CREDIT)
        return min(share, own.lately + 0.1, pool.lately + 0.1)

"""A feed's times are claims. Each kind is marked against the colours, and set aside while it fails."""

import math
from collections import deque
from collections.abc import Set
from dataclasses import dataclass
from typing import NamedTuple, get_args

from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.colours.scoreboard import ClaimKind, Record, Scoreboard
from state_estimation.timing.end_times import FEED, Reading
from state_estimation.timing.forecast import SHARP, Green


@dataclass(frozen=True)
class ClaimParameters:
    credit: float = 5.0  # Greens' worth of kept claims that a controller starts with.
    least_kept: float = 0.93  # A bound that is kept less often is no bound.
    least_near: float = 0.5  # A likely end that is near the truth less often is no guide.
    reach: float = 60.0  # Seconds. A latest end further off is easily kept, and would flatter the record.
    switches_timed: int = 32


CLAIMS = ClaimParameters()
_MOST_OPEN = 200
_NONE: Set[ClaimKind] = frozenset()


class _Claim(NamedTuple):
    """The group's next switch to or from green comes between these times."""

    kind: ClaimKind
    first: float
    last: float


class Claims:
    """`broken` has the kinds of claim that are set aside, for each group that has any."""

    def __init__(self, scores: Scoreboard) -> None:
        self._records = scores.records
        self._open: dict[int, deque[_Claim]] = {}
        self._delays: deque[float] = deque(maxlen=CLAIMS.switches_timed)
        self._delay = 0.0
        self._next_starts: dict[int, tuple[float, ClaimKind]] = {}
        self.broken: dict[int, set[ClaimKind]] = {}
        for kind in get_args(ClaimKind):
            for group in [group for each, group in self._records if each == kind]:
                self._judge(group, kind)

    def note(self, group: int, reading: Reading, showing: bool, now: float) -> None:
        """Keep what the reading says of the next switch, and mark the claims that it is already late for."""
        claims = self._open.setdefault(group, deque(maxlen=_MOST_OPEN))
        for claim in [claim for claim in claims if claim.last + FEED.overrun < now]:
            claims.remove(claim)
            self._mark(group, claim.kind, kept=False)
        green = reading.greens[0] if reading.greens else None
        first: ClaimKind = "ends_after" if showing else "starts_after"
        if green is None:
            earliest = -math.inf if showing else reading.not_before
        else:
            earliest, latest = (
                (green.sure_end, green.latest_end) if showing else (green.earliest_start, green.sure_start)
            )
            if latest < now + CLAIMS.reach:
                claims.append(
                    _Claim("ends_by" if showing else self._start_kind(group, green), -math.inf, latest)
                )
            if not showing and earliest < green.start < min(latest, now + CLAIMS.reach):
                claims.append(_Claim("starts_near", green.start - SHARP, green.start + SHARP))
        if now + FEED.overrun < earliest < math.inf:
            claims.append(_Claim(first, earliest, math.inf))

    def on_switch(self, group: int, time: float, slack: float) -> None:
        """The group was seen at `time` to have turned to or from green, within the last `slack` seconds."""
        for kind, first, last in self._open.pop(group, ()):
            self._mark(group, kind, first - FEED.overrun <= time and time - slack <= last + FEED.overrun)

    def note_delay(self, delay: float) -> None:
        """A colour was seen to end this long after its latest end. Feeds are often a moment behind."""
        if abs(delay) <= FEED.overrun:
            self._delays.append(delay)
            self._delay = max(math.ceil(max(self._delays) * 10 - 0.01) / 10, 0.0)

    def drop(self, group: int | None = None) -> None:
        """The open claims of this group, or of all, cannot be marked, as the colours were not seen."""
        if group is None:
            self._open.clear()
        else:
            self._open.pop(group, None)

    def believed(self, group: int, reading: Reading, showing: bool, now: float) -> Reading:
        """The reading, less the kinds of claim that this group breaks."""
        broken = self.broken.get(group, _NONE)
        if not broken and not self._delay:
            return reading
        greens: list[Green] = []
        for green in reading.greens:
            if greens or not showing:
                kind = _kind_of_start(green) if greens else self._start_kind(group, green)
                delay = math.inf if kind in broken else self._delay
                green = _with_believed_start(green, broken, delay, now)
            if "ends_after" in broken:
                end = None if green.end == green.sure_end else green.end
                green = green._replace(end=end, sure_end=min(green.sure_end, max(green.earliest_start, now)))
            greens.append(green._replace(latest_end=math.inf) if "ends_by" in broken else green)
        unheld = reading.not_before < math.inf and not broken.isdisjoint(("starts_after", "ends_after"))
        return reading._replace(greens=tuple(greens), not_before=now if unheld else reading.not_before)

    def _start_kind(self, group: int, green: Green) -> ClaimKind:
        """A bound does not become a fixed time by drawing near, so it keeps the kind that it first had."""
        latest, kind = self._next_starts.get(group, (-math.inf, "starts_by"))
        if abs(green.sure_start - latest) > FEED.overrun:
            kind = _kind_of_start(green)
        self._next_starts[group] = green.sure_start, kind
        return kind

    def _mark(self, group: int, kind: ClaimKind, kept: bool) -> None:
        record = self._records.get((kind, group)) or self._records.setdefault((kind, group), Record())
        record.add(kept, 1 / COLOURS.notes_a_green)
        if not kept or group in self.broken:
            self._judge(group, kind)

    def _judge(self, group: int, kind: ClaimKind) -> None:
        record, broken = self._records[kind, group], self.broken.pop(group, set()) - {kind}
        share = (record.kept + CLAIMS.credit) / (record.made + CLAIMS.credit)
        if share < (CLAIMS.least_near if kind == "starts_near" else CLAIMS.least_kept):
            broken.add(kind)
        if broken:
            self.broken[group] = broken


def _kind_of_start(green: Green) -> ClaimKind:
    """A controller may keep the starts that it has fixed, and overrun those that it has only bounded."""
    return "starts_at" if green.sure_start - green.earliest_start <= SHARP else "starts_by"


def _with_believed_start(green: Green, broken: Set[ClaimKind], delay: float, now: float) -> Green:
    earliest = min(now, green.earliest_start) if "starts_after" in broken else green.earliest_start
    sure_start = green.sure_start + delay
    start = green.start
    if (
        start == green.sure_start > earliest
        or start == green.earliest_start > earliest
        or "starts_near" in broken
    ):
        start = sure_start if sure_start < math.inf else earliest
    end = green.end if green.end is not None and green.end > start else None
    announced = green.announced and sure_start < math.inf
    return green._replace(
        start=start, end=end, sure_start=sure_start, earliest_start=earliest, announced=announced
    )

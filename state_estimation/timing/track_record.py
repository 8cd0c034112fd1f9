"""How good the published timing was: each group's state is marked against the colours that came after it."""

import bisect
import math
from dataclasses import dataclass, field, fields
from typing import NamedTuple, Self

from state_estimation.timing.end_times import OUT_OF_SERVICE
from state_estimation.timing.forecast import SHARP
from v2x_messages.inbound import FEED_TIMEOUT
from v2x_messages.outbound import GroupState

HORIZON = 30.0  # Errors count over the last seconds of red, in which advice matters.
_HIGH_CONFIDENCE = 0.9
_LONGEST_WINDOW = 300.0  # A promise is watched for this long at most.
_BATCH = 60.0  # Windows are marked at each switch, and this often between.


@dataclass
class Marks:
    """Sums over the moments marked. The peer is the median of the group's past reds that lasted as long."""

    reds: int = 0
    red_moments: int = 0
    offered: int = 0  # Moments of red with a sure window.
    timed: int = 0  # Moments within `HORIZON` of a green.
    unanswered: int = 0  # Those with no `green_start`, which are given the peer's error.
    error: float = 0.0
    peer_error: float = 0.0
    windows: int = 0  # Sure windows, published in any colour.
    kept: int = 0
    stated: float = 0.0
    red_windows: int = 0  # Those published in red.
    red_kept: int = 0
    red_stated: float = 0.0
    confident: int = 0  # Those in red with a confidence of 0.9 or more.
    confident_on_time: int = 0  # Those kept, whose green also began within `SHARP` of `green_start`.

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    @property
    def mean_error(self) -> float:
        return _share(self.error, self.timed)

    @property
    def mean_peer_error(self) -> float:
        return _share(self.peer_error, self.timed)

    @property
    def ratio(self) -> float:
        return _share(self.error, self.peer_error)

    @property
    def offered_share(self) -> float:
        return _share(self.offered, self.red_moments)

    @property
    def kept_share(self) -> float:
        return _share(self.kept, self.windows)

    @property
    def red_kept_share(self) -> float:
        return _share(self.red_kept, self.red_windows)

    @property
    def red_stated_share(self) -> float:
        return _share(self.red_stated, self.red_windows)


class _Guess(NamedTuple):
    made: float
    start: float | None
    peers_start: float


class _Window(NamedTuple):
    first: float
    last: float
    confidence: float
    start: float | None  # Of the green, if the window was published in red.


@dataclass
class TrackRecord:
    """One group's marks. It holds only what is still open, so a log of any length fits."""

    marks: Marks = field(default_factory=Marks)
    _seen: float = -math.inf
    _marked: float = -math.inf
    _red_began: float | None = None
    _green_began: float | None = None
    _past_reds: list[float] = field(default_factory=list)
    _guesses: list[_Guess] = field(default_factory=list)
    _windows: list[_Window] = field(default_factory=list)

    def add(self, time: float, state: GroupState, *, counts: bool = True) -> None:
        """Take the state published at `time`. Unless it `counts`, only its colour is used."""
        if time - self._seen > FEED_TIMEOUT or state.state in OUT_OF_SERVICE:
            self._red_began = self._green_began = None
            self._guesses, self._windows = [], []
        self._see(time, state)
        self._seen = time
        if not counts:
            return
        red = state.state == "red"
        if state.sure_start is not None and state.sure_end is not None:
            first = max(state.sure_start, time)
            last = min(state.sure_end, first + _LONGEST_WINDOW)
            self._windows.append(_Window(first, last, state.confidence, state.green_start if red else None))
        if red and self._red_began is not None:
            self.marks.red_moments += 1
            self.marks.offered += state.sure_start is not None
            self._guesses.append(_Guess(time, state.green_start, self._peers_start(time, self._red_began)))
            if time - self._guesses[0].made > HORIZON:
                del self._guesses[0]

    def _see(self, time: float, state: GroupState) -> None:
        green = state.state == "green"
        if state.state == "red" and self._red_began is None:
            self._red_began = time
        if green and self._red_began is not None:
            bisect.insort(self._past_reds, time - self._red_began)
            self._red_began = None
            self._mark_guesses(time)
        if green != (self._green_began is not None):
            self._mark_windows(time)
            self._green_began = time if green else None
        elif time - self._marked >= _BATCH:
            self._mark_windows(time)

    def _mark_windows(self, time: float) -> None:
        """Mark what is settled by the colour that has shown until just before `time`."""
        self._marked, was_green = time, self._green_began is not None
        still_open = []
        for window in self._windows:
            if window.last <= time or (not was_green and window.first <= self._seen):
                self._mark_window(window, kept=was_green)
            else:
                still_open.append(window)
        self._windows = still_open

    def _peers_start(self, time: float, began: float) -> float:
        reds = self._past_reds
        shorter = bisect.bisect_right(reds, time - began)
        if shorter == len(reds):
            return time + 1
        return began + (reds[(shorter + len(reds) - 1) // 2] + reds[(shorter + len(reds)) // 2]) / 2

    def _mark_guesses(self, start: float) -> None:
        marks = self.marks
        marks.reds += bool(self._guesses)
        for guess in self._guesses:
            if start - guess.made <= HORIZON:
                marks.timed += 1
                marks.unanswered += guess.start is None
                marks.error += abs((guess.peers_start if guess.start is None else guess.start) - start)
                marks.peer_error += abs(guess.peers_start - start)
        self._guesses = []

    def _mark_window(self, window: _Window, *, kept: bool) -> None:
        marks = self.marks
        marks.windows += 1
        marks.kept += kept
        marks.stated += window.confidence
        if window.start is None:
            return
        marks.red_windows += 1
        marks.red_kept += kept
        marks.red_stated += window.confidence
        if window.confidence >= _HIGH_CONFIDENCE:
            marks.confident += 1
            marks.confident_on_time += kept and abs(window.start - (self._green_began or 0)) <= SHARP


def _share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan

"""The standards' clocks. Each one wraps, so it is read against a time known to be near."""

import calendar
import math
from datetime import UTC, datetime

ITS_EPOCH = 1_072_915_200  # 2004-01-01T00:00Z
LEAP_SECONDS = 5  # Since then. The last was at the end of 2016.
UNKNOWN_MARK = 36_001

_CAM_WRAP = 65_536
_MARKS_AN_HOUR = 36_000
_LAST_MARK = 36_111
_NO_MINUTE = 527_040
_NO_MILLISECOND = 61_000  # From 60000 up to here is a leap second.
# A stamp is read as up to a month ahead, or else as past: recordings are old, and never from next year.
_YEAR_CENTRE = 150 * 86_400


def _nearest(value: int, period: int, near: int) -> int:
    """The number nearest to `near` that is `value` modulo `period`."""
    return near + (value - near + period // 2) % period - period // 2


def to_delta_time(time: float) -> int:
    """A CAM's `generationDeltaTime`."""
    return (round(time * 1000) + (LEAP_SECONDS - ITS_EPOCH) * 1000) % _CAM_WRAP


def from_delta_time(delta_time: int, near: float) -> float:
    return _nearest(delta_time + (ITS_EPOCH - LEAP_SECONDS) * 1000, _CAM_WRAP, round(near * 1000)) / 1000


def usable_minute(minute: int | None) -> int | None:
    """A minute of the year, or None for "unavailable"."""
    if minute is not None and not 0 <= minute <= _NO_MINUTE:
        raise ValueError("the minute of the year is out of range")
    return None if minute == _NO_MINUTE else minute


def usable_millisecond(millisecond: int | None) -> int | None:
    """A millisecond of the minute, or None for "unavailable"."""
    return millisecond if millisecond is not None and 0 <= millisecond < _NO_MILLISECOND else None


def checked_mark(mark: int) -> int:
    """A TimeMark. Editions differ on the number for "unknown", so each becomes `UNKNOWN_MARK`."""
    if not 0 <= mark <= _LAST_MARK:
        raise ValueError("a TimeMark is out of range")
    return min(mark, UNKNOWN_MARK)


def _new_year(year: int) -> int:
    return calendar.timegm((year, 1, 1, 0, 0, 0))


def to_stamp(time: float) -> tuple[int, int]:
    """The minute of the year and the millisecond of that minute."""
    milliseconds = round(time * 1000)
    year = datetime.fromtimestamp(milliseconds // 1000, UTC).year
    return divmod(milliseconds - _new_year(year) * 1000, 60_000)


def from_stamp(minute: int | None, millisecond: int | None, near: float) -> float:
    """The time of a stamp. Whatever it lacks, the year at least, is taken from `near`."""
    if minute is None:
        return near if millisecond is None else _nearest(millisecond, 60_000, round(near * 1000)) / 1000
    year = datetime.fromtimestamp(near, UTC).year
    starts = [_new_year(candidate) + minute * 60 for candidate in (year - 1, year, year + 1)]
    start = min(starts, key=lambda time: abs(time - near + _YEAR_CENTRE))
    if millisecond is None:
        # Sent during that minute. Beyond it, the sender's clock is off or the message is old.
        return min(max(near, start), math.nextafter(start + 60.0, 0)) if near < start + 120 else start
    return (start * 1000 + millisecond) / 1000


def to_mark(time: float) -> int:
    return round(time * 10) % _MARKS_AN_HOUR


def from_mark(mark: int | None, stamp: float) -> float | None:
    """The time of a TimeMark, within half an hour of the message's stamp. One behind it has passed.

    None for "unknown" and "over an hour away".
    """
    if mark is None or mark >= _MARKS_AN_HOUR:
        return None
    return _nearest(mark, _MARKS_AN_HOUR, round(stamp * 10)) / 10

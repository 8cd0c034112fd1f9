"""The times in a controller's event log, however a spreadsheet has rewritten them."""

import math
import re
from datetime import date

from v2x_messages.fields import LAST_TIME

_DAY = 86_400
_SPREADSHEET_EPOCH = 25_569  # The day number of 1970-01-01.
_LAST_DAY_NUMBER = 100_000  # A larger number is Unix seconds.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_STAMP = re.compile(
    r"(?:(?P<day>.+?),?[T\s]\s*)?(?P<hour>\d{1,2}):(?P<minute>\d\d):(?P<second>\d\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_WITHIN_HOUR = re.compile(r"(\d\d):(\d\d[.,]\d+)")  # What Excel shows, and saves, of a time with tenths.
_NO_SECONDS = re.compile(r"(?:.*[T\s])?\d{1,2}:\d\d(?:\s*[AP]M)?", re.IGNORECASE)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")


class LogClock:
    """Splits each stamp into a day and seconds. Which day is meant is settled once all are known."""

    def __init__(self) -> None:
        self._days: dict[str, int] = {}
        self._last = 0.0

    def read(self, stamp: str) -> tuple[int, float]:
        """The day's place in `day_starts`, and the seconds from then. Raises `ValueError` with the cause."""
        if found := _STAMP.fullmatch(stamp):
            seconds = _seconds_of_day(found)
            if found["day"] is None:
                seconds = self._unwrapped(seconds, _DAY)
            return self._place(found["day"] or ""), seconds
        if found := _WITHIN_HOUR.fullmatch(stamp):
            return self._place(""), self._unwrapped(int(found[1]) * 60 + _number(found[2]), 3600)
        if _NUMBER.fullmatch(stamp) and (number := _number(stamp)) > _SPREADSHEET_EPOCH:
            seconds = (number - _SPREADSHEET_EPOCH) * _DAY if number < _LAST_DAY_NUMBER else number
            if seconds < LAST_TIME:
                return self._place(""), round(seconds, 2)
        if _NO_SECONDS.fullmatch(stamp):
            raise ValueError("has no seconds; format the column as yyyy-mm-dd hh:mm:ss.0 and save it again")
        raise ValueError("is not a time such as 2026-01-31 08:00:00.0")

    def day_starts(self) -> list[float]:
        """Of the two ways to read 04/05/2026, the one is taken that keeps the log's days closer together."""
        readings = [[_day_start(day, day_first) for day in self._days] for day_first in (False, True)]
        possible = [starts for starts in readings if not any(map(math.isnan, starts))]
        if not possible:
            raise ValueError("its dates mix day-first and month-first; write them as 2026-01-31")
        return min(possible, key=lambda starts: max(starts) - min(starts))

    def _place(self, day: str) -> int:
        if day not in self._days and all(math.isnan(_day_start(day, first)) for first in (False, True)):
            raise ValueError("does not begin with a date such as 2026-01-31")
        return self._days.setdefault(day, len(self._days))

    def _unwrapped(self, seconds: float, period: int) -> float:
        """A time that has lost its date or hour is the first such from just before the row above."""
        self._last = seconds + max(math.ceil((self._last - 60 - seconds) / period), 0) * period
        return self._last


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _seconds_of_day(stamp: re.Match[str]) -> float:
    hour, minute, second = int(stamp["hour"]), int(stamp["minute"]), _number(stamp["second"])
    if hour > 23 or minute > 59 or second >= 61:
        raise ValueError("is not a time of day")
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"].upper() == "PM")
    ahead = int(stamp["hours"] or 0) * 3600 + int(stamp["minutes"] or 0) * 60
    return hour * 3600 + minute * 60 + second + (ahead if stamp["sign"] == "-" else -ahead)


def _day_start(text: str, day_first: bool) -> float:
    """Unix seconds, or NaN if the text is no date when read that way."""
    if not text:
        return 0.0
    numbers = [int(digits) for digits in re.findall(r"\d{1,4}", text)]
    named = [number for number, name in enumerate(_MONTHS, 1) if name in text.lower()]
    if len(numbers) + len(named) != 3 or len(named) > 1:
        return math.nan
    if named:
        month, (day, year) = named[0], numbers[::-1] if numbers[0] > 31 else numbers
    elif numbers[0] > 31:
        year, month, day = numbers
    else:
        (day, month), year = numbers[:2] if day_first or "." in text else numbers[1::-1], numbers[2]
    try:
        days = (date(year + 2000 * (year < 100), month, day) - date(1970, 1, 1)).days
    except ValueError:
        return math.nan
    return float(days * _DAY) if days > 0 else math.nan

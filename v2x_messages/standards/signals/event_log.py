"""A controller's high-resolution event log, as CSV with the Indiana event codes, read as signal reports."""

import csv
import functools
import gzip
import io
import itertools
import math
import zlib
from array import array
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from v2x_messages.errors import InputError
from v2x_messages.fields import Colour
from v2x_messages.files import detect_encoding
from v2x_messages.inbound import SignalEvent, SignalGroup, SignalReport
from v2x_messages.standards.signals.log_times import LogClock

MOST_SWITCHES = 2_000_000  # About five months of an eight-phase controller.
LONGEST_QUIET = 3600.0  # A longer time without a switch is a gap in the log.

_COLOURS: dict[int, Colour] = {1: "green", 8: "yellow", 9: "red", 10: "red"}
_BEFORE: dict[Colour, Colour] = {"green": "red", "yellow": "green", "red": "yellow"}
_NAMES = {
    "TimeStamp": {"timestamp", "time", "datetime"},
    "EventId": {"eventid", "eventcode", "eventtype", "event"},
    "Parameter": {"parameter", "eventparam", "eventparameter", "param"},
    "DeviceId": {"deviceid", "signalid", "locationidentifier"},
}
_LAST_PHASE = 255
_LONGEST_LINE = 10_000
_LINES_ABOVE_HEADER = 20


class _Header(NamedTuple):
    line: int
    delimiter: str
    columns: dict[str, int]


class PhaseSwitch(NamedTuple):
    time: float
    phase: int
    colour: Colour


@dataclass(frozen=True)
class EventLog:
    """One controller's switches in order of time. `device` is empty if the log names none."""

    device: str
    switches: list[PhaseSwitch]

    @property
    def phases(self) -> list[int]:
        return sorted({switch.phase for switch in self.switches})

    @property
    def seconds(self) -> float:
        """The time covered, less any gaps."""
        waits = (b.time - a.time for a, b in itertools.pairwise(self.switches))
        return sum(wait for wait in waits if wait <= LONGEST_QUIET)

    def reports(self) -> Iterator[SignalReport]:
        """The colours once a second, with each phase as the signal group of its number."""
        shown = {switch.phase: _BEFORE[switch.colour] for switch in reversed(self.switches)}
        for switch, following in itertools.pairwise(itertools.chain(self.switches, [None])):
            assert switch is not None
            shown[switch.phase] = switch.colour
            first = math.ceil(switch.time)
            followed = following is not None and following.time - switch.time <= LONGEST_QUIET
            seconds = range(first, math.ceil(following.time) if following and followed else first + 1)
            if seconds:
                groups = [SignalGroup(id=n, events=[SignalEvent(state=shown[n])]) for n in sorted(shown)]
                for second in seconds:
                    yield SignalReport(intersection_id="log", time=second, groups=groups)


def is_event_log(path: Path) -> bool:
    """Whether the file is named as a table, or begins like an event log."""
    if {".csv", ".tsv", ".xls", ".xlsx"} & {suffix.lower() for suffix in path.suffixes}:
        return True
    try:
        with closing(_lines(path)) as lines:
            return path.is_file() and bool(_header(lines))  # A pipe can be read only once.
    except InputError:
        return False


def read_event_log(path: Path) -> list[EventLog]:
    """Each controller in the file. It is streamed, and only the switches of colour are held."""
    clock, count = LogClock(), 0
    found: dict[str, array[float]] = defaultdict(lambda: array("d"))  # Day, seconds, phase and code in turn.
    for line, stamp, event, parameter, device in _rows(path):
        code = _whole(event, "EventId", path, line)
        if code not in _COLOURS:
            continue
        if not 0 < (phase := _whole(parameter, "Parameter", path, line)) <= _LAST_PHASE:
            raise InputError(f"{path}, line {line}: phase {phase} is not from 1 to {_LAST_PHASE}")
        if (count := count + 1) > MOST_SWITCHES:
            raise InputError(f"{path} has over {MOST_SWITCHES:,} switches; give a shorter part of it")
        try:
            day, seconds = clock.read(stamp)
        except ValueError as error:
            raise InputError(f"{path}, line {line}: the TimeStamp {stamp[:40]!r} {error}") from None
        found[device.removesuffix(".0")].extend((day, seconds, phase, code))
    if not found:
        raise InputError(f"{path} has no switch of colour: no row has the EventId 1, 8, 9 or 10")
    try:
        starts = clock.day_starts()
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return [EventLog(device, _in_order(values, starts)) for device, values in sorted(found.items())]


def _in_order(values: array[float], day_starts: list[float]) -> list[PhaseSwitch]:
    rows = zip(*[iter(values)] * 4, strict=True)
    return sorted(
        PhaseSwitch(round(day_starts[int(day)] + seconds, 3), int(phase), _COLOURS[int(code)])
        for day, seconds, phase, code in rows
    )


def _whole(text: str, column: str, path: Path, line: int) -> int:
    if (number := _as_whole(text)) is None:
        raise InputError(f"{path}, line {line}: the {column} {text[:40]!r} is not a whole number")
    return number


@functools.lru_cache(maxsize=1024)
def _as_whole(text: str) -> int | None:
    """A spreadsheet may write 8 as 8.0, 8,00 or 8E+00."""
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return int(number) if number.is_integer() else None


def _rows(path: Path) -> Iterator[tuple[int, str, str, str, str]]:
    """Each row's line, stamp, event, parameter and device."""
    lines = _lines(path)
    header = _header(lines)
    if header is None:
        raise InputError(f"{path} is not an event log: it needs the columns TimeStamp, EventId and Parameter")
    places = [header.columns.get(name) for name in _NAMES]
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=header.delimiter != "\t")
    try:
        for cells in reader:
            stamp, event, parameter, device = (
                "" if place is None or place >= len(cells) else cells[place].strip() for place in places
            )
            # Blank rows, notes and totals have no event or time. Files that were joined repeat their header.
            if (event or stamp[:1].isdigit()) and _plain(event) not in _NAMES["EventId"]:
                yield header.line + reader.line_num, stamp, event, parameter, device
    except csv.Error as error:
        raise InputError(f"{path}, line {header.line + reader.line_num}: {error}") from None


def _header(lines: Iterator[str]) -> _Header | None:
    for number, line in enumerate(itertools.islice(lines, _LINES_ABOVE_HEADER), 1):
        for delimiter in ",;\t|":
            cells = [_plain(cell) for cell in line.split(delimiter)]
            columns = {name: n for n, cell in enumerate(cells) for name in _NAMES if cell in _NAMES[name]}
            if columns.keys() >= {"TimeStamp", "EventId", "Parameter"}:
                return _Header(number, delimiter, columns)
    return None


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name)).lower()


def _lines(path: Path) -> Generator[str]:
    """Every column that is read is ASCII, so a legacy code page in the others does no harm."""
    try:
        with path.open("rb") as file:
            start = file.peek(4)
            if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                raise InputError(f"{path} is a workbook or a zip archive; save the log as CSV")
            content = gzip.GzipFile(fileobj=file) if start.startswith(b"\x1f\x8b") else file
            with io.TextIOWrapper(content, detect_encoding(content.peek(4)), errors="replace") as text:
                for number in itertools.count(1):
                    if not (line := text.readline(_LONGEST_LINE)):
                        return
                    if len(line) == _LONGEST_LINE:
                        raise InputError(f"{path}, line {number}: too long for a row of an event log")
                    yield line
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is cut off or damaged ({error}); copy it again") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error

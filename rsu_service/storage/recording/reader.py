"""Reading a recording, oldest part first, one line at a time."""

import io
import json
import logging
from collections.abc import Iterator
from itertools import count, takewhile
from pathlib import Path

from rsu_service.storage.recording.lines import FORMAT, VERSION, Header, Received, Step, Withdrawal, part
from v2x_messages.errors import InputError
from v2x_messages.files import detect_encoding

MAX_LINE = 64 * 2**20  # A header holds all that a site has learned.

Entry = Header | Received | Step | Withdrawal

log = logging.getLogger(__name__)


def read_recording(path: Path) -> Iterator[Entry]:
    """The entries of `path`, after those of the rotated parts beside it. A header comes first."""
    older = list(takewhile(Path.is_file, (part(path, age) for age in count(1)))) if path.is_file() else []
    for file in (*reversed(older), path):
        try:
            yield from _read_part(file)
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}") from error


def _read_part(path: Path) -> Iterator[Entry]:
    not_ours = InputError(
        f"{path} is not a recording or a pcap file; make one with `rsu serve --record FILE`"
    )
    opened, damaged = False, None
    for number, line in _lines(path):
        entry = _entry(line, path)
        # A crash cuts off a line, and the next run then opens with a header. Nothing else may follow one.
        if damaged and not isinstance(entry, Header):
            raise (
                InputError(f"{path}, line {damaged}: damaged; mend or remove that line")
                if opened
                else not_ours
            )
        if damaged:
            log.warning("%s, line %d is cut off, and is left out", path, damaged)
        damaged = number if entry is None else None
        opened = opened or isinstance(entry, Header)
        if entry is not None:
            if not opened:
                raise not_ours
            yield entry
    if not opened:
        raise not_ours
    if damaged:
        log.warning("%s, line %d is cut off, and is left out", path, damaged)


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    with path.open("rb") as file:
        text = io.TextIOWrapper(file, detect_encoding(file.peek(4)), errors="replace")
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), start=1):
            if line.strip():
                yield number, line


def _entry(line: str, path: Path) -> Entry | None:
    try:
        content = json.loads(line)
        if "topic" in content:
            return Received.model_validate(content)
        if "step" in content:
            return Step.model_validate(content)
        if "withdraw" in content:
            return Withdrawal.model_validate(content)
        if content["format"] != FORMAT:
            return None
        if not content["version"] > VERSION:
            return Header.model_validate(content)
    except ValueError, TypeError, KeyError, RecursionError:
        return None
    raise InputError(
        f"{path} has recording format {content['version']}; upgrade rsu-advisory, which reads {VERSION}"
    )

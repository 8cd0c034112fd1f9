"""Files of standard messages, as people save them, and those messages as native JSON."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from v2x_messages.errors import InputError
from v2x_messages.files import read_text
from v2x_messages.standards.clocks import CLOCKS
from v2x_messages.standards.encodings.uper import MAX_UPER_BYTES, Message
from v2x_messages.standards.signals.spat import SignalMessage
from v2x_messages.standards.vehicles.sighting import Sighting

# A message after a label: `MAP_1 = "0012…"`, or a topic as `mosquitto_sub -v` prints it.
_LABELLED = re.compile(r"""(?:.*[\s=,;])?["']?((?:0x)?[0-9a-f]{16,})["']?[,;]?""", re.IGNORECASE)
_SPACED_HEX = re.compile(r"[0-9a-f\s:]+", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"""^\w+ *= *["'][0-9a-f]{16}""", re.IGNORECASE | re.MULTILINE)
_HEADING = re.compile(r"(?!.*[0-9a-f]{8})[\w ():.,-]+", re.IGNORECASE)
_JSON_START = re.compile(r"""[^\S\n]*(?:[\w/+%.-]+ +)?(?:\[\s*)?(?=\{)""")
_AFTER_JSON = re.compile(r"\s*[,\]]?")
_BINARY = re.compile(rb"\x00[\x12-\x14]|[\x01\x02][\x02\x04\x05]|\x03[\x80-\x82]")


def read_capture(path: Path) -> Iterator[tuple[int, bytes]]:
    """Each payload with its line: hex a message to a line, JSON in any layout, or one message as bytes."""
    if (binary := _read_binary(path)) is not None:
        yield 1, binary
        return
    text, position, number = read_text(path), 0, 1
    has_headings = _ASSIGNMENT.search(text) is not None
    while position < len(text):
        payload, end = _next_json(text, position) or _next_line(text, position)
        if payload and not (has_headings and _HEADING.fullmatch(payload)):
            yield number, payload.encode()
        number += text.count("\n", position, end)
        position = end


def _read_binary(path: Path) -> bytes | None:
    try:
        if not path.is_file():  # A pipe can be read only once.
            return None
        with path.open("rb") as file:
            start = file.read(MAX_UPER_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    return start if _BINARY.match(start) else None


def _next_json(text: str, position: int) -> tuple[str, int] | None:
    if not (opening := _JSON_START.match(text, position)):
        return None
    try:
        _, end = json.JSONDecoder().raw_decode(text, opening.end())
    except (ValueError, RecursionError):
        # One fault spoils one message: go on from the next line that starts another.
        following = re.compile(r"\n(?![\s}\]\"])").search(text, opening.end())
        end = following.start() if following else len(text)
    closing = _AFTER_JSON.match(text, end)
    return text[opening.end() : end], closing.end() if closing and closing[0].strip() else end


def _next_line(text: str, position: int) -> tuple[str, int]:
    end = text.find("\n", position) + 1 or len(text)
    line = text[position:end].strip()
    if len(line) > 4 * MAX_UPER_BYTES or _SPACED_HEX.fullmatch(line):
        return line, end
    if line.startswith("#"):
        return "", end
    labelled = _LABELLED.fullmatch(line)
    return labelled[1] if labelled else line, end


class NativeWriter:
    """Writes messages as native JSON values. Each wrapped time is read against the one before it."""

    def __init__(self, near: float) -> None:
        self._near = near

    def write(self, message: Message) -> dict[str, Any]:
        if isinstance(message, Sighting):
            self._near = self._time_of(message)
            fields = message.model_dump()
            return {"type": "cam", "station_id": fields.pop("station_id"), "time": self._near, **fields}
        identity = {"intersection_id": str(message.key.number), "region": message.key.region}
        if isinstance(message, SignalMessage):
            report = message.as_sent(str(message.key.number), self._near)
            self._near = report.time
            return {"type": "spat", **identity, **report.model_dump(), "faults": list(message.faults)}
        return {"type": "map", **identity, **message.model_dump()}

    def _time_of(self, sighting: Sighting) -> float:
        claimed, heard = sighting.claimed_time(self._near), sighting.received
        return claimed if heard is None or abs(claimed - heard) <= CLOCKS.tolerance else heard

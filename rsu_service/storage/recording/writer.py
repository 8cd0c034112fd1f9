"""Writing a recording. When the disk fails, recording stops and advice goes on."""

import contextlib
import errno
import logging
import os
from collections.abc import Callable, Iterable
from io import FileIO
from pathlib import Path

from pydantic import BaseModel

from rsu_service.mqtt import Message
from rsu_service.storage.recording.lines import FORMAT, Header, Step, Withdrawal, part, received_line
from v2x_messages.errors import InputError

log = logging.getLogger(__name__)


class RecordingWriter:
    """Appends to `path`. Past `max_bytes` it starts a new part, and keeps `keep` older ones."""

    def __init__(self, path: Path, header: Callable[[], Header], max_bytes: int, keep: int) -> None:
        self._path, self._header, self._max_bytes, self._keep = path, header, max_bytes, keep
        self._file: FileIO | None = None
        self._size = 0
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._open(_line_end_needed(path) + _line(header()))
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                self.close()
                raise InputError(f"cannot record to {path}: {error.strerror}") from error
            self._give_up(error)

    @property
    def running(self) -> bool:
        return self._file is not None

    def step(self, messages: Iterable[Message], posted: Iterable[Message], now: float) -> None:
        if self.running:
            lines = [*map(received_line, messages), *(received_line(post, posted=True) for post in posted)]
            self._append("".join(lines) + _line(Step(step=now)))

    def withdrawal(self, reason: str) -> None:
        if self.running:
            self._append(_line(Withdrawal(withdraw=reason)))

    def close(self) -> None:
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()
        self._file = None

    def _append(self, text: str) -> None:
        try:
            if self._size >= self._max_bytes and self._path.is_file():
                self._rotate()
            self._write(text)
        except OSError as error:
            self._give_up(error)

    def _open(self, opening: str) -> None:
        # Positions are personal data, so only the owner may read them.
        self._file = FileIO(self._path, "a", opener=lambda name, flags: os.open(name, flags, 0o600))
        self._size = os.fstat(self._file.fileno()).st_size
        self._write(opening)

    def _write(self, text: str) -> None:
        data = memoryview(text.encode())
        self._size += len(data)
        while data and self._file:
            data = data[self._file.write(data) :]

    def _rotate(self) -> None:
        self.close()
        for age in range(self._keep, 0, -1):
            with contextlib.suppress(FileNotFoundError):
                part(self._path, age - 1).replace(part(self._path, age))
        self._open(_line(self._header().model_copy(update={"continues": True})))

    def _give_up(self, error: OSError) -> None:
        log.error("recording to %s has stopped (%s); advice goes on", self._path, error.strerror)
        self.close()


def _line(content: BaseModel) -> str:
    return content.model_dump_json() + "\n"


def _line_end_needed(path: Path) -> str:
    """What ends the last line of an earlier recording at `path`. Any other file is left alone."""
    if not path.is_file() or not path.stat().st_size:
        return ""
    with path.open("rb") as file:
        opening = f'{{"format":"{FORMAT}"'.encode()
        start = file.read(len(opening))
        if not opening.startswith(start):
            raise InputError(f"{path} exists and is not a recording; give --record another name")
        file.seek(-1, os.SEEK_END)
        return "" if file.read() == b"\n" else opening[len(start) :].decode() + "\n"

"""The file in which what was learned survives a restart."""

import hashlib
import itertools
import json
import logging
from pathlib import Path
from typing import Any, Protocol

from pydantic import ValidationError

from v2x_messages.errors import InputError, first_problem
from v2x_messages.files import read_text, write_atomically
from v2x_messages.site import Site

MEMORY_FORMAT = "rsu-memory"
MEMORY_VERSION = 1

log = logging.getLogger(__name__)


class Snapshot(Protocol):
    """`Traffic`, or a copy of what it has learned, which another thread may save."""

    @property
    def site(self) -> Site: ...

    def learned(self) -> dict[str, Any]: ...


class Learner(Snapshot, Protocol):
    def restore(self, learned: dict[str, Any], /) -> None: ...


def save_memory(path: str | Path, traffic: Snapshot) -> None:
    """Write what was learned, or raise `InputError` and leave the old file whole."""
    learned = json.loads(json.dumps(traffic.learned()))  # Keys become text, as they will be read.
    content = {
        "format": MEMORY_FORMAT,
        "version": MEMORY_VERSION,
        "site": _fingerprint(traffic.site),
        "checksum": _digest(learned),
        "learned": learned,
    }
    write_atomically(Path(path), json.dumps(content, separators=(",", ":")) + "\n")


def load_memory(path: str | Path, traffic: Learner) -> bool:
    """Restore all of the file or none of it, and say which. A file that cannot be used is set aside.

    Raises `InputError` if `path` holds something else, which the next save would destroy.
    """
    path = Path(path)
    if not path.exists():
        return False
    if not path.is_file():
        raise InputError(f"{path} is not a file; name a file in which to keep what is learned")
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        if isinstance(error.__cause__, OSError):
            raise
        content = None
    if isinstance(content, dict) and content.get("format") == "rsu-site":
        raise InputError(f"{path} is a site file; name another file in which to keep what is learned")
    try:
        problem = _problem(content, traffic.site) or _restore(content["learned"], traffic)
    except RecursionError:
        problem = "is damaged: it is nested too deep"
    if problem:
        log.warning("%s %s; moved it to %s, and learning afresh", path, problem, _set_aside(path).name)
    return not problem


def _problem(content: object, site: Site) -> str | None:
    if not isinstance(content, dict) or content.get("format") != MEMORY_FORMAT:
        return "is damaged, or is not a memory file"
    if content.get("version") != MEMORY_VERSION:
        return f"is not in memory format {MEMORY_VERSION}, which this rsu-advisory reads"
    if not isinstance(content.get("learned"), dict) or content.get("checksum") != _digest(content["learned"]):
        return "is damaged: its checksum is wrong"
    if content.get("site") != _fingerprint(site):
        return "was learned at a site with other stop lines or signal groups"
    return None


def _restore(learned: dict[str, Any], traffic: Learner) -> str | None:
    before = traffic.learned()
    try:
        traffic.restore(learned)
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        traffic.restore(before)
        cause = first_problem(error) if isinstance(error, ValidationError) else type(error).__name__
        return f"is damaged ({cause!r})"
    return None


def _set_aside(path: Path) -> Path:
    names = (f"{path.name}.damaged{f'-{n}' if n > 1 else ''}" for n in itertools.count(1))
    target = next(target for target in map(path.with_name, names) if not target.exists())
    try:
        return path.rename(target)
    except OSError as error:
        raise InputError(f"cannot set the unusable {path} aside: {error.strerror}; remove it") from error


def _fingerprint(site: Site) -> str:
    """What the learned timing refers to. Limits and lane shapes may be edited without losing it."""
    return _digest(
        sorted(
            (node.id, approach.id, movement.lane, movement.turn, str(movement.signal_group))
            for node in site.intersections
            for approach in node.approaches
            for movement in approach.movements
        )
    )


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()

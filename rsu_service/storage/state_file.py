"""Keeping what the engine has learned, without making advice wait for the disk."""

import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from state_estimation.memory import Learner, load_memory, save_memory
from v2x_messages.errors import InputError
from v2x_messages.site import Site

log = logging.getLogger(__name__)


@dataclass
class Snapshot:
    """What was learned at one moment, for another thread to write."""

    site: Site
    text: str

    def learned(self) -> dict[str, Any]:
        return dict(json.loads(self.text))


class StateFile:
    """Loads `path` at once. An unusable path stops the start only if the user `chose` it."""

    def __init__(self, path: Path, engine: Learner, *, chosen: bool) -> None:
        self._path, self._engine = path, engine
        self._failing = False
        try:
            load_memory(path, engine)
        except (InputError, OSError) as error:
            if chosen:
                raise
            log.warning("learning afresh: %s", error)
        self._saved = self.snapshot()

    def snapshot(self) -> Snapshot:
        """For the thread that owns the engine."""
        return Snapshot(self._engine.site, json.dumps(self._engine.learned()))

    def save(self, snapshot: Snapshot) -> bool:
        """Write the snapshot if it is news. False if that failed."""
        if snapshot.text != self._saved.text:
            try:
                save_memory(self._path, snapshot)
            except InputError as error:
                if not self._failing:
                    log.warning("learned timing is not being kept: %s; see --state", error)
                self._failing = True
                return False
            self._saved, self._failing = snapshot, False
        return True

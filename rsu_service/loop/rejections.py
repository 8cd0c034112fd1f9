"""Refused messages: all are counted, and few are logged."""

import logging
import math
import threading
import time
from collections import Counter

from rsu_service.commands.support import one_line

LOG_INTERVAL = 10.0

log = logging.getLogger(__name__)


class Rejections:
    """Counts by reason, from any thread. Each reason is logged at most once in `LOG_INTERVAL`."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._logged: dict[str, float] = {}
        self._lock = threading.Lock()

    def add(self, reason: str, detail: str, topic: str = "", count: int = 1) -> None:
        now = time.monotonic()
        with self._lock:
            self._counts[reason] += count
            if now - self._logged.get(reason, -math.inf) < LOG_INTERVAL:
                return
            self._logged[reason] = now
            total = self._counts[reason]
        where = f" on {one_line(topic, 120)}" if topic else ""
        log.warning("refused a message%s (%s, %d so far): %s", where, reason, total, one_line(detail, 200))

    def counts(self) -> Counter[str]:
        with self._lock:
            return self._counts.copy()

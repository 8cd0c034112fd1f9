"""One snapshot for all browsers, taken only when one of them asks."""

import asyncio
import secrets
import time
from typing import Any

from pydantic_core import to_json

from rsu_service.http.dashboard.snapshot import take_snapshot
from rsu_service.service import Service

LEAST_LIFE, MOST_LIFE = 0.4, 2.0  # Seconds. The page asks twice a second.
ENGINE_SHARE = 0.02  # On a large site a snapshot is kept longer, so that it takes this share of the engine.


class SharedSnapshot:
    """Nothing is pushed or queued, so a browser that stops asking, or reading, causes no work."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._run = secrets.token_hex(8)  # Tells the page of a restart, which may bring another site.
        self._lock = asyncio.Lock()
        self._json, self._expires = b"", 0.0

    async def get(self) -> bytes:
        async with self._lock:
            if time.monotonic() >= self._expires:
                snapshot, cost = await self._service.ask(self._take)
                self._json = to_json({"run": self._run, **snapshot}, inf_nan_mode="null")
                self._expires = time.monotonic() + min(max(cost / ENGINE_SHARE, LEAST_LIFE), MOST_LIFE)
            return self._json

    def _take(self) -> tuple[dict[str, Any], float]:
        started = time.thread_time()
        return take_snapshot(self._service), time.thread_time() - started

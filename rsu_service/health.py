"""How the service is doing, as `GET /v1/status` and the dashboard show it."""

import time
from collections import deque

from pydantic import BaseModel, Field

from rsu_service.settings import ClockName

WINDOW = 10.0


class BrokerStatus(BaseModel):
    url: str = Field(description="Without the login")
    connected: bool
    problem: str | None
    reconnects: int
    dropped: int = Field(description="Messages that could not be sent")


class Latency(BaseModel):
    """Seconds until advice is sent: from the reports' own time, or with ticks from the tick's arrival."""

    median: float
    p99: float


class StatusProblem(BaseModel):
    """Something that keeps reports from arriving, or advice from being given."""

    reason: str
    intersection_id: str | None = Field(None, description="Null if it concerns the whole site")
    groups: list[int] = Field([], description="The signal groups that it concerns")
    detail: str = Field(description="The cause, and what to check")


class Status(BaseModel):
    """Rates and latency cover the last 10 s; counts run from the start."""

    area: str
    version: str
    policy: str
    clock: ClockName
    shadow: bool
    time: float | None = Field(description="The engine's time; null before the first tick")
    uptime: float
    broker: BrokerStatus
    problems: list[StatusProblem]
    recording: bool | None = Field(description="Null if not asked for; false once it has failed")
    vehicles: int
    reports_per_second: float
    latency: Latency | None
    received: dict[str, int] = Field(description="Well-formed reports, by kind")
    rejected: dict[str, int] = Field(description="Refused messages, by reason")
    counts: dict[str, int] = Field(description="What the engine, its guard and the service have done")
    clock_offsets: dict[str, float] = Field(description="Senders whose clock is steadily off: seconds ahead")


class RecentCycles:
    """The size and latency of the last few seconds' cycles."""

    def __init__(self) -> None:
        self._cycles: deque[tuple[float, int, float]] = deque(maxlen=50_000)
        self.started = time.monotonic()

    def add(self, messages: int, latency: float) -> None:
        self._cycles.append((time.monotonic(), messages, latency))
        self._forget()

    def rate(self) -> float:
        self._forget()
        span = min(WINDOW, max(time.monotonic() - self.started, 1.0))
        return round(sum(messages for _, messages, _ in self._cycles) / span, 1)

    def latency(self) -> Latency | None:
        self._forget()
        ordered = sorted(round(latency, 4) for _, _, latency in self._cycles)
        if not ordered:
            return None
        return Latency(median=ordered[len(ordered) // 2], p99=ordered[int(len(ordered) * 0.99)])

    def _forget(self) -> None:
        horizon = time.monotonic() - WINDOW
        while self._cycles and self._cycles[0][0] < horizon:
            self._cycles.popleft()

"""How much the service takes before it sheds or refuses. docs/reference/settings.md lists these."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    payload_bytes: int = 256 * 1024
    # Five times the 10 Hz at which ETSI EN 302 637-2 lets a station send CAMs.
    reports_per_station_second: int = 50
    # With more vehicle reports waiting than this, a cycle would take long enough to delay advice.
    backlog: int = 1500
    waiting_vehicles: int = 20_000
    waiting_signals: int = 10_000
    waiting_for_tick: int = 100_000
    waiting_to_send: int = 50_000
    waiting_bytes: int = 32 * 2**20
    # With ticks, a posted report moves the clock at most this many seconds past the last tick.
    post_lead: float = 60.0
    http_connections: int = 256
    # Clients often poll, or reuse a connection, after 5 or 10 s. Closing it just then resets their request.
    http_idle_seconds: int = 12


LIMITS = Limits()

"""How often something happens."""

import math

MEMORY = 1200.0  # Seconds over which flows are averaged.
LEAST_WATCH = 45.0  # The first few vehicles prove no high flow.
LONGEST_STEP = 60.0  # A longer leap of the clock is time in which nobody watched.


class Watch:
    """Seconds for which the site has been watched. It survives restarts, and never steps back."""

    def __init__(self) -> None:
        self.time = 0.0
        self._now = math.inf

    def advance(self, now: float) -> None:
        if 0 < now - self._now <= LONGEST_STEP:
            self.time += now - self._now
        self._now = now


class Rate:
    """Events a second, with the older ones fading."""

    __slots__ = ("_at", "_count", "_watch")

    def __init__(self, watch: Watch, count: float = 0.0) -> None:
        self._watch, self._count, self._at = watch, count, watch.time

    @property
    def count(self) -> float:
        return self._count * math.exp((self._at - self._watch.time) / MEMORY)

    def add(self) -> None:
        self._count, self._at = self.count + 1, self._watch.time

    def per_second(self, assumed: float = 0.0) -> float:
        """The rate, had there been `assumed` events more."""
        return (self.count + assumed) / max(-MEMORY * math.expm1(-self._watch.time / MEMORY), LEAST_WATCH)

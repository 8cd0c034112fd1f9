"""Notices that vehicles no longer agree with the estimate: CUSUM tests (Page 1954)."""

import math
from typing import Literal

from state_estimation.timing.vehicles.parameters import VEHICLES

# One green may change alone, and its end without its start. Each has its own test, or agreement elsewhere
# would hide the change.
Scope = tuple[Literal["intersection", "approach", "end"], str]
WHOLE: Scope = ("intersection", "")


def surprise(missed: bool, usually: float, after_change: float) -> float:
    """One vehicle's weight, from how often its like misses with the plan as it was, and after a change."""
    usually = min(max(usually, 1e-3), after_change)
    return math.log(after_change / usually if missed else (1 - after_change) / (1 - usually))


class ChangeWatch:
    def __init__(self, changed_at: float | None = None) -> None:
        self._doubt: dict[Scope, float] = {}
        self._began: dict[Scope, float] = {}
        self.alarms: dict[Scope, float] = {}  # When each may have changed.
        if changed_at is not None:
            self._doubt[WHOLE], self.alarms[WHOLE] = VEHICLES.alarm, changed_at

    @property
    def changed_at(self) -> float | None:
        return min(self.alarms.values(), default=None)

    def doubts(self, approach: str) -> bool:
        return any(scope == WHOLE or scope[1] == approach for scope in self.alarms)

    def weigh(self, scope: Scope, time: float, weight: float) -> bool:
        """True if that raises or clears an alarm."""
        before = self._doubt.get(scope, 0.0)
        if before == 0:
            self._began[scope] = time
        doubt = self._doubt[scope] = min(max(before + weight, 0.0), VEHICLES.most_doubt)
        if scope not in self.alarms and doubt >= VEHICLES.alarm:
            self.alarms[scope] = self._began[scope]
            return True
        return doubt <= VEHICLES.alarm / 3 and self.alarms.pop(scope, None) is not None

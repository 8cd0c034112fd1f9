"""Notices that vehicles no longer agree with the estimate: a CUSUM test (Page 1954)."""

import math

from state_estimation.timing.vehicles.parameters import VEHICLES

_WHOLE = ""  # No approach has this id.


class ChangeWatch:
    """Doubt is summed for the whole intersection, and for each approach, as one green may change alone."""

    def __init__(self, changed_at: float | None = None) -> None:
        self._doubt: dict[str, float] = {} if changed_at is None else {_WHOLE: VEHICLES.alarm}
        self._began: dict[str, float] = {}
        self.changed_at = changed_at  # Set while the estimate is not to be used.

    def weigh(self, approach: str, time: float, missed: bool, usually: float, after_change: float) -> None:
        """Count one vehicle, given how often such a one misses with the plan as it was and after a change."""
        usually = min(usually, after_change)
        weight = math.log(after_change / usually if missed else (1 - after_change) / (1 - usually))
        for scope in (_WHOLE, approach):
            doubt = self._doubt.get(scope, 0.0)
            if doubt == 0:
                self._began[scope] = time
            self._doubt[scope] = min(max(doubt + weight, 0.0), VEHICLES.most_doubt)
        worst = max(self._doubt, key=self._doubt.__getitem__)
        if self.changed_at is None and self._doubt[worst] >= VEHICLES.alarm:
            self.changed_at = self._began[worst]
        elif self._doubt[worst] <= VEHICLES.alarm / 3:
            self.changed_at = None

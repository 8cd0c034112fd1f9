"""An estimate on trial: every later vehicle is a witness for it or against it."""

import math

from state_estimation.timing.vehicles.fitted_plan import Estimate
from state_estimation.timing.vehicles.observations import Groups, Layout, Stand
from state_estimation.timing.vehicles.parameters import VEHICLES
from state_estimation.timing.vehicles.watch import WHOLE, ChangeWatch, Scope, surprise


class Trial:
    """`confirmed` is when a vehicle last agreed with the estimate without having been sent by it."""

    def __init__(
        self, estimate: Estimate, layout: Layout, confirmed: float, proofs_owed: int, changed_at: float | None
    ) -> None:
        self.estimate, self.confirmed, self.proofs_owed = estimate, confirmed, proofs_owed
        self.watch = ChangeWatch(changed_at)
        self.verdicts = 0  # Rises whenever the estimate's standing changes.
        self._layout = layout
        self._started = confirmed  # When a queue last started as estimated.

    def owe(self, proofs: int) -> None:
        if proofs > self.proofs_owed:
            self.proofs_owed = proofs
            self.verdicts += 1

    def age(self, now: float) -> None:
        """Drivers who all follow advice would never show that the signal has gone dark, so pause to see."""
        idle = now - self.confirmed
        if not -VEHICLES.burst < idle < VEHICLES.unconfirmed_life:
            self.owe(1 if 0 < idle < 2 * VEHICLES.unconfirmed_life else VEHICLES.proofs)
        if self._started > now + VEHICLES.burst:  # The clock has gone back.
            self._started = -math.inf
            self.watch = ChangeWatch(None if self.watch.changed_at is None else now)

    def on_crossing(self, groups: Groups, time: float, advised: bool) -> None:
        estimate = self.estimate
        if not estimate.covers(groups):
            return
        missed = estimate.crossed_on_red(groups, time)
        if missed or not advised:  # A vehicle that we sent into the green says nothing about the red.
            usually = max(estimate.odds[group].crossing for group in groups)
            self._weigh(groups, time, surprise(missed, usually, VEHICLES.crossings_missed_after_change))
        if not missed and not advised and not self.proofs_owed:
            self.confirmed = time
        if estimate.crossed_late(groups, time):
            self._weigh_end(groups, time, missed=False)

    def is_held(self, groups: Groups, stand: Stand) -> bool:
        """Whether a vehicle, which may be standing yet, has been held on a promised green."""
        return self.estimate.covers(groups) and self.estimate.stood_on_green(groups, stand)

    def on_stand(self, groups: Groups, stand: Stand) -> None:
        estimate, time = self.estimate, stand.moved_off
        if not estimate.covers(groups):
            return
        missed = not estimate.explains(groups, stand)
        usually = max(estimate.odds[group].stand for group in groups)
        weight = surprise(missed, usually, VEHICLES.stands_missed_after_change)
        # Where advice works, stands are rare, and the next witness may be many cycles away. Falling silent
        # on one miss costs little there, as vehicles then stop and soon settle the matter.
        scarce = time - self._started > VEHICLES.scarce_cycles * estimate.rhythm.cycle
        self._weigh(groups, time, 2 * weight if missed and scarce else weight)
        if missed and estimate.halted_on_green(groups, stand):
            self._weigh_end(groups, time, missed=True)
        telling = usually < VEHICLES.telling_odds if missed else time - self._started > VEHICLES.burst
        if self.proofs_owed and telling:
            self.proofs_owed = min(self.proofs_owed + (1 if missed else -1), 2 * VEHICLES.proofs)
            self.verdicts += 1
        if not missed:
            self.confirmed = self._started = time

    def _weigh(self, groups: Groups, time: float, weight: float) -> None:
        approach: Scope = ("approach", self._layout.approach[groups[0]])
        self.verdicts += self.watch.weigh(WHOLE, time, weight) + self.watch.weigh(approach, time, weight)

    def _weigh_end(self, groups: Groups, time: float, missed: bool) -> None:
        usually = max(self.estimate.odds[group].halt for group in groups)
        weight = surprise(missed, usually, VEHICLES.ends_missed_after_change)
        self.verdicts += self.watch.weigh(("end", self._layout.approach[groups[0]]), time, weight)

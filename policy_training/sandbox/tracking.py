"""The controller of `mg-drl` in the sandbox. It mirrors `policies.papers.tracking`."""

import numpy as np

from policies.onnx.card import Card
from policies.papers.modified_signal import MODIFIED
from policies.papers.tracking import TRACKING
from policy_training.learners.base import Actor
from policy_training.record import Indices, Outlook, Values
from policy_training.sandbox.motion import Motion
from policy_training.sandbox.sight import Sight
from policy_training.sandbox.vehicles import VehiclePilot


def speed_window(distance: Values, opens: Values, closes: Values, limit: Values) -> tuple[Values, Values]:
    """The slowest and fastest steady speeds that meet the green."""
    slowest, fastest = (np.where(time > 0, distance / time.clip(1e-9), limit) for time in (closes, opens))
    return np.minimum(slowest, limit), np.minimum(fastest, limit)


class TrackingPilot(VehiclePilot):
    def __init__(self, card: Card, actor: Actor, motion: Motion, automated: bool = False) -> None:
        super().__init__(card, actor, motion, automated)
        self.target, self._error, self._integral = np.zeros((3, len(motion.speed)))

    def features(self, sight: Sight, rows: Indices) -> dict[str, Values]:
        seen, vehicle = sight.outlook.of(rows), sight.vehicle[rows]
        slowest, fastest = speed_window(*self.signal_ahead(sight, rows), seen.closes, seen.limit)
        target = np.maximum(self.card.target_factor * fastest, TRACKING.above_slowest * slowest)
        self.target[vehicle] = target.clip(seen.floor, seen.limit)
        error, elapsed = self.target[vehicle] - seen.speed, sight.now - self.decided[vehicle]
        goes_on, bound = np.isfinite(elapsed), TRACKING.largest_integral
        integral = goes_on * (self._integral[vehicle] + error * np.nan_to_num(elapsed, posinf=0))
        rate = (error - self._error[vehicle]) / elapsed
        self._error[vehicle], self._integral[vehicle] = error, integral.clip(-bound, bound)
        own = {
            "speed_error": error,
            "speed_error_integral": self._integral[vehicle],
            "speed_error_rate": rate,
        }
        return super().features(sight, rows) | own

    def signal_ahead(self, sight: Sight, rows: Indices) -> tuple[Values, Values]:
        """The modified signal's distance, and the seconds until its green."""
        seen, ahead, discharge = sight.outlook.of(rows), sight.ahead[rows], self.motion.roads.driver.discharge
        arrival = np.where(sight.queued, 0, sight.earliest)[rows - 1]
        wave = 1 / np.maximum(discharge.headway / discharge.spacing - 1 / seen.limit, 1e-3)
        freed = seen.opens + seen.tail / wave
        queues = (ahead > 0) & (arrival < freed)
        discharged = seen.opens + discharge.start_up + (ahead - 1) * discharge.headway
        opens = np.where(queues, freed + MODIFIED.buffer, np.maximum(arrival, discharged))
        soonest = seen.opens + TRACKING.start_margin * (seen.opens > 0)
        return seen.distance - queues * seen.tail, np.where(ahead > 0, np.maximum(opens, soonest), soonest)

    def aim_for(self, seen: Outlook, vehicle: Indices, acceleration: Values) -> Values:
        if self.automated:
            return (seen.speed + acceleration * self.card.control_step).clip(0, seen.limit)
        return super().aim_for(seen, vehicle, acceleration)

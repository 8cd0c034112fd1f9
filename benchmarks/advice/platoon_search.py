"""The most that the actions of `platoon-safety` can do, found by trying them on the known future."""

import copy

import numpy as np

from policies.onnx.card import Card
from policies.papers.platoon_inputs import OUTPUTS, PLATOON_MODEL
from policy_training.sandbox.motion import Motion
from policy_training.sandbox.platoons import PlatoonPilot

SLOWEST = PLATOON_MODEL.slowest
# The km/h of the first and second platoon, and the control steps for which they are held.
CHOICES = [
    (np.array(kmh) / 3.6, steps) for kmh in ((50, 30), (30, 50), (50, 50), (40, 40)) for steps in (1, 3)
]
HORIZON = 150.0  # Seconds; a queue that forms now has left by then.


class _KnownDawdling:
    """Each vehicle's dawdling is drawn beforehand, so that all choices meet the same future."""

    def __init__(self, motion: Motion) -> None:
        self.motion = motion
        self._draws = np.random.default_rng(0).random(10_007)

    def random(self, _: int) -> np.ndarray:
        return self._draws[(self.motion.on * 331 + int(self.motion.time)) % len(self._draws)]


class SearchingPilot(PlatoonPilot):
    """At each control step, every approach takes the choice that leads to the least shock-wave area."""

    def __init__(self, card: Card, motion: Motion) -> None:
        motion.chance = _KnownDawdling(motion)
        super().__init__(card, self._best, motion)

    def _best(self, rows: np.ndarray, _: object) -> np.ndarray:
        choices = [(np.full(2, SLOWEST), 1), *CHOICES]
        best = np.argmin([self._area_after(*choice) for choice in choices], axis=0)
        return np.array([speeds for speeds, _ in choices], np.float32)[best].reshape(len(rows), -1)

    def _area_after(self, speeds: np.ndarray, steps: int) -> np.ndarray:
        """By approach, if the slowest speed follows."""

        def actor(rows: np.ndarray, _: object) -> np.ndarray:
            now = speeds if len(trial.steps) < first + steps else np.full(2, SLOWEST)
            return np.tile(now, (len(rows), len(OUTPUTS) // 2)).astype(np.float32)

        trial, first = self._branch(actor), len(self.steps)
        while not trial.motion.finished and trial.motion.time < self.motion.time + HORIZON:
            trial.advance()
        return sum(step.area for step in trial.steps[first:]).ravel()

    def _branch(self, actor: object) -> PlatoonPilot:
        trial = PlatoonPilot(self.card, actor, copy.deepcopy(self.motion))
        trial.steps = [*self.steps[:-1], *copy.deepcopy(self.steps[-1:])]
        trial.told = self.told.copy()
        return trial

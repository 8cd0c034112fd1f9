"""How learners try what they do not think best. It needs no PyTorch, so a worker starts quickly."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from policies.onnx.model import Rows
from policy_training.learners.base import Actor, Bounds, Predictor


@dataclass(frozen=True)
class OtherActions:
    """For a `share` of decisions, an action near the best; for a `wild` share, any."""

    actions: tuple[float, ...]
    share: float
    wild: float

    def actor(self, predict: Predictor, chance: np.random.Generator) -> Actor:
        actions = np.array(self.actions, np.float32)

        def act(rows: Rows, _: Sequence[Hashable]) -> Rows:
            chosen, draw = np.abs(predict(rows) - actions).argmin(axis=1), chance.random(len(rows))
            beside = np.clip(chosen + chance.choice((-2, -1, 1, 2), len(rows)), 0, len(actions) - 1)
            tried = np.where(draw < self.wild, chance.integers(len(actions), size=len(rows)), beside)
            return actions[np.where(draw < self.share, tried, chosen), None]

        return act


@dataclass(frozen=True)
class GatedNoise:
    """The gate opens with the chance that the model gives, and the amount gets normal noise."""

    spread: float

    def actor(self, predict: Predictor, chance: np.random.Generator) -> Actor:
        def act(rows: Rows, _: Sequence[Hashable]) -> Rows:
            outputs = predict(rows)
            outputs[:, 0] = chance.random(len(rows)) < outputs[:, 0]
            outputs[:, 1] += chance.normal(0, self.spread, len(rows))
            return outputs

        return act


@dataclass(frozen=True)
class DriftingNoise:
    """Ornstein-Uhlenbeck noise for each subject, with a spread given as a share of half the range."""

    outputs: Bounds
    spread: float
    attraction: float  # To zero, in each step.

    def actor(self, predict: Predictor, chance: np.random.Generator) -> Actor:
        kept = 1 - self.attraction
        noises: dict[Hashable, Rows] = {}

        def act(rows: Rows, subjects: Sequence[Hashable]) -> Rows:
            actions = self.outputs.normalise(predict(rows))
            first, fresh = chance.normal(0, self.spread, (2, *actions.shape)).astype(np.float32)
            last = np.array([noises.get(subject, new) for subject, new in zip(subjects, first, strict=True)])
            noise = kept * last + math.sqrt(1 - kept**2) * fresh
            noises.update(zip(subjects, noise, strict=True))
            return self.outputs.denormalise(np.clip(actions + noise, -1, 1))

        return act

"""A last correction of `chance`, from runs in which the finished model advises as it does in service.

The networks learn from exploring runs, where advice is odd on purpose and fails more often.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.advisor import Advisor
from policies.base import Proposal
from policies.glide.inputs import Inputs
from policies.glide.learned import Answer, Glide
from policies.glide.promises import PromiseParameters
from policies.onnx.model import Model
from policy_training.glide.corrections import KINDS, SUREST, Corrections, kind_of
from policy_training.glide.networks import WIDTH, Scale
from policy_training.glide.pairs import Draw
from sim_bridge.run import run
from sim_bridge.study.calibration import first_promises
from sim_bridge.world.simulation import NoDepartures
from state_estimation.view import View

# Inverse variances that hold each weight to no correction, so that few drivers change little.
PRIOR = np.diag([300.0] * WIDTH + [4.0, 1.0])
NEWTON_STEPS = 25


class Promise(NamedTuple):
    """The first `go` or `slow` that a driver followed."""

    row: Inputs
    chance: float  # As the model gave it, before the site's own correction.
    came_true: bool


class _Witness(Glide):
    """Keeps the inputs and the chance behind each proposal, by station and time."""

    # The correction moves advice across the lowest chance, so it must see both sides.
    promises = PromiseParameters(lowest_chance=0.0)

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.foreseen: dict[tuple[str, float], tuple[Inputs, float]] = {}

    def foresee(self, views: Sequence[View], rows: Sequence[Inputs]) -> list[Answer]:
        answers = super().foresee(views, rows)
        for seen, row, answer in zip(views, rows, answers, strict=True):
            seen.memory["foreseen"] = row, answer.chance
        return answers

    def propose(self, views: Sequence[View]) -> list[Proposal]:
        proposals = super().propose(views)
        for seen in views:
            if "foreseen" in seen.memory:
                self.foreseen[seen.vehicle.station_id, seen.now] = seen.memory["foreseen"]
        return proposals


def serve(draw: Draw, model: bytes) -> list[Promise]:
    """Runs that get stuck are left out, as are those that end before anyone departs."""
    scenario, promises = draw.load(), []
    for options in draw.options:
        witness = _Witness(Model(model))
        try:
            outcome = run(scenario, draw.seed, options, Advisor(scenario.site, witness))
        except NoDepartures:
            continue
        for first, came_true in [] if outcome.teleports else first_promises(outcome):
            if first.chance is not None:
                promises.append(Promise(*witness.foreseen[first.station_id, first.time], came_true))
    return promises


def fit_corrections(promises: Sequence[Promise], scale: Scale) -> Corrections:
    by_kind = ([each for each in promises if kind_of(each.row) == kind] for kind in KINDS)
    return Corrections(np.array([_fit(each, scale) for each in by_kind]))


def _fit(promises: Sequence[Promise], scale: Scale) -> NDArray[np.float64]:
    """Platt's (1999) logistic regression on the stated log-odds, with the inputs as further terms."""
    rows = np.array([each.row for each in promises], np.float32).reshape(-1, WIDTH)
    stated = np.array([each.chance for each in promises]).clip(1 - SUREST, SUREST)
    came_true, odds = np.array([each.came_true for each in promises]), np.log(stated / (1 - stated))
    terms = np.column_stack([scale.apply(rows).numpy(), odds, np.ones(len(odds))])
    weights = np.zeros(len(PRIOR))
    for _ in range(NEWTON_STEPS):
        expected = (1 + np.tanh((odds + terms @ weights) / 2)) / 2
        slope = terms.T @ (came_true - expected) - PRIOR @ weights
        step = np.linalg.solve(terms.T * (expected * (1 - expected)) @ terms + PRIOR, slope)
        weights = weights + step / max(2 * float(np.abs(step).max()), 1.0)  # A full step can overshoot.
    return weights

"""Correcting a policy's `chance` by how its advice has turned out on one approach."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import BaseModel, model_validator

from state_estimation.effects.visit import Statement

Triple = tuple[float, float, float]

# How far a policy is expected to be off, as inverse variances: for `go`, for `slow`, and in its sureness.
PRIOR = np.diag([2.0, 2.0, 16.0])
RETENTION = 0.998  # Of the evidence, from one vehicle to the next, so that a changed street shows.
STATEMENT_WEIGHT = 0.1  # A vehicle hears about ten statements, which all turn out alike.
SUREST = 0.999


class Calibration(BaseModel, allow_inf_nan=False):
    """A logistic regression on the policy's own log-odds, updated by one Newton step for each vehicle."""

    shifts: Triple = (0.0, 0.0, 0.0)
    evidence: tuple[Triple, Triple, Triple] = ((0.0, 0.0, 0.0),) * 3

    @model_validator(mode="after")
    def _check_evidence(self) -> Self:
        np.linalg.cholesky(PRIOR + self.evidence)  # Raises a ValueError unless the next step can be solved.
        return self

    def corrected(self, action: str, chance: float) -> float:
        if not any(self.shifts):
            return chance
        odds = _log_odds(chance)
        odds += self.shifts[action == "slow"] + self.shifts[2] * odds
        return (1 + math.tanh(odds / 2)) / 2

    def learn(self, outcomes: Sequence[tuple[Statement, bool]]) -> None:
        """Take one follower's statements, each with whether it came true."""
        rows = [
            (
                said.action == "go",
                said.action == "slow",
                _log_odds(said.proposed),
                self.corrected(said.action, said.proposed),
                came_true,
            )
            for said, came_true in outcomes
            if said.proposed is not None
        ]
        if not rows:
            return
        table = np.array(rows, dtype=float)
        terms, expected, happened = table[:, :3], table[:, 3], table[:, 4]
        curvature = terms.T * (expected * (1 - expected)) @ terms
        evidence = RETENTION * np.array(self.evidence) + STATEMENT_WEIGHT * curvature
        step = np.linalg.solve(PRIOR + evidence, STATEMENT_WEIGHT * terms.T @ (happened - expected))
        # One vehicle must not swing the correction, however sure the statements that it refutes.
        step /= max(float(np.abs(terms @ step).max()) / 0.5, 1.0)
        go, slow, sureness = (step + self.shifts).tolist()
        self.shifts = (go, slow, max(sureness, -1.0))
        first, second, third = map(tuple, evidence.tolist())
        self.evidence = (first, second, third)


def _log_odds(chance: float) -> float:
    chance = min(max(chance, 1 - SUREST), SUREST)
    return math.log(chance / (1 - chance))

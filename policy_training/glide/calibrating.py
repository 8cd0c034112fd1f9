"""A last correction of `chance`, from runs in which the finished model advises as it does in service.

The networks learn from exploring runs, where advice is odd on purpose and fails more often.
"""

from collections.abc import Sequence

import numpy as np

from policies.advisor import Advisor
from policies.glide.learned import Glide
from policies.onnx.model import Model
from policy_training.glide.networks import SUREST, Correction, Corrections
from policy_training.glide.pairs import Draw
from sim_bridge.run import run
from sim_bridge.study.calibration import Forecast, forecasts_of

# Inverse variances that hold the slope and the shift to no correction, so that few drivers change little.
PRIOR = np.diag([16.0, 2.0])
NEWTON_STEPS = 25
Served = dict[str, list[Forecast]]  # By the action that was first followed.


def serve(draw: Draw, model: bytes) -> Served:
    """What each driver was first promised, and whether it came true. Runs that get stuck are left out."""
    scenario = draw.load()
    advisors = ((options, Advisor(scenario.site, Glide(Model(model)))) for options in draw.options)
    outcomes = (run(scenario, draw.seed, options, advisor) for options, advisor in advisors)
    served: Served = {action: [] for action in Corrections._fields}
    for outcome in outcomes:
        for action, forecasts in served.items():
            forecasts += [] if outcome.teleports else forecasts_of(outcome, [action])
    return served


def fit_corrections(served: Sequence[Served]) -> Corrections:
    pooled = ([each for episode in served for each in episode[action]] for action in Corrections._fields)
    return Corrections(*map(fit_correction, pooled))


def fit_correction(forecasts: Sequence[Forecast]) -> Correction:
    """Platt's (1999) scaling: a logistic regression of the outcomes on the stated log-odds."""
    stated, came_true = np.array(forecasts, float).reshape(-1, 2).T
    stated = stated.clip(1 - SUREST, SUREST)
    terms = np.stack([np.log(stated / (1 - stated)), np.ones(len(stated))], axis=1)
    weights = unchanged = np.array([1.0, 0.0])
    for _ in range(NEWTON_STEPS):
        expected = (1 + np.tanh(terms @ weights / 2)) / 2
        slope = terms.T @ (came_true - expected) - PRIOR @ (weights - unchanged)
        step = np.linalg.solve(terms.T * (expected * (1 - expected)) @ terms + PRIOR, slope)
        weights = weights + step / max(2 * float(np.abs(step).max()), 1.0)  # A full step can overshoot.
    return Correction(*weights.tolist())

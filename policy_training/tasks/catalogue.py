"""Tasks by name, and the simulations that they learn in."""

from collections.abc import Callable

import numpy as np

from policies.onnx.card import Card
from policy_training.tasks.af_glosa import AfGlosa
from policy_training.tasks.base import Setting, Task
from policy_training.tasks.mg_drl import MgDrl, MgDrlAutomated
from policy_training.tasks.platoon_safety import PlatoonSafety
from policy_training.tasks.q_learning import QEmission, QFuzzy
from policy_training.tasks.traffic import draw_options
from sim_bridge.scenarios import Scenario
from v2x_messages.errors import InputError

TASKS: dict[str, Callable[[], Task]] = {
    "q-emission": QEmission,
    "q-fuzzy": QFuzzy,
    "af-glosa": AfGlosa,
    "l-glosa": lambda: AfGlosa(gated=False),
    "mg-drl": MgDrl,
    "mg-drl-automated": MgDrlAutomated,
    "platoon-safety": PlatoonSafety,
}
FIRST_SEED = 100_000  # Lower seeds are kept for scoring.
DRAIN = 200.0  # Seconds after the demand in which vehicles finish their trails.
LIMIT_MARGIN = 0.1


def make_task(name: str, scenario: Scenario | None = None, control_step: float | None = None) -> Task:
    """The task, with a card that covers the scenario's limits if one is given."""
    if name not in TASKS:
        raise InputError(f"{name!r} is not a policy that can be trained; choose {', '.join(TASKS)}")
    task = TASKS[name]()
    card = task.card.model_dump()
    if control_step is not None:
        card["control_step"] = control_step
    if scenario is not None:
        limits = [lane.speed_limit for lane in scenario.site.lanes if not lane.junction]
        covered = (min(limits) * (1 - LIMIT_MARGIN), max(limits) * (1 + LIMIT_MARGIN))
        card["trained_for"] = {"speed_limit": tuple(round(limit, 2) for limit in covered)}
    task.card = Card.model_validate(card)
    return task


def draw_setting(
    task: Task, chance: np.random.Generator, scenario: Scenario | None, seconds: float | None
) -> Setting:
    """One simulation in SUMO: in the scenario, or else on the task's own random roads."""
    scenario, options = (scenario, draw_options(chance, step_length=None)) if scenario else task.draw(chance)
    fixed = {
        "end": seconds or options.end or task.seconds,
        "drain": DRAIN,
        "report_rate": 1 / task.cycle,
    }
    return Setting(scenario, options.model_copy(update=fixed), int(chance.integers(FIRST_SEED, 2**31)))

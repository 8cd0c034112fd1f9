"""One simulation in which the serving engine advises, with a learner in the model's place."""

import math
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from policies.advisor import Advisor
from policies.base import Policy, Proposal
from policies.onnx.controller import Controller, Decision
from policy_training.learners.base import Actor
from policy_training.tasks.base import Setting, Task
from policy_training.trails import Step, Trail
from sim_bridge.world.simulation import World
from state_estimation.view import View

OFF_COURSE = ("would_meet_red", "no_speed_advised")


class _Pupil(Policy):
    """A `ModelPolicy` whose decisions are put to a callback, which may leave them open."""

    def __init__(self, controller: Controller, decide: Callable[[list[Decision]], None]) -> None:
        self.name = controller.card.name
        self.error: Exception | None = None
        self._controller, self._decide = controller, decide

    def propose(self, views: Sequence[View]) -> list[Proposal | None]:
        try:
            if decisions := self._controller.due(views):
                self._decide(decisions)
            return [self._controller.answer(seen) for seen in views]
        except Exception as error:
            # The engine would carry on with its fallback rule, and the learner would take the credit.
            self.error = error
            return [None] * len(views)


class Episode:
    """An `actor` takes every decision as it comes. Without one, they wait in `open` for `resolve`."""

    def __init__(self, task: Task, setting: Setting, actor: Actor | None = None) -> None:
        self.trails: dict[tuple[str, str], Trail] = {}
        self.open: list[Decision] = []
        self._controller = task.controller()
        self._task, self._actor = task, actor
        self._ended: list[Trail] = []
        self._fresh: list[Step] = []
        self._cycle: int | None = None
        self._pupil = _Pupil(self._controller, self._decide)
        self.advisor = Advisor(setting.scenario.site, self._pupil)
        self.world = World(setting.scenario, setting.seed, setting.options, scored=False)

    def play(self) -> list[Trail]:
        """Run to the end, and return every trail."""
        while not self.world.finished:
            self.advance()
        return [*self._ended, *self.trails.values()]

    def advance(self) -> None:
        """One simulation step, and a cycle of the engine if one is due."""
        self.world.step()
        self._task.witness(self.trails.values(), self.world)
        for subject in [subject for subject, trail in self.trails.items() if trail.ended]:
            self._ended.append(self.trails.pop(subject))
        for report in self.world.messages():
            self.advisor.ingest(report)
        self.open = []
        if (cycle := math.floor(self.world.time / self._task.cycle + 1e-6)) != self._cycle:
            self._cycle = cycle
            self._advise()

    def resolve(self, decision: Decision, outputs: Sequence[float]) -> None:
        """Answer an open decision. The policy is asked again, so the advice is no later for the wait."""
        self._settle(decision, outputs)
        self._advise(again=True)

    def close(self) -> None:
        self.world.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _advise(self, again: bool = False) -> None:
        self.open = []
        self.world.apply(self.advisor.advise_again() if again else self.advisor.step(self.world.now))
        if self._pupil.error:
            raise self._pupil.error
        for step in self._fresh:
            advisory = self.advisor.advisory(step.decision.seen.vehicle.station_id)
            step.off_course = advisory is not None and advisory.reason in OFF_COURSE
        self._fresh.clear()

    def _decide(self, decisions: list[Decision]) -> None:
        if self._actor is None:
            self.open = decisions
            return
        rows = np.array([decision.inputs for decision in decisions], np.float32)
        outputs = self._actor(rows, [decision.subject for decision in decisions])
        for decision, row in zip(decisions, outputs.tolist(), strict=True):
            self._settle(decision, row)

    def _settle(self, decision: Decision, outputs: Sequence[float]) -> None:
        self._controller.settle(decision, outputs)
        self._fresh.append(step := Step(decision, outputs, self._task.context(decision, self._controller)))
        self.trails.setdefault(decision.subject, Trail()).steps.append(step)

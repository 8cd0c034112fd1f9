"""`glide`: a model decides whom to slow and how, and how likely the advice is to come true."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from policies.arrivals import at_tail, likely_release
from policies.base import FAILED, Policy, Proposal
from policies.glide.bystanders import holds_up_last_signal, make_way_by
from policies.glide.following import Follower, Lateness
from policies.glide.inputs import INPUTS, Advised, Inputs, Observed, read_inputs
from policies.glide.movements import chance_of_blocked_lane, may_turn_on_red, other_movements
from policies.glide.profile import (
    Aim,
    Manner,
    aim_of,
    cause_of_wait,
    coasting_rate,
    hedged,
    needs_urging,
    person_profile,
    profile,
)
from policies.glide.progress import LaneRecord, Progress
from policies.glide.promises import PROMISES, is_urging, labelled, steady_speed
from policies.glide.rule import MANNER, unslowed
from policies.guard import GUARD
from policies.onnx.card import columns
from policies.onnx.model import Model
from state_estimation.view import View
from v2x_messages.errors import InputError

CONTROLLER = "glide-manner"
LEAST_INPUTS = 59  # A model may have been trained before the later inputs were added.
OUTPUTS = columns(
    {
        "benefit": "g",
        "lag": "s",
        "floor": "1",
        "reaction": "s",
        "firmness": "1",
        "chance": "1",
        "red_risk": "1",
    }
)
LEAST_MANNER, MOST_MANNER = Manner(-3.0, 0.0, 0.0, 1.0), Manner(3.0, 0.6, 2.5, 2.0)


@dataclass(frozen=True)
class GlideParameters:
    period: float = 3.0  # Seconds for which an answer of the model stands.
    new_green: float = 15.0  # A release that moves by more seconds is another green, and is decided afresh.


GLIDE = GlideParameters()


class Answer(NamedTuple):
    """One row of the model's outputs."""

    benefit: float  # Of slowing or urging this vehicle, to everyone, in grams of fuel or their worth.
    manner: Manner
    chance: float  # That a driver who follows crosses on that green without standing first.
    red_risk: float  # That such a driver stands at red.

    def risking(self, red_risk: float) -> Answer:
        """The answer, made no surer than this known risk allows."""
        return self._replace(chance=min(self.chance, 1 - red_risk), red_risk=max(self.red_risk, red_risk))


@dataclass(slots=True)
class _State:
    """What `glide` keeps about one vehicle on one approach."""

    progress: Progress
    release: float  # Of the green that the rest is about.
    manner: Manner | None = None  # Set once the model has chosen to slow it.
    urged: bool = False
    decided: float = -math.inf
    follower: Follower | None = None  # Set while it is being slowed.
    pressed: bool = False  # As in its last aim.
    ignores: bool = False
    assessed: float = -math.inf
    assessed_for: tuple[object, ...] = ()
    answer: Answer | None = None


class Glide(Policy):
    """The physics says what a vehicle could do. The model is asked at most twice in a cycle."""

    promises = PROMISES

    def __init__(self, model: Model) -> None:
        """Raises `InputError` if the model's columns are not those of `rsu-train glide`."""
        self._width = max(len(model.card.inputs), LEAST_INPUTS)
        if (model.card.inputs, model.card.outputs) != (INPUTS[: self._width], OUTPUTS):
            raise InputError(f"a {CONTROLLER} model must have the inputs and outputs of glide, in order")
        self.name, self.model = model.card.name, model
        self._lateness = Lateness()
        self._lanes: defaultdict[str, LaneRecord] = defaultdict(LaneRecord)

    def propose(self, views: Sequence[View]) -> list[Proposal]:
        states = [self._state(seen) for seen in views]
        self._decide(views, states)
        plans = [self._plan(seen, state) for seen, state in zip(views, states, strict=True)]
        self._assess(views, states, plans)
        return [self._labelled(*each) for each in zip(views, states, plans, strict=True)]

    def card(self) -> dict[str, Any]:
        return self.model.summary()

    def choose(self, views: Sequence[View], rows: Sequence[Inputs]) -> list[Answer]:
        """Whether to slow or urge each vehicle, and how. Training overrides this to explore."""
        return self._run(rows)

    def foresee(self, views: Sequence[View], rows: Sequence[Inputs]) -> list[Answer]:
        """How each vehicle's advice will turn out. Training overrides this to note what was foreseen."""
        return self._run(rows)

    def _run(self, rows: Sequence[Inputs]) -> list[Answer]:
        outputs = self.model.run(np.array(rows, np.float32)[:, : self._width])
        outputs[:, 1:5] = outputs[:, 1:5].clip(LEAST_MANNER, MOST_MANNER)
        outputs[:, 5:] = outputs[:, 5:].clip(0, 1)
        outputs[~np.isfinite(outputs).all(axis=1), 0] = math.nan
        return [Answer(row[0], Manner(*row[1:5]), row[5], row[6]) for row in outputs.tolist()]

    def _state(self, seen: View) -> _State:
        state: _State | None = seen.memory.get("glide")
        release = max(likely_release(seen), seen.now)
        if state is None:
            state = seen.memory["glide"] = _State(Progress(seen), release)
        elif abs(release - max(state.release, seen.now)) > GLIDE.new_green:
            state = seen.memory["glide"] = _State(state.progress, release, ignores=state.ignores)
        state.release = release
        state.progress.update(seen, self._lanes[seen.lane.id])
        if state.follower is not None and seen.now > state.follower.checked:
            state.follower.update(seen)
            self._lateness.note(state.follower)
            state.ignores = state.follower.ignores(seen)
        return state

    def _decide(self, views: Sequence[View], states: Sequence[_State]) -> None:
        """Ask about those who could be slowed or urged. One who is not will be asked about again."""
        due = []
        for seen, state in zip(views, states, strict=True):
            if seen.now - state.decided < GLIDE.period or state.ignores or seen.vehicle.queued:
                continue
            if aim_of(seen, MANNER, slowing=False) is not None:
                if state.manner is None and (aim := self._aim(seen, MANNER, slowing=False)):
                    speed, rate = self._profile(seen, aim, MANNER)
                    due.append((seen, state, self._inputs(seen, state, Proposal("slow", "", speed, rate))))
            elif not state.urged and needs_urging(seen):
                due.append((seen, state, self._inputs(seen, state, Proposal("go", "", seen.speed_limit))))
        if due:
            answers = self.choose([each[0] for each in due], [each[2] for each in due])
            for (seen, state, row), answer in zip(due, answers, strict=True):
                state.decided = seen.now
                if math.isnan(answer.benefit):
                    state.answer = answer
                elif answer.benefit > 0 and row.slowed:
                    state.manner = answer.manner
                elif answer.benefit > 0:
                    state.urged = True

    def _plan(self, seen: View, state: _State) -> Proposal:
        """The advice, before its risk is known. All slowing is `slow` here."""
        slowing, manner = state.follower is not None, state.manner
        if manner is not None and not state.ignores and (aim := self._aim(seen, manner, slowing)):
            state.follower = state.follower or Follower(seen.now, seen.speed, seen.now, seen.speed)
            state.pressed = aim.pressed
            speed, rate = self._profile(seen, aim, manner)
            return Proposal("slow", cause_of_wait(seen), speed, -rate)
        state.follower = None
        if aim_of(seen, manner or MANNER, slowing=False) is None:
            return unslowed(seen, "green_unsure", state.urged and needs_urging(seen))
        waits = at_tail(seen, max(seen.speed, 1.0)) < seen.slot.release
        return unslowed(seen, self._why_unslowed(seen, state), waits=waits)

    def _profile(self, seen: View, aim: Aim, manner: Manner) -> tuple[float, float]:
        return (profile if self._lateness.is_prompt else person_profile)(seen, aim, manner)

    def _why_unslowed(self, seen: View, state: _State) -> str:
        if state.ignores:
            return "not_following"
        if may_turn_on_red(seen):
            return "may_turn_on_red"
        if self._is_let_go(seen) or holds_up_last_signal(seen):
            return "no_gain"
        if state.manner is None and self._aim(seen, MANNER, slowing=False):
            return "no_gain"
        if aim_of(seen, MANNER, False, due=make_way_by(seen)) is None:
            return "no_gain"
        if seen.slot.green.is_fixed or aim_of(seen, MANNER, False, other_movements(seen).deadline) is None:
            return "movement_unsure"
        return "signal_adapts"

    def _aim(self, seen: View, manner: Manner, slowing: bool) -> Aim | None:
        """It keeps within reach every green that the vehicle, or one behind it, may be able to use."""
        # `aim_of` has no aim for a queued vehicle either, but its arguments are costly to work out.
        if seen.vehicle.queued or self._is_let_go(seen) or may_turn_on_red(seen):
            return None
        if not slowing and holds_up_last_signal(seen):
            return None
        aim = aim_of(seen, manner, slowing, other_movements(seen).deadline, make_way_by(seen))
        return aim and hedged(seen, aim, manner, slowing)

    def _is_let_go(self, seen: View) -> bool:
        """Holding it back would waste green if its driver is late, or if its queue is only a guess."""
        inexact = not self._lateness.is_prompt or seen.lane.unseen_rate > 0
        return inexact and seen.slot.green.start <= seen.now

    def _assess(self, views: Sequence[View], states: Sequence[_State], plans: Sequence[Proposal]) -> None:
        due = []
        for seen, state, plan in zip(views, states, plans, strict=True):
            if plan.action in ("go", "slow"):
                about = plan.action, plan.speed is None, seen.vehicle.movement.signal_group
                if about != state.assessed_for or seen.now - state.assessed >= GLIDE.period:
                    state.assessed, state.assessed_for = seen.now, about
                    due.append((seen, state, self._inputs(seen, state, plan)))
        if due:
            answers = self.foresee([each[0] for each in due], [each[2] for each in due])
            for (seen, state, _), answer in zip(due, answers, strict=True):
                # The model does not see the movements of those ahead, and has met few lanes with two signals.
                state.answer = answer.risking(chance_of_blocked_lane(seen))

    def _inputs(self, seen: View, state: _State, plan: Proposal) -> Inputs:
        slowed = plan.action == "slow"
        speed = plan.speed or max(seen.speed, seen.vehicle.habit, seen.min_speed)
        advised = Advised(slowed, is_urging(plan), speed, at_tail(seen, speed, plan.acceleration))
        excess = state.follower.excess if state.follower else 0.0
        observed = Observed(excess, self._lateness.mean, state.progress, self._lanes[seen.lane.id])
        return read_inputs(seen, advised, observed)

    def _labelled(self, seen: View, state: _State, plan: Proposal) -> Proposal:
        if (answer := state.answer) is None:
            return plan
        if math.isnan(answer.benefit):
            return FAILED
        prompt = self._lateness.is_prompt
        advice = labelled(seen, plan, answer.chance, answer.red_risk, self.promises, prompt=prompt)
        if advice.action != "stop" or advice.speed is None or advice.speed <= (most := steady_speed(seen)):
            return advice
        # Nobody is told both to stop and to speed up. One who needs the speed is left alone.
        if state.pressed and advice.speed > most + GUARD.label_band:
            return unslowed(seen, self._why_unslowed(seen, state), waits=True)
        return advice._replace(speed=most, acceleration=-coasting_rate(most))

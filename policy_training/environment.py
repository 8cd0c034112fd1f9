"""Each task as a Gymnasium environment, for learners other than ours."""

from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box

from policies.onnx.controller import Decision
from policies.onnx.model import Rows
from policy_training.episode import Episode
from policy_training.tasks.base import bounds_of
from policy_training.tasks.catalogue import draw_setting, make_task
from sim_bridge.scenarios import load_scenario
from v2x_messages.errors import InputError

PATIENCE = 5  # Simulations without a decision to take before `reset` gives up.


class AdviceEnv(gymnasium.Env[Rows, Rows]):
    """An episode is one vehicle's way to the signal or, for `platoon-safety`, one intersection's simulation.

    Observations are the model's inputs in the card's units. Actions run from -1 to 1 over `action_bounds`.
    Other vehicles get no speed. A reset without a seed takes the next vehicle of the running simulation.
    """

    _running: ClassVar[AdviceEnv | None] = None  # libsumo holds one simulation in a process.

    def __init__(self, policy: str, scenario: str | None = None, seconds: float | None = None) -> None:
        self._scenario, self._seconds = load_scenario(scenario) if scenario else None, seconds
        self._task = make_task(policy, self._scenario)
        self.card = self._task.card
        self.action_bounds = bounds_of(self._task.outputs)
        inputs = bounds_of(self._task.inputs)
        self._low, self._high = np.array(inputs.low, np.float32), np.array(inputs.high, np.float32)
        self.observation_space = Box(self._low, self._high)
        self.action_space = Box(-1.0, 1.0, (len(self.card.outputs),))
        self._episode: Episode | None = None
        self._decision: Decision | None = None
        self._paid = 0.0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Rows, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is not None or self._decision is not None:
            self.close()
        for _ in range(PATIENCE):
            episode = self._episode or self._start()
            # Those already waiting are part of the way there, so only a newcomer will do.
            passed_over = {decision.subject for decision in episode.open}
            while not episode.world.finished:
                episode.advance()
                for decision in episode.open:
                    if decision.subject not in passed_over and decision.subject not in episode.trails:
                        self._decision, self._paid = decision, 0.0
                        return self._observation(decision), {}
            self.close()
        raise InputError("no connected vehicle nears a signal in this scenario; check its routes and signals")

    def step(self, action: Rows) -> tuple[Rows, float, bool, bool, dict[str, Any]]:
        episode, decision = self._episode, self._decision
        if episode is None or decision is None:
            raise ResetNeeded("call reset: the episode is over, or another environment has taken over SUMO")
        outputs = self.action_bounds.denormalise(np.clip(action, -1, 1))
        episode.resolve(decision, outputs.tolist())
        trail = episode.trails[decision.subject]
        self._decision = None
        while self._decision is None and not trail.ended and not episode.world.finished:
            episode.advance()
            self._decision = next((each for each in episode.open if each.subject == decision.subject), None)
        if trail.ended:
            self._decision = None
        earned = self._task.earned(trail, episode.world)
        reward, self._paid = earned - self._paid, earned
        truncated = self._decision is None and not trail.ended
        info = {"off_course": trail.steps[-1].off_course}
        return self._observation(self._decision or decision), reward, trail.ended, truncated, info

    def close(self) -> None:
        if self._episode is not None:
            self._episode.close()
            AdviceEnv._running = None
        self._episode = self._decision = None

    def _start(self) -> Episode:
        if AdviceEnv._running is not None:
            AdviceEnv._running.close()
        setting = draw_setting(self._task, self.np_random, self._scenario, self._seconds)
        self._episode, AdviceEnv._running = Episode(self._task, setting), self
        return self._episode

    def _observation(self, decision: Decision) -> Rows:
        return np.clip(np.array(decision.inputs, np.float32), self._low, self._high)

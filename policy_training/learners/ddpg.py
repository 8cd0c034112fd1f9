"""Deep deterministic policy gradient (Lillicrap et al. 2016), learning from many subjects at once."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from policies.onnx.model import Rows
from policy_training.export import INPUT, Graph
from policy_training.learners import networks
from policy_training.learners.base import Bounds, Experience, State, under_prefix, with_prefix
from policy_training.learners.exploring import DriftingNoise


@dataclass(frozen=True)
class DdpgParameters:
    actor: tuple[int, ...]
    critic: tuple[int, ...]
    batch: int
    discount: float
    updates: float  # Gradient steps for each new transition.
    most_updates: int  # In one round.
    noise: tuple[float, float]  # Its spread, as a share of half the action's range: first, last.
    attraction: float = 0.15  # Of the Ornstein-Uhlenbeck noise to zero, in each step.
    lookahead: int = 1  # Rewards summed before the critic takes over.
    reward_parts: int = 1  # The critic values each part, so that one's noise does not hide another's cause.
    reward_scale: float = 1.0
    actor_rate: float = 1e-4
    critic_rate: float = 1e-3
    target_rate: float = 0.01
    critic_decay: float = 0.0  # L2 penalty, against learning the noise in a small replay by heart.
    overshoot: float = 0.05  # Penalty on an output beyond its range, from where it could not come back.
    warm_up: int = 1000  # Transitions before the actor trusts the critic.
    replay: int = 200_000


class Ddpg:
    """The task never ends: an experience is cut off, and the critic values what would have followed."""

    def __init__(self, parameters: DdpgParameters, inputs: Bounds, outputs: Bounds, seed: int) -> None:
        networks.start_torch(seed)
        self._p, self._inputs, self._outputs = parameters, inputs, outputs
        states, actions = len(inputs.low), len(outputs.low)
        self._actor = _network(states, parameters.actor, actions)
        self._critic = _network(states + actions, parameters.critic, parameters.reward_parts)
        self._live = nn.ModuleList([self._actor, self._critic])
        self._targets = copy.deepcopy(self._live).requires_grad_(False)
        self._all = nn.ModuleList([self._live, self._targets])
        self._optimisers = [
            torch.optim.Adam(self._actor.parameters(), parameters.actor_rate, fused=True),
            torch.optim.Adam(
                self._critic.parameters(),
                parameters.critic_rate,
                weight_decay=parameters.critic_decay,
                fused=True,
            ),
        ]
        self._replay: State = {}

    def exploration(self, progress: float) -> DriftingNoise:
        return DriftingNoise(
            self._outputs, float(np.interp(progress, (0, 1), self._p.noise)), self._p.attraction
        )

    def learn(self, experience: Experience, chance: np.random.Generator, progress: float) -> None:
        p, fresh = self._p, self._transitions(experience)
        self._replay = {
            name: np.concatenate([self._replay.get(name, rows[:0]), rows])[-p.replay :]
            for name, rows in fresh.items()
        }
        kept = {name: torch.from_numpy(array) for name, array in self._replay.items()}
        for optimiser, rate in zip(self._optimisers, (p.actor_rate, p.critic_rate), strict=True):
            optimiser.param_groups[0]["lr"] = rate * (1 - 0.9 * progress)
        pairs = list(zip(self._targets.parameters(), self._live.parameters(), strict=True))
        for _ in range(min(math.ceil(p.updates * len(fresh["state"])), p.most_updates)):
            batch = torch.from_numpy(chance.integers(len(self._replay["state"]), size=p.batch))
            self._update(*(kept[name][batch] for name in ("state", "action", "reward", "following")))
            with torch.no_grad():
                for target, live in pairs:
                    target.lerp_(live, p.target_rate)

    def predict(self, rows: Rows) -> Rows:
        return self._outputs.denormalise(self._act(rows))

    def export(self, graph: Graph) -> str:
        normalised = graph.normalise(INPUT, self._inputs.low, self._inputs.high)
        action = graph.normalise(networks.export_layers(graph, normalised, self._actor), [-1], [1])
        return graph.denormalise(action, self._outputs.low, self._outputs.high)

    def state(self) -> State:
        return {
            **networks.torch_state(self._all, self._optimisers),
            **with_prefix("replay", self._replay),
        }

    def restore(self, state: State) -> None:
        networks.restore_torch(self._all, self._optimisers, state)
        self._replay = under_prefix("replay", state)

    def _act(self, rows: Rows) -> Rows:
        with torch.inference_mode():
            actions: Rows = self._actor(torch.from_numpy(self._inputs.normalise(rows))).clamp(-1, 1).numpy()
        return actions

    def _transitions(self, experience: Experience) -> State:
        p, states = self._p, self._inputs.normalise(experience.inputs)
        subjects = np.cumsum(experience.last) - experience.last.astype(int)
        rows = np.flatnonzero(subjects[: -p.lookahead] == subjects[p.lookahead :])
        rewards = sum(p.discount**ahead * experience.rewards[rows + ahead] for ahead in range(p.lookahead))
        return {
            "state": states[rows],
            "action": self._outputs.normalise(experience.outputs[rows]),
            "reward": np.asarray(p.reward_scale * rewards, np.float32),
            "following": states[rows + p.lookahead],
        }

    def _update(self, states: Tensor, actions: Tensor, rewards: Tensor, following: Tensor) -> None:
        p, (target_actor, target_critic) = self._p, self._targets
        actor_optimiser, critic_optimiser = self._optimisers
        later = target_critic(torch.cat([following, target_actor(following).clamp(-1, 1)], dim=1))
        values = self._critic(torch.cat([states, actions], dim=1))
        critic_optimiser.zero_grad()
        torch.autograd.backward(
            nn.functional.smooth_l1_loss(values, rewards + p.discount**p.lookahead * later)
        )
        critic_optimiser.step()
        if len(self._replay["state"]) >= p.warm_up:
            raw = self._actor(states)
            # Clipped, not squashed, so that it can choose an end of the range. The slope passes the clip.
            excess = raw - raw.detach().clamp(-1, 1)
            value = self._critic(torch.cat([states, raw - excess.detach()], dim=1)).sum(dim=1).mean()
            actor_optimiser.zero_grad()
            loss = p.overshoot * excess.square().sum(dim=1).mean() - value
            torch.autograd.backward(loss, inputs=list(self._actor.parameters()))
            actor_optimiser.step()


def _network(inputs: int, hidden: Sequence[int], outputs: int) -> nn.Sequential:
    return nn.Sequential(
        *networks.hidden_layers((inputs, *hidden)), networks.output_layer(hidden[-1], outputs)
    )

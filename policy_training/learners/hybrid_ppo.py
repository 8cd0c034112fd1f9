"""Hybrid PPO (Fan et al. 2019) as Xu and Zuo use it: one head says whether to act, the other how much."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from policies.onnx.model import Rows
from policy_training.export import INPUT, Graph
from policy_training.learners import networks
from policy_training.learners.base import Actor, Bounds, Experience, State


@dataclass(frozen=True)
class PpoParameters:
    """The encoder's width and the batch are from tables I and VI of Xu and Zuo."""

    largest: float  # The continuous action lies within ± this.
    gated: bool = True  # Without the gate it is plain PPO, and acts at every step.
    encoder: tuple[int, ...] = (64, 128)
    hints: int = 0
    clipping: float = 0.2
    batch: int = 256
    epochs: int = 8
    actor_rate: float = 1e-3
    critic_rate: float = 1e-3
    discount: float = 0.99
    trace_decay: float = 0.6
    gate_entropy: float = 0.02
    spread: tuple[float, float] = (0.25, 0.05)  # Of the tried action, as a share of `largest`: first, last.
    reward_scale: float = 1.0


class HybridPpo:
    """Outputs are the chance of acting (0 or 1 while exploring), then the continuous action."""

    def __init__(self, parameters: PpoParameters, inputs: Bounds, seed: int) -> None:
        networks.start_torch(seed)
        self._p, self._inputs = parameters, inputs
        sizes = (len(inputs.low), *parameters.encoder)
        self._encoder = nn.Sequential(*networks.hidden_layers(sizes))
        self._gate = nn.Sequential(networks.output_layer(sizes[-1], 2))
        self._mean = nn.Sequential(networks.output_layer(sizes[-1], 1), nn.Tanh())
        critic = networks.hidden_layers((sizes[0] + parameters.hints, *sizes[1:]))
        self._critic = nn.Sequential(*critic, nn.Linear(sizes[-1], 1))
        self._actor = nn.ModuleList([self._encoder, self._gate, self._mean])
        self._all = nn.ModuleList([self._actor, self._critic])
        groups = [{"params": part.parameters()} for part in self._all]
        self._optimiser = torch.optim.Adam(groups, fused=True)

    def explorer(self, chance: np.random.Generator, progress: float) -> Actor:
        spread = self._spread(progress)

        def act(rows: Rows, _: Sequence[Hashable]) -> Rows:
            outputs = self.predict(rows)
            outputs[:, 0] = chance.random(len(rows)) < outputs[:, 0]
            outputs[:, 1] += chance.normal(0, spread, len(rows))
            return outputs

        return act

    def learn(self, experiences: Sequence[Experience], chance: np.random.Generator, progress: float) -> None:
        p, spread = self._p, self._spread(progress)
        states = torch.from_numpy(self._inputs.normalise(np.concatenate([e.inputs for e in experiences])))
        actions = torch.from_numpy(np.concatenate([e.outputs for e in experiences]))
        hints = [torch.from_numpy(e.hints) for e in experiences if e.hints is not None]
        informed = torch.cat([states, torch.cat(hints)], dim=1) if p.hints else states
        with torch.no_grad():
            values = self._critic(informed)[:, 0]
            old_gate, old_amount, _ = self._log_chances(states, actions, spread)
        advantages = self._advantages(experiences, values.tolist())
        returns = values + advantages
        advantages = (advantages - advantages.mean()) / (advantages.std(correction=0) + 1e-8)
        for group, rate in zip(self._optimiser.param_groups, (p.actor_rate, p.critic_rate), strict=True):
            group["lr"] = rate * (1 - 0.9 * progress)

        for _ in range(p.epochs):
            for batch in torch.split(torch.from_numpy(chance.permutation(len(states))), p.batch):
                gate, amount, entropy = self._log_chances(states[batch], actions[batch], spread)
                # Each head has its own ratio. The amount mattered only where the gate was open.
                gain = actions[batch, 0] * self._clipped(amount - old_amount[batch], advantages[batch])
                if p.gated:
                    gain = gain + self._clipped(gate - old_gate[batch], advantages[batch])
                    gain = gain + p.gate_entropy * (1 - progress) * entropy
                miss = self._critic(informed[batch])[:, 0] - returns[batch]
                self._optimiser.zero_grad()
                torch.autograd.backward((miss.square() - gain).mean())
                nn.utils.clip_grad_norm_(self._actor.parameters(), 0.5)
                self._optimiser.step()

    def predict(self, rows: Rows) -> Rows:
        with torch.inference_mode():
            code = self._encoder(torch.from_numpy(self._inputs.normalise(rows)))
            acts = self._gate(code).softmax(dim=1)[:, 1:] if self._p.gated else torch.ones(len(rows), 1)
            return torch.cat([acts, self._p.largest * self._mean(code)], dim=1).numpy()

    def export(self, graph: Graph) -> str:
        normalised = graph.normalise(INPUT, self._inputs.low, self._inputs.high)
        code = networks.export_layers(graph, normalised, self._encoder)
        if self._p.gated:
            chances = graph.op("Softmax", networks.export_layers(graph, code, self._gate), axis=1)
            acts = graph.op("Gather", chances, np.array([1]), axis=1)
        else:
            acts = graph.dense(code, np.zeros((1, self._p.encoder[-1])), np.ones(1))
        amount = graph.op("Mul", networks.export_layers(graph, code, self._mean), np.array([self._p.largest]))
        return graph.op("Concat", acts, amount, axis=1)

    def state(self) -> State:
        return networks.torch_state(self._all, [self._optimiser])

    def restore(self, state: State) -> None:
        networks.restore_torch(self._all, [self._optimiser], state)

    def _spread(self, progress: float) -> float:
        return self._p.largest * float(np.interp(progress, (0, 1), self._p.spread))

    def _log_chances(self, states: Tensor, actions: Tensor, spread: float) -> tuple[Tensor, Tensor, Tensor]:
        """Of the gate's choice and, up to a constant, of the amount; and the gate's entropy."""
        code = self._encoder(states)
        gate = self._gate(code).log_softmax(dim=1)
        amount = -0.5 * ((actions[:, 1] - self._p.largest * self._mean(code)[:, 0]) / spread).square()
        return gate.gather(1, actions[:, :1].long())[:, 0], amount, -(gate.exp() * gate).sum(dim=1)

    def _clipped(self, log_ratio: Tensor, advantages: Tensor) -> Tensor:
        ratio = log_ratio.clamp(max=10).exp()
        return torch.minimum(
            ratio * advantages, ratio.clamp(1 - self._p.clipping, 1 + self._p.clipping) * advantages
        )

    def _advantages(self, experiences: Sequence[Experience], values: list[float]) -> Tensor:
        """Generalised advantage estimates. Every experience runs to its end."""
        p, advantages = self._p, []
        for experience in reversed(experiences):
            following = advantage = 0.0
            for reward in reversed(experience.rewards.sum(axis=1).tolist()):
                value = values.pop()
                surprise = p.reward_scale * reward + p.discount * following - value
                following, advantage = value, surprise + p.discount * p.trace_decay * advantage
                advantages.append(advantage)
        return torch.tensor(advantages[::-1])

"""Hybrid PPO (Fan et al. 2019) as Xu and Zuo use it: one head says whether to act, the other how much."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor, nn

from policies.onnx.model import Rows
from policy_training.export import INPUT, Graph
from policy_training.learners import networks
from policy_training.learners.base import Bounds, Experience, State
from policy_training.learners.exploring import GatedNoise

LEAST_DIVISOR = 0.01


@dataclass(frozen=True)
class PpoParameters:
    """The encoder's width is from table I of Xu and Zuo."""

    largest: float  # The continuous action lies within ± this.
    gated: bool = True  # Without the gate it is plain PPO, and acts at every step.
    encoder: tuple[int, ...] = (64, 128)
    critic: tuple[int, ...] = (64, 64)
    # The encoder is also given one input over another, up to a most: a network is slow to learn division.
    ratios: tuple[tuple[int, int, float], ...] = ()
    hints: int = 0
    clipping: float = 0.2
    batch: int = 512
    epochs: int = 2
    actor_rate: float = 1.5e-3
    critic_rate: float = 3e-3
    discount: float = 0.99
    trace_decay: float = 0.7
    # First, last. It ends as a penalty: a gate that opens one time in three would, when served, never open.
    gate_entropy: tuple[float, float] = (0.02, -0.1)
    # Taken off the reward for opening the gate. It grows from nothing, or the gate would shut before the
    # amounts are worth having.
    price: float = 0.0
    spread: tuple[float, float] = (0.2, 0.04)  # Of the tried action, as a share of `largest`: first, last.
    reward_scale: float = 1.0
    outlier: float = 5.0


class HybridPpo:
    """Outputs are the chance of acting (0 or 1 while exploring), then the continuous action."""

    def __init__(self, parameters: PpoParameters, inputs: Bounds, seed: int) -> None:
        networks.start_torch(seed)
        self._p = parameters
        above, below, most = np.reshape(parameters.ratios, (-1, 3)).T
        self._above, self._below = above.astype(int), below.astype(int)
        self._inputs = Bounds((*inputs.low, *np.zeros(len(most))), (*inputs.high, *most))
        sizes = (len(self._inputs.low), *parameters.encoder)
        self._encoder = nn.Sequential(*networks.hidden_layers(sizes))
        self._gate = nn.Sequential(networks.output_layer(sizes[-1], 2))
        self._mean = nn.Sequential(networks.output_layer(sizes[-1], 1), nn.Tanh())
        critic = networks.hidden_layers((sizes[0] + parameters.hints, *parameters.critic))
        self._critic = nn.Sequential(*critic, nn.Linear(parameters.critic[-1], 1))
        self._actor = nn.ModuleList([self._encoder, self._gate, self._mean])
        self._all = nn.ModuleList([self._actor, self._critic])
        groups = [{"params": part.parameters()} for part in self._all]
        self._optimiser = torch.optim.Adam(groups, fused=True)

    def exploration(self, progress: float) -> GatedNoise:
        return GatedNoise(self._spread(progress))

    def learn(self, experience: Experience, chance: np.random.Generator, progress: float) -> None:
        p, spread = self._p, self._spread(progress)
        states = self._states(experience.inputs)
        actions = torch.from_numpy(experience.outputs)
        informed = torch.cat([states, torch.from_numpy(experience.hints)], dim=1)
        with torch.no_grad():
            values = self._critic(informed)[:, 0]
            old_gate, old_amount, _ = self._log_chances(states, actions, spread)
        prices = p.gated * p.price * min(1.5 * progress, 1) * experience.outputs[:, :1]
        experience = replace(experience, rewards=experience.rewards - prices)
        unscaled = experience.returns(values.numpy() / p.reward_scale, p.discount, p.trace_decay)
        returns = torch.tensor(p.reward_scale * unscaled, dtype=torch.float32)
        advantages = returns - values
        # Scaled by the median and clipped, or the few trips that lose a whole cycle would drown the rest.
        advantages = advantages - advantages.median()
        advantages = (advantages / (2 * advantages.abs().median() + 1e-8)).clamp(-p.outlier, p.outlier)
        advantages = advantages - advantages.mean()
        for group, rate in zip(self._optimiser.param_groups, (p.actor_rate, p.critic_rate), strict=True):
            group["lr"] = rate * (1 - 0.9 * progress)

        for _ in range(p.epochs):
            for batch in torch.split(torch.from_numpy(chance.permutation(len(states))), p.batch):
                gate, amount, entropy = self._log_chances(states[batch], actions[batch], spread)
                # Each head has its own ratio. The amount mattered only where the gate was open.
                gain = actions[batch, 0] * self._clipped(amount - old_amount[batch], advantages[batch])
                if p.gated:
                    gain = gain + self._clipped(gate - old_gate[batch], advantages[batch])
                    gain = gain + float(np.interp(progress, (0, 1), p.gate_entropy)) * entropy
                miss = nn.functional.smooth_l1_loss(self._critic(informed[batch])[:, 0], returns[batch])
                self._optimiser.zero_grad()
                torch.autograd.backward(miss - gain.mean())
                nn.utils.clip_grad_norm_(self._actor.parameters(), 0.5)
                self._optimiser.step()

    def predict(self, rows: Rows) -> Rows:
        with torch.inference_mode():
            code = self._encoder(self._states(rows))
            acts = self._gate(code).softmax(dim=1)[:, 1:] if self._p.gated else torch.ones(len(rows), 1)
            return torch.cat([acts, self._p.largest * self._mean(code)], dim=1).numpy()

    def export(self, graph: Graph) -> str:
        above, below = (graph.op("Gather", INPUT, each, axis=1) for each in (self._above, self._below))
        ratios = graph.op("Div", above, graph.op("Max", below, np.array(LEAST_DIVISOR)))
        normalised = graph.normalise(
            graph.op("Concat", INPUT, ratios, axis=1), self._inputs.low, self._inputs.high
        )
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

    def _states(self, rows: Rows) -> Tensor:
        ratios = rows[:, self._above] / np.maximum(rows[:, self._below], LEAST_DIVISOR)
        return torch.from_numpy(self._inputs.normalise(np.hstack([rows, ratios])))

    def _spread(self, progress: float) -> float:
        first, last = self._p.spread
        return float(self._p.largest * first * (last / first) ** progress)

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

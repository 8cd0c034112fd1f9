"""`glide-net`: the best rate of slowing, found by search on SUMO's fuel model, and learned by a network."""

import importlib.metadata
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray

from policies.glide.rate_network import INPUTS, OUTPUTS
from policies.onnx.card import Card, Training
from policy_training.export import INPUT, Graph
from sim_bridge.study.reference import REFERENCE, consumption_map
from state_estimation.kinematics import speed_for_arrival

Array = NDArray[np.float64]


@dataclass(frozen=True)
class DistillationParameters:
    emission_class: str = "HBEFA4/PC_petrol_Euro-4"
    low: tuple[float, ...] = (0.0, 0.0, 3.0, 8.0, 3.0)  # Of the inputs.
    high: tuple[float, ...] = (500.0, 90.0, 24.0, 22.5, 6.0)
    rates: tuple[float, float] = (0.1, 1.5)
    regaining: float = 1.5  # m/s², back to the limit.
    unsteadiness: float = 0.5  # Standard deviation of a driver's acceleration about the advised one.
    blur: tuple[float, float] = (0.3, 0.03)  # m/s², about the network's rate, at the first and last step.
    samples: int = 12_000
    hidden: int = 32
    steps: int = 2500
    batch: int = 256


DISTILLATION = DistillationParameters()
RATES = np.arange(DISTILLATION.rates[0], DISTILLATION.rates[1] + 1e-6, REFERENCE.rate_step)


class ProfileCosts:
    """Fuel to slow, hold, and regain the limit, less that of the distance gained at the limit."""

    def __init__(self) -> None:
        p = DISTILLATION
        self._speed_step = p.high[2] / REFERENCE.speeds
        steady, _ = consumption_map(p.emission_class, p.high[2], self._speed_step)
        self._accelerations = np.arange(steady.shape[1]) * REFERENCE.rate_step - REFERENCE.brake
        blur = np.exp(-0.5 * ((self._accelerations[:, None] - self._accelerations) / p.unsteadiness) ** 2)
        # Half the drivers are taken to follow exactly, and half to waver.
        self._rates = (steady + steady @ (blur / blur.sum(axis=0))) / 2

    def by_rate(
        self, room: float, duration: float, speed: float, limit: float, floor: float
    ) -> dict[float, float]:
        """The cost of each rate that keeps between the floor and the limit."""
        costs = {}
        for rate in RATES.tolist():
            held = speed_for_arrival(room, duration, speed, rate)
            if held is not None and floor <= held <= limit:
                holding = duration - abs(speed - held) / rate
                regaining = (limit - held) / DISTILLATION.regaining
                # The distance lost while regaining is driven later, at the limit.
                owed = regaining * (limit - held) / 2 / limit - regaining
                costs[rate] = (
                    self._ramp(speed, held, rate)
                    + holding * self._rate(held, 0.0)
                    + self._ramp(held, limit, DISTILLATION.regaining)
                    + owed * self._rate(limit, 0.0)
                )
        return costs

    def _rate(self, speed: float, acceleration: float) -> float:
        column = round((acceleration + REFERENCE.brake) / REFERENCE.rate_step)
        row, part = divmod(min(speed / self._speed_step, REFERENCE.speeds - 1e-9), 1)
        below, above = self._rates[int(row) : int(row) + 2, column].tolist()
        return float(below + part * (above - below))

    def _ramp(self, start: float, end: float, rate: float) -> float:
        signed = rate if end > start else -rate
        mean = sum(self._rate(start + part * (end - start), signed) for part in (1 / 6, 1 / 2, 5 / 6)) / 3
        return mean * abs(end - start) / rate


def examples(chance: np.random.Generator, count: int) -> tuple[Array, Array]:
    """Situations in which a vehicle must lose time, and the fuel that each of `RATES` wastes in them."""
    p, profiles = DISTILLATION, ProfileCosts()
    situations: list[tuple[float, ...]] = []
    wastes = []
    while len(situations) < count:
        limit, floor = chance.uniform(p.low[3:], p.high[3:])
        speed, duration = chance.uniform(floor, 1.05 * limit), chance.uniform(2, p.high[1])
        room = duration * chance.uniform(floor, min(1.1 * speed, limit))
        if room <= p.high[0] and (costs := profiles.by_rate(room, duration, speed, limit, floor)):
            situations.append((room, duration, speed, limit, floor))
            # A rate that cannot be used costs what the nearest usable one does.
            wastes.append(np.interp(RATES, list(costs), list(costs.values())) - min(costs.values()))
    return np.array(situations), np.array(wastes)


def distil(seed: int, samples: int = DISTILLATION.samples) -> bytes:
    """The model file.

    The loss is the fuel wasted, not the error in the rate: fuel is cut off at one rate and not just below
    it, so a near miss can cost more than a wide one.
    """
    p, chance = DISTILLATION, np.random.default_rng(seed)
    inputs, wastes = examples(chance, samples)
    low, high = np.array(p.low), np.array(p.high)
    scaled = torch.tensor((2 * inputs - low - high) / (high - low), dtype=torch.float32)
    rates, wasted = (torch.tensor(values, dtype=torch.float32) for values in (RATES, wastes))
    torch.manual_seed(seed)
    layers = [torch.nn.Linear(*size) for size in ((len(low), p.hidden), (p.hidden, p.hidden), (p.hidden, 1))]
    network = torch.nn.Sequential(*(part for layer in layers for part in (layer, torch.nn.Tanh())))
    optimiser = torch.optim.Adam(network.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, max_lr=0.02, total_steps=p.steps)
    for blur in np.geomspace(*p.blur, p.steps).tolist():
        batch = torch.from_numpy(chance.integers(samples, size=p.batch))
        optimiser.zero_grad()
        chosen = p.rates[0] + (network(scaled[batch]) + 1) / 2 * (p.rates[1] - p.rates[0])
        weights = torch.softmax(-0.5 * ((chosen - rates) / blur) ** 2, dim=1)
        torch.autograd.backward((weights * wasted[batch]).sum(dim=1).mean())
        optimiser.step()
        schedule.step()

    graph = Graph()
    value = graph.normalise(INPUT, low, high)
    for layer in layers:
        value = graph.op("Tanh", graph.dense(value, layer.weight.detach(), layer.bias.detach()))
    card = Card(
        version=1,
        name="glide-net",
        description=(
            "The glide planner, with its rate of slowing chosen by a network distilled from a search."
        ),
        controller="glide",
        inputs=INPUTS,
        outputs=OUTPUTS,
        trained_for={"speed_limit": (p.low[3], p.high[3]), "min_speed": (p.low[4], p.high[4])},
        training=Training(
            command=f"rsu-train glide-net --seed {seed} -o glide-net.onnx",
            seed=seed,
            decisions=samples,
            simulator=f"SUMO {importlib.metadata.version('libsumo')}",
        ),
    )
    return graph.to_bytes(graph.denormalise(value, p.rates[:1], p.rates[1:]), card)

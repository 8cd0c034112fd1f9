"""`rsu-train glide`: rounds of episodes, each played by the model that all earlier ones gave."""

import importlib.metadata
import itertools
import shlex
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch

from policies.glide.inputs import INPUTS
from policies.glide.learned import CONTROLLER, OUTPUTS
from policies.onnx.card import Card, Training
from policy_training.checkpoints import Header, Plan, Point, load_checkpoint, save_checkpoint
from policy_training.glide.calibrating import fit_corrections, serve
from policy_training.glide.corrections import Corrections
from policy_training.glide.draws import DEFAULT_SCENARIOS, Draws
from policy_training.glide.fitting import FITTING, fit
from policy_training.glide.networks import MANNERS, WIDTH, GlideNetworks, Scale
from policy_training.glide.pairs import Sample, play
from rsu_service.commands.support import say
from sim_bridge.workers import Workers
from v2x_messages.errors import InputError
from v2x_messages.files import write_atomically

EPISODES, SECONDS = 360, 600.0
ROUND_ENDS = (1 / 3, 2 / 3, 1.0)  # As shares of all episodes.
EPISODES_PER_SAVE = 30
EPISODES_PER_CHECK = 9  # For so many episodes, one more is played to correct `chance`.
STARTS_PER_CHECK, START_SECONDS = 9, 45.0  # With each of those, so many short ones are drawn.


class GlideTrainer:
    def __init__(self, plan: Plan, output: Path) -> None:
        """`plan.scenario` holds any number of sets, names and paths, as a shell would split them."""
        self._plan, self._output, self._checkpoint = plan, output, output.with_suffix(".checkpoint")
        self._scenarios = shlex.split(plan.scenario or "")
        self._episodes = EPISODES if plan.episodes is None else plan.episodes
        self.played: list[list[Sample]] = []

    def train(self, workers: Workers, resume: bool) -> None:
        torch.set_num_threads(1)  # More would make the weights depend on the machine.
        if resume:
            self.restore()
        elif self._checkpoint.exists():
            raise InputError(f"{self._checkpoint} holds an earlier training; add --resume, or remove it")
        if self._episodes > len(self.played):
            self._play_rounds(workers)
        networks = self.networks(len(self.played))
        write_atomically(self._output, networks.export(self.card(), self._corrections(networks, workers)))
        say(f"Model: {self._output}")

    def networks(self, episodes: int) -> GlideNetworks:
        """What the first episodes teach."""
        samples = [sample for episode in self.played[:episodes] for sample in episode]
        if any(len(sample.acts) for sample in samples):
            return fit(samples, self._plan.seed, final=episodes == self._episodes)
        if episodes == self._episodes > 0:
            raise InputError(
                "no vehicle could be advised: in every episode none departed, none met a signal "
                "at which advice could help, or traffic jammed even without advice"
            )
        torch.manual_seed(self._plan.seed)
        return GlideNetworks.untrained(Scale.unknown())

    def card(self) -> Card:
        plan = self._plan
        words = ["rsu-train", "glide", "--seed", str(plan.seed), "--episodes", str(self._episodes)]
        words += [word for name in self._scenarios for word in ("--scenario", name)]
        words += ["--seconds", f"{plan.seconds:g}"] if plan.seconds else []
        return Card(
            version=1,
            name="glide",
            description="Coasts a vehicle to its green where that helps everyone, and says how sure that is.",
            controller=CONTROLLER,
            inputs=INPUTS,
            outputs=OUTPUTS,
            training=Training(
                command=shlex.join([*words, "-o", "glide.onnx"])[:2000],
                seed=plan.seed,
                episodes=self._episodes,
                decisions=sum(len(sample.acts) for episode in self.played for sample in episode),
                simulator=f"SUMO {importlib.metadata.version('libsumo')}",
            ),
        )

    def restore(self) -> None:
        header, state = load_checkpoint(self._checkpoint)
        if header.plan.model_copy(update={"episodes": self._plan.episodes}) != self._plan:
            raise InputError(f"{self._checkpoint} was made with other options; repeat them, or remove it")
        if len(header.curve) > self._episodes:
            raise InputError(
                f"{self._checkpoint} is at episode {len(header.curve)} already; raise --episodes"
            )
        if any(rows.shape[1] != WIDTH + MANNERS for key, rows in state.items() if key.endswith(".acts")):
            raise InputError(f"{self._checkpoint} was made when glide read other inputs; remove it")
        for episode in range(len(header.curve)):
            runs = itertools.takewhile(lambda key: f"{key}.acts" in state, _keys(episode))
            self.played.append([Sample(*(state[f"{key}.{name}"] for name in Sample._fields)) for key in runs])

    def _draws(self, seconds: float | None = None) -> Draws:
        seconds = seconds or self._plan.seconds or SECONDS
        return Draws(self._scenarios or DEFAULT_SCENARIOS, self._plan.seed, seconds)

    def _corrections(self, networks: GlideNetworks, workers: Workers) -> Corrections | None:
        """From further episodes, which the networks have not learned from."""
        if not (count := self._episodes // EPISODES_PER_CHECK):
            return None
        say("Checking how often its advice comes true")
        first, last = self._episodes, self._episodes + count
        batch = [*map(self._draws().draw, range(first, last))]
        # Low chances are stated almost only at a new site, whose drivers count as people.
        starts = map(self._draws(START_SECONDS).draw, range(last, last + count * STARTS_PER_CHECK))
        batch += [each for each in starts if each.options[0].conditions == "street"]
        served = workers.map(serve, batch, itertools.repeat(networks.export(self.card())))
        return fit_corrections([promise for episode in served for promise in episode], networks.scale)

    def _play_rounds(self, workers: Workers) -> None:
        draws = self._draws()
        self._save()  # A folder that cannot be written is found now, not after the work.
        ends = [round(share * self._episodes) for share in ROUND_ENDS]
        for first, end in itertools.pairwise([0, *ends]):
            if len(self.played) >= end:
                continue
            networks = self.networks(first)
            model, typical = networks.export(self.card()), (networks.scale.mean, networks.scale.spread)
            write_atomically(self._output, model)  # The best so far, should the training be cut short.
            while (done := len(self.played)) < end:
                batch = [draws.draw(episode) for episode in range(done, min(done + EPISODES_PER_SAVE, end))]
                self.played += workers.map(play, batch, itertools.repeat(model), itertools.repeat(typical))
                self._save()
                say(f"episode {len(self.played)} of {self._episodes}")

    def _save(self) -> None:
        state = {
            f"{key}.{name}": array
            for episode, samples in enumerate(self.played)
            for key, sample in zip(_keys(episode), samples, strict=False)
            for name, array in sample._asdict().items()
        }
        save_checkpoint(self._checkpoint, Header(plan=self._plan, curve=[*map(_point, self.played)]), state)


def _keys(episode: int) -> Iterator[str]:
    return (f"{episode}.{run}" for run in itertools.count())


def _point(samples: list[Sample]) -> Point:
    """The score is the benefit to each trip, in grams."""
    benefits = [-float(np.mean(sample.changes[:, :3] @ FITTING.prices)) for sample in samples]
    acts = sum(len(sample.acts) for sample in samples)
    return Point(decisions=acts, score=float(np.mean(benefits)) if samples else None, withheld=None)

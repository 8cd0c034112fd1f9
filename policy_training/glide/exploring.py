"""`glide` as a randomised trial: a coin decides who is slowed or urged, and the manner is drawn by lot."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from policies.glide.inputs import Inputs
from policies.glide.learned import LEAST_MANNER, MOST_MANNER, Answer, Glide
from policies.glide.profile import Manner
from policies.onnx.model import Model
from state_estimation.view import View

LEAST, MOST = np.array(LEAST_MANNER), np.array(MOST_MANNER)
FIRST_MANNER = Manner(lag=0.5, floor=0.15, reaction=0.6, firmness=1.2, lead=24.0)


@dataclass(frozen=True)
class ExplorationParameters:
    odds: tuple[float, float] = (0.45, 0.85)  # Each approach draws its chance of acting from this range.
    spread: float = 0.27  # The standard deviation of a manner, as a share of its whole range.
    put_off: float = 0.2  # The share of tosses that wait, so that a late decision is seen too,
    nearest: float = 0.3  # for as long as it takes to come down to this share of the distance.


EXPLORATION = ExplorationParameters()


class Toss(NamedTuple):
    """One decision of the trial."""

    manner: Manner
    acted: bool
    odds: float


class Explorer(Glide):
    """The model's own answers are not used. A vehicle gets one toss for each green and kind of advice."""

    def __init__(
        self,
        model: Model,
        chance: np.random.Generator,
        on_toss: Callable[[View, Inputs, Toss], None],
        on_foresee: Callable[[View, Inputs], None],
    ) -> None:
        super().__init__(model)
        self._chance, self._on_toss, self._on_foresee = chance, on_toss, on_foresee
        self._odds: dict[str, float] = defaultdict(lambda: chance.uniform(*EXPLORATION.odds))

    def choose(self, views: Sequence[View], rows: Sequence[Inputs]) -> list[Answer]:
        return [self._decided(*each) for each in zip(views, rows, strict=True)]

    def foresee(self, views: Sequence[View], rows: Sequence[Inputs]) -> list[Answer]:
        """Nothing is withheld as unlikely, or it would be labelled as having failed."""
        for seen, row in zip(views, rows, strict=True):
            self._on_foresee(seen, row)
        return [Answer(0.0, FIRST_MANNER, 1.0, 0.0)] * len(rows)

    def _decided(self, seen: View, row: Inputs) -> Answer:
        p, chance, key, plan = EXPLORATION, self._chance, f"toss {row.slowed}", seen.memory["glide"]
        tossed_for, due_at = seen.memory.get(key, (None, 0.0))
        if tossed_for is not plan:
            due_at = seen.distance * (chance.uniform(p.nearest, 1) if chance.random() < p.put_off else 1)
        is_due = seen.distance <= due_at
        seen.memory[key] = plan, -np.inf if is_due else due_at
        if not is_due:
            return Answer(-1.0, FIRST_MANNER, 1.0, 0.0)
        manner = chance.normal(FIRST_MANNER, p.spread * (MOST - LEAST)).clip(LEAST, MOST)
        odds = self._odds[seen.approach.id]
        toss = Toss(Manner(*manner.tolist()), bool(chance.random() < odds), odds)
        self._on_toss(seen, row, toss)
        return Answer(1.0 if toss.acted else -1.0, toss.manner, 1.0, 0.0)

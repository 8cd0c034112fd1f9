"""`glide` with a random twist to each approach, so that runs show what suits where."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.glide.inputs import Inputs
from policies.glide.learned import LEAST_MANNER, MOST_MANNER, Answer, Glide
from policies.glide.profile import Manner
from policies.glide.promises import PromiseParameters
from policies.onnx.model import Model
from state_estimation.view import View

LEAST, MOST = np.array(LEAST_MANNER), np.array(MOST_MANNER)


@dataclass(frozen=True)
class ExplorationParameters:
    """Spreads are standard deviations. Those of the manner are shares of its whole range."""

    approach_spread: float = 0.24
    vehicle_spread: float = 0.08
    boldness: tuple[float, float] = (2.0, 2.5)  # The mean and spread of what is added to the benefit, g.
    taste: float = 1.5  # The spread of the benefit that an approach adds for each unusual input, g.
    tastes: int = 4  # The inputs that it has a taste in.
    limited: float = 0.3  # The share of approaches that slow nobody beyond some reach.
    reach: tuple[float, float] = (60.0, 350.0)


EXPLORATION = ExplorationParameters()


class _Twist(NamedTuple):
    """One approach's departure from the model, for a whole run. Only so do effects on others add up."""

    manner: NDArray[np.float64]
    boldness: float
    urging: float
    tastes: NDArray[np.float64]
    reach: float


class Explorer(Glide):
    # It promises more boldly than in service, so that it also sees what riskier advice does.
    promises = PromiseParameters(
        least_chance=0.55, most_red_risk=0.08, most_urged_risk=0.25, first_vehicles=3, lowest_chance=0.0
    )

    def __init__(
        self,
        model: Model,
        typical: tuple[NDArray[np.float32], NDArray[np.float32]],
        chance: np.random.Generator,
        on_act: Callable[[View, Inputs, Manner], None],
        on_foresee: Callable[[View, Inputs], None],
    ) -> None:
        """`typical` is the mean and the spread of each input."""
        super().__init__(model)
        self._typical, self._chance, self._on_act, self._on_foresee = typical, chance, on_act, on_foresee
        self._twists: dict[str, _Twist] = {}

    def choose(self, views: Sequence[View], rows: Sequence[Inputs]) -> list[Answer]:
        answers = super().choose(views, rows)
        return [self._twisted(*each) for each in zip(views, rows, answers, strict=True)]

    def foresee(self, views: Sequence[View], rows: Sequence[Inputs]) -> list[Answer]:
        for seen, row in zip(views, rows, strict=True):
            self._on_foresee(seen, row)
        return super().foresee(views, rows)

    def _twisted(self, seen: View, row: Inputs, answer: Answer) -> Answer:
        if seen.approach.id not in self._twists:
            self._twists[seen.approach.id] = self._draw_twist()
        twist, (mean, spread) = self._twists[seen.approach.id], self._typical
        unusual = ((np.array(row) - mean) / spread).clip(-2, 2)
        benefit = answer.benefit + (twist.boldness if row.slowed else twist.urging) + twist.tastes @ unusual
        if row.slowed and seen.distance > twist.reach:
            benefit = 0.0
        own = self._chance.normal(0, EXPLORATION.vehicle_spread, len(LEAST))
        manner = Manner(*(answer.manner + (twist.manner + own) * (MOST - LEAST)).clip(LEAST, MOST).tolist())
        if benefit > 0:
            self._on_act(seen, row, manner)
        return answer._replace(benefit=benefit, manner=manner)

    def _draw_twist(self) -> _Twist:
        chance, p = self._chance, EXPLORATION
        tastes = np.zeros(len(Inputs._fields))
        tastes[chance.choice(len(tastes), p.tastes)] = chance.normal(0, p.taste, p.tastes)
        return _Twist(
            chance.normal(0, p.approach_spread, len(LEAST)),
            chance.normal(*p.boldness),
            chance.normal(0, p.boldness[1]),
            tastes,
            chance.uniform(*p.reach) if chance.random() < p.limited else np.inf,
        )

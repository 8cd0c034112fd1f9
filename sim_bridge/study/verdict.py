"""Helps, no clear effect, or harms."""

from dataclasses import dataclass
from typing import Literal

from sim_bridge.study.comparison import Arm, Study
from sim_bridge.study.measures import MEASURES, Difference
from state_estimation.effects.verdict import NOTABLE, notable_changes


@dataclass(frozen=True)
class Verdict:
    """The measures that are notably better and worse. One harm outweighs any gains."""

    better: list[str]
    worse: list[str]

    @property
    def word(self) -> Literal["helps", "no clear effect", "harms"]:
        return "harms" if self.worse else "helps" if self.better else "no clear effect"

    @property
    def reason(self) -> str:
        parts = [
            f"{label}: {', '.join(MEASURES[name].title.lower() for name in names)}"
            for label, names in (("worse", self.worse), ("better", self.better))
            if names
        ]
        return "; ".join(parts)


def judge(differences: dict[str, Difference]) -> Verdict:
    return Verdict(*notable_changes(differences))


def verdict_at(study: Study, arm: Arm, intersection: str, approach: str = "") -> Verdict:
    return judge({name: study.difference_at(arm, name, intersection, approach) for name in NOTABLE})


def harmed_places(study: Study, arm: Arm, intersection: str | None = None) -> list[tuple[str, str]]:
    places = (place for place in study.places if intersection in (None, place[0]))
    return [place for place in places if verdict_at(study, arm, *place).worse]


def overall_verdict(study: Study, arm: Arm) -> Verdict:
    """Over whole trips, which also sees harm that is pushed away from the signals."""
    return judge({name: study.difference(arm, name) for name in NOTABLE})

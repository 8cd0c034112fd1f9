"""Helps, no clear effect, or harms."""

from dataclasses import dataclass
from typing import Literal

from sim_bridge.study.comparison import Arm, Study
from sim_bridge.study.measures import MEASURES, Difference

# A change counts when its interval excludes zero and it is at least this many per cent.
NOTABLE = {"stops": 5.0, "fuel": 1.0, "energy": 1.0, "travel_time": 2.0, "conflicts": 5.0}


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
    notable = {
        name: each.change
        for name, each in differences.items()
        if each.is_clear and abs(each.change) >= NOTABLE[name] / 100 * abs(each.before)
    }
    return Verdict(
        [name for name in notable if notable[name] < 0], [name for name in notable if notable[name] > 0]
    )


def verdict_at(study: Study, arm: Arm, intersection: str, approach: str = "") -> Verdict:
    return judge({name: study.difference_at(arm, name, intersection, approach) for name in NOTABLE})


def harmed_places(study: Study, arm: Arm, intersection: str | None = None) -> list[tuple[str, str]]:
    places = (place for place in study.places if intersection in (None, place[0]))
    return [place for place in places if verdict_at(study, arm, *place).worse]


def overall_verdict(study: Study, arm: Arm) -> Verdict:
    """Over whole trips, which also sees harm that is pushed away from the signals."""
    return judge({name: study.difference(arm, name) for name in NOTABLE})

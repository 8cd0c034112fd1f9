"""The site file that a study recommends: advice is switched off wherever it did harm."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from sim_bridge.study.comparison import Arm, Study, compare
from sim_bridge.study.runner import Runner
from sim_bridge.study.survey import HARM
from sim_bridge.study.verdict import overall_verdict, verdict_at
from state_estimation.effects.verdict import NOTABLE
from v2x_messages.site import Site

RECOMMENDED_SITE = "recommended-site.json"
Place = tuple[str, str]  # An intersection and an approach; the approach "" is the whole intersection.


@dataclass(frozen=True)
class Recommendation:
    site: Site
    switched_off: list[Place]
    check: Study  # Of `site`, on seeds that played no part in choosing it.

    @property
    def is_harmless(self) -> bool:
        """Whether the check found no harm to whole trips or at any intersection."""
        return not any(_harmed_intersections(self.check, arm) for arm in self.check.arms)


def recommend(study: Study, policy: str, runner: Runner) -> Recommendation:
    """For the study's first policy, which was loaded from `policy`.

    Harmed approaches are switched off first. An intersection that is harmed even then goes off altogether.
    """
    arms = [arm for arm in study.arms if arm.name == next(iter(study.arms)).name]
    harmed = {arm.share: set(_suspects(study, arm)) for arm in arms}
    shares = [share for share, places in harmed.items() if places or share == study.shares[-1]]
    options, site = study.options.model_copy(update={"traces": False}), study.site or study.scenario.site

    def study_with(off: Collection[Place], first_seed: int) -> Study:
        settings = study.scenario, [policy], shares, len(study.seeds), options
        given = _switched(site, off) if off else study.site
        return compare(*settings, peers=(), runner=runner, first_seed=first_seed, site=given)

    off = {place for places in harmed.values() for place in places}
    if off:
        again = study_with(off, study.seeds[0])
        off |= {(name, "") for arm in again.arms for name, _ in _suspects(again, arm)}
    off = {(name, approach) for name, approach in off if not approach or (name, "") not in off}
    return Recommendation(_switched(site, off), sorted(off), study_with(off, study.seeds[-1] + 1))


def _delay(study: Study, arm: Arm, intersection: str, approach: str = "") -> float:
    return study.difference_at(arm, "travel_time", intersection, approach).percent


def _harmed_intersections(study: Study, arm: Arm) -> list[str]:
    """A large loss of time counts even where the seeds are too few to be sure of it."""
    names = study.intersections
    found = [name for name in names if verdict_at(study, arm, name).worse or _delay(study, arm, name) > HARM]
    if not found and (
        overall_verdict(study, arm).worse or study.difference(arm, "travel_time").percent > HARM
    ):
        return [name for name in names if _delay(study, arm, name) > 0] or names
    return found


def _suspects(study: Study, arm: Arm) -> Iterator[Place]:
    harmed = _harmed_intersections(study, arm)
    for name in study.intersections:
        places = [
            (name, approach)
            for intersection, approach in study.places
            if intersection == name and approach
            if verdict_at(study, arm, name, approach).worse
            or (name in harmed and _delay(study, arm, name, approach) > NOTABLE["travel_time"])
        ]
        yield from places or ([(name, "")] if name in harmed else [])


def _switched(site: Site, off: Collection[Place]) -> Site:
    content = site.model_dump()
    for node in content["intersections"]:
        for part, approach in ((node, ""), *((each, each["id"]) for each in node["approaches"])):
            if (node["id"], approach) in off:
                part["advice"] = False
    return Site.model_validate(content)

"""A study: kinds of advice against none, paired by seed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from policies import load_policy
from sim_bridge.cache import cache_root
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.scoring.outcome import Group, Scores
from sim_bridge.study.jobs import Job, Result
from sim_bridge.study.measures import TRAFFIC, Difference, mean
from sim_bridge.study.runner import Runner
from sim_bridge.study.tuning import best, sweep
from sim_bridge.world.device import Device

FIRST_SEED = 1000  # Lower seeds are for tuning and training.
NO_ADVICE, DEVICE_DEFAULT, DEVICE_TUNED = "none", "sumo-glosa-default", "sumo-glosa-tuned"
PEER_TITLES = {DEVICE_DEFAULT: "SUMO's device, defaults", DEVICE_TUNED: "SUMO's device, tuned"}


@dataclass(frozen=True)
class Arm:
    """One kind of advice at one connected share."""

    name: str
    share: float

    @property
    def is_peer(self) -> bool:
        return self.name in PEER_TITLES

    @property
    def title(self) -> str:
        return PEER_TITLES.get(self.name, self.name)


@dataclass(frozen=True)
class Study:
    """Every run's result, in the order of `seeds`."""

    scenario: Scenario
    options: Options
    seeds: Sequence[int]
    shares: Sequence[float]
    unadvised: list[Result]
    arms: dict[Arm, list[Result]]
    tuned: Device | None

    def scores(self, arm: Arm, group: Group = "all") -> list[Scores]:
        """Each seed's scores. The arm named `NO_ADVICE` is the unadvised run."""
        return [result.groups[arm.share][group] for result in self.results(arm)]

    def results(self, arm: Arm) -> list[Result]:
        return self.unadvised if arm.name == NO_ADVICE else self.arms[arm]

    def mean(self, arm: Arm, measure: str, group: Group = "all") -> float:
        return mean([scores[measure] for scores in self.scores(arm, group)])

    def difference(
        self, arm: Arm, measure: str, group: Group = "all", against: str = NO_ADVICE
    ) -> Difference:
        before, after = (self.scores(each, group) for each in (Arm(against, arm.share), arm))
        return Difference.paired([each[measure] for each in before], [each[measure] for each in after])

    def difference_at(self, arm: Arm, measure: str, intersection: str, approach: str = "") -> Difference:
        before, after = (
            [result.places.get((intersection, approach), {}).get(measure, math.nan) for result in results]
            for results in (self.unadvised, self.arms[arm])
        )
        return Difference.paired(before, after)

    @property
    def places(self) -> list[tuple[str, str]]:
        return sorted({place for result in self.unadvised for place in result.places})

    @property
    def intersections(self) -> list[str]:
        return [name for name, approach in self.places if not approach]

    @property
    def measures(self) -> list[str]:
        """The traffic measures that are above zero in some run."""
        arms = [Arm(NO_ADVICE, self.shares[-1]), *self.arms]
        return [
            name
            for name in TRAFFIC
            if name in ("stops", "waiting") or any(abs(self.mean(arm, name)) > 0 for arm in arms)
        ]

    @property
    def consumption(self) -> str:
        """The measure of what driving uses up here."""
        return "energy" if "energy" in self.measures and "fuel" not in self.measures else "fuel"


def compare(
    scenario: Scenario,
    policies: Sequence[str] = ("glide",),
    shares: Sequence[float] = (1.0,),
    seeds: int = 10,
    options: Options | None = None,
    *,
    peers: Sequence[str] = (DEVICE_DEFAULT, DEVICE_TUNED),
    runner: Runner | None = None,
    first_seed: int = FIRST_SEED,
) -> Study:
    """Run every policy and the tuned device at every share, and the device's defaults at the largest.

    With `options.traces`, the first seed at the largest share keeps its time-space diagrams.
    """
    options, runner = options or Options(), runner or Runner()
    shares, seed_range = sorted({float(share) for share in shares}), range(first_seed, first_seed + seeds)
    for policy in policies:
        load_policy(policy)
    stems = [Path(policy).name for policy in policies]
    advice: dict[Arm, str | Device] = {
        Arm(stem if stems.count(stem) == 1 else policy, share): policy
        for stem, policy in zip(stems, policies, strict=True)
        for share in shares
    }
    tuned = None
    if DEVICE_TUNED in peers:
        tuned = best(sweep(scenario, options, replace(runner, folder=cache_root() / "runs")))
        advice |= {Arm(DEVICE_TUNED, share): tuned for share in shares}
    if DEVICE_DEFAULT in peers:
        advice[Arm(DEVICE_DEFAULT, shares[-1])] = Device()

    def job(seed: int, share: float, given: str | Device | None) -> Job:
        traces = options.traces and seed == first_seed and share == shares[-1]
        chosen = options.model_copy(update={"connected": share, "traces": traces})
        return Job(scenario, seed, chosen, given, () if given else tuple(shares))

    kinds = [(shares[-1], None), *((arm.share, given) for arm, given in advice.items())]
    results = runner.results([job(seed, *kind) for seed in seed_range for kind in kinds])
    unadvised, *advised = (results[index :: len(kinds)] for index in range(len(kinds)))
    return Study(
        scenario, options, seed_range, shares, unadvised, dict(zip(advice, advised, strict=True)), tuned
    )

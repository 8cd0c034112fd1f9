"""A study: kinds of advice against none, paired by seed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from policies import load_policy
from sim_bridge.cache import cache_root
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.scoring.outcome import Group, Scores
from sim_bridge.study.calibration import Forecast
from sim_bridge.study.jobs import Job, Result
from sim_bridge.study.measures import TRAFFIC, Difference, mean
from sim_bridge.study.runner import Runner
from sim_bridge.study.tuning import best, population_device, sweep
from sim_bridge.world.device import Device
from v2x_messages.errors import InputError
from v2x_messages.site import Site

FIRST_SEED = 1000  # Lower seeds are for tuning and training.
SAME_PLACE = 50.0  # Metres by which a site file's intersection may lie from the scenario's.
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
    site: Site | None = None  # What the policies were given, in place of the scenario's own site.

    def scores(self, arm: Arm, group: Group = "all") -> list[Scores]:
        """Each seed's scores. The arm named `NO_ADVICE` is the unadvised run."""
        return [result.groups[arm.share][group] for result in self.results(arm)]

    def results(self, arm: Arm) -> list[Result]:
        return self.unadvised if arm.name == NO_ADVICE else self.arms[arm]

    def mean(self, arm: Arm, measure: str, group: Group = "all") -> float:
        return mean([scores[measure] for scores in self.scores(arm, group)])

    def forecasts(self, arm: Arm) -> list[Forecast]:
        return [forecast for result in self.results(arm) for forecast in result.forecasts]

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
    site: Site | None = None,
) -> Study:
    """Run every policy and the tuned device at every share, and the device's defaults at the largest.

    With `options.traces`, the first seed at the largest share keeps its time-space diagrams. The policies are
    given `site`, or else the scenario's own.
    """
    options, runner = options or Options(), runner or Runner()
    if site:
        _check_site(site, scenario)
    advice, tuned = _policy_arms(policies, shares), None
    if DEVICE_TUNED in peers:
        tuned = best(sweep(scenario, options, replace(runner, folder=cache_root() / "runs")))
    advice |= _peer_arms(peers, shares, tuned)
    return _studies([(scenario, advice)], range(first_seed, first_seed + seeds), options, runner, site)[0]


def compare_many(
    scenarios: Sequence[Scenario],
    policies: Sequence[str] = ("glide",),
    shares: Sequence[float] = (1.0,),
    seeds: int = 1,
    options: Options | None = None,
    *,
    peers: Sequence[str] = (DEVICE_TUNED,),
    runner: Runner | None = None,
    first_seed: int = FIRST_SEED,
) -> list[Study]:
    """A study of each scenario. The device is not tuned for each, but has one setting for each control."""
    options, ours = options or Options(), _policy_arms(policies, shares)
    plans = [(each, ours | _peer_arms(peers, shares, population_device(each, options))) for each in scenarios]
    return _studies(plans, range(first_seed, first_seed + seeds), options, runner or Runner())


def _policy_arms(policies: Sequence[str], shares: Sequence[float]) -> dict[Arm, str | Device]:
    for policy in policies:
        load_policy(policy)
    stems = [Path(policy).name for policy in policies]
    return {
        Arm(stem if stems.count(stem) == 1 else policy, float(share)): policy
        for stem, policy in zip(stems, policies, strict=True)
        for share in sorted(shares)
    }


def _peer_arms(peers: Sequence[str], shares: Sequence[float], tuned: Device | None) -> dict[Arm, Device]:
    arms = {Arm(DEVICE_DEFAULT, float(max(shares))): Device()} if DEVICE_DEFAULT in peers else {}
    if tuned and DEVICE_TUNED in peers:
        return {Arm(DEVICE_TUNED, float(share)): tuned for share in sorted(shares)} | arms
    return arms


def _studies(
    plans: Sequence[tuple[Scenario, Mapping[Arm, str | Device]]],
    seeds: range,
    options: Options,
    runner: Runner,
    site: Site | None = None,
) -> list[Study]:
    """All runs are handed over at once, so that no worker waits between scenarios."""
    shares = sorted({arm.share for _, advice in plans for arm in advice})

    def jobs(scenario: Scenario, share: float, given: str | Device | None) -> Iterator[Job]:
        for seed in seeds:
            traces = options.traces and seed == seeds[0] and share == shares[-1]
            chosen = options.model_copy(update={"connected": share, "traces": traces})
            yield Job(scenario, seed, chosen, given, () if given else tuple(shares), site)

    wanted: list[Job] = []
    for scenario, advice in plans:
        wanted += jobs(scenario, shares[-1], None)
        wanted += (job for arm, given in advice.items() for job in jobs(scenario, arm.share, given))
    results, studies = iter(runner.results(wanted)), []
    for scenario, advice in plans:
        unadvised = [next(results) for _ in seeds]
        arms = {arm: [next(results) for _ in seeds] for arm in advice}
        device = advice.get(Arm(DEVICE_TUNED, shares[-1]))
        tuned = device if isinstance(device, Device) else None
        studies.append(Study(scenario, options, seeds, shares, unadvised, arms, tuned, site))
    return studies


def _check_site(site: Site, scenario: Scenario) -> None:
    """A site of other roads would be given no reports, and would seem harmless."""
    own, plane = {node.id: node for node in scenario.site.intersections}, scenario.site.plane()
    remedy = "start from the file that `rsu-sim site` writes for it, without --origin"
    for node in site.intersections:
        if not (real := own.get(node.id)):
            raise InputError(f"{scenario.name} has no intersection {node.id!r}, as the site has; {remedy}")
        if unknown := {way.id for way in node.approaches} - {way.id for way in real.approaches}:
            raise InputError(f"{scenario.name} has no approach {min(unknown)!r}, as the site has; {remedy}")
        if math.dist(*(plane.to_xy(each.lat, each.lon) for each in (node, real))) > SAME_PLACE:
            raise InputError(f"the site's {node.id!r} is not where {scenario.name} has it; {remedy}")

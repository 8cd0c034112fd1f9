"""Records a SUMO run with no feed, and scores the timing that is estimated from it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from policies import Advisor
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import Scenario
from sim_bridge.scoring.outcome import Outcome
from sim_bridge.world.simulation import World
from state_estimation.timing.evidence import Evidence
from state_estimation.timing.forecast import Green
from state_estimation.timing.intersection import IntersectionTiming
from v2x_messages.site import Intersection

LEAD = 15  # Each green is scored by its forecast this many seconds before.
USABLE = 0.7  # The guard's least confidence.


@dataclass
class Recording:
    """One intersection: what its vehicles revealed in each second, and SUMO's colours in that second."""

    node: Intersection
    first: float = math.nan
    evidence: list[list[Evidence]] = field(default_factory=lambda: [[], []])
    states: list[str] = field(default_factory=list)

    def green(self, group: int) -> np.ndarray:
        return np.array([state[group - 1] in "Gg" for state in self.states])

    def replay(self) -> Iterator[tuple[int, IntersectionTiming]]:
        """The estimator is deterministic, so this repeats what the engine believed."""
        timing = IntersectionTiming(self.node)
        for second in range(len(self.states)):
            timing.update(self.first + second)
            for evidence in self.evidence[second]:
                timing.on_evidence(evidence)
            yield second, timing

    def is_kept(self, green: Green, truth: np.ndarray, second: int) -> bool:
        first = max(math.floor(green.sure_start - self.first), second)
        return bool(truth[first : math.ceil(green.sure_end - self.first)].all())


def record(
    scenario: Scenario,
    seed: int,
    options: Options,
    policy: str,
    on_step: Callable[[World], None] | None = None,
) -> tuple[Outcome, list[Recording]]:
    advisor = Advisor(scenario.site, policy)
    recordings = [Recording(node) for node in scenario.site.intersections]
    for recording in recordings:
        _tap(advisor.traffic.timings[recording.node.id], recording)

    def note(world: World) -> None:
        for recording in recordings:
            if not recording.states:
                recording.first = world.now - 1  # SUMO shows the colours of the step that has ended.
            recording.states.append(world.sumo.trafficlight.getRedYellowGreenState(recording.node.id))
            recording.evidence.append([])
        if on_step:
            on_step(world)

    return run(scenario, seed, options, advisor, note), recordings


def _tap(timing: IntersectionTiming, recording: Recording) -> None:
    pass_on = timing.on_evidence

    def on_evidence(evidence: Evidence) -> None:
        recording.evidence[-1].append(evidence)
        pass_on(evidence)

    timing.on_evidence = on_evidence  # type: ignore[method-assign]


@dataclass(frozen=True)
class Scored:
    """One true green. `weight` is the number of connected vehicles that used its group in the run."""

    group: int
    second: int
    weight: int
    start_error: float = math.inf  # Infinite if there was no forecast.
    confidence: float = 0.0
    kept: bool = False
    promised_share: float = 0.0


def score(recording: Recording, first: int, last: int) -> tuple[float | None, list[Scored]]:
    """The cycle believed at second `first`, and the greens that start from then until `last`."""
    crossings = [e.groups for second in recording.evidence for e in second if e.kind == "crossed"]
    truths = {group: recording.green(group) for group in sorted({g for groups in crossings for g in groups})}
    due: dict[int, list[int]] = {}
    for group, truth in truths.items():
        for start in np.flatnonzero(truth[1:] & ~truth[:-1]) + 1:
            if first <= start < last:
                due.setdefault(int(start) - LEAD, []).append(group)
    cycle, scored = None, []
    for second, timing in recording.replay():
        if second == first:
            cycle = timing.cycle
        for group in due.get(second, ()):
            start, truth = second + LEAD, truths[group]
            weight = sum(group in groups for groups in crossings)
            greens = timing.forecast(group).greens
            if not greens:
                scored.append(Scored(group, start, weight))
                continue
            green = min(greens, key=lambda each: abs(each.start - recording.first - start))
            share = max(green.sure_end - green.sure_start, 0) / np.append(truth[start:], False).argmin()
            error, kept = green.start - recording.first - start, recording.is_kept(green, truth, second)
            scored.append(Scored(group, start, weight, error, green.confidence, kept, float(share)))
    return cycle, scored

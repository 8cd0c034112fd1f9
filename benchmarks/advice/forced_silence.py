"""How often the guard withholds a Q table's speed where it would withhold every speed that the table has."""

from collections import Counter
from collections.abc import Sequence

from benchmarks.advice.papers import FEW_SEEDS, NO_FEED, Q_ROAD
from benchmarks.markdown import table
from policies import Advisor, load_policy
from policies.base import Policy, Proposal
from policies.guard import judge
from policies.onnx.controller import at_speed
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from sim_bridge.study.runner import Runner
from state_estimation.view import View

SPEEDS = [kmh / 3.6 for kmh in range(10, 51, 2)]
RULINGS = ("Passed", "Corrected", "Withheld; another speed would pass", "Withheld; no speed would pass")


class _Counted(Policy):
    def __init__(self, name: str, counts: Counter[str]) -> None:
        self.name, self._policy, self._counts = name, load_policy(name), counts

    def propose(self, views: Sequence[View]) -> Sequence[Proposal | None]:
        proposals = self._policy.propose(views)
        for seen, proposal in zip(views, proposals, strict=True):
            if proposal is not None and proposal.action != "none":
                self._counts[_ruling(seen, proposal)] += 1
        return proposals


def _ruling(seen: View, proposal: Proposal) -> str:
    ruling = judge(proposal, seen)
    if not ruling.withheld:
        return RULINGS[ruling.corrected]
    return RULINGS[2 + all(judge(at_speed(seen, speed), seen).withheld for speed in SPEEDS)]


def figure_q_guard(_: Runner) -> str:
    rows, scenario = [], load_scenario(Q_ROAD)
    for name in ("q-fuzzy", "q-emission"):
        counts: Counter[str] = Counter()
        for seed in FEW_SEEDS:
            run(scenario, seed, NO_FEED, Advisor(scenario.site, _Counted(name, counts)))
        rows.append([f"`{name}`", *(f"{counts[each] / counts.total():.1%}" for each in RULINGS)])
    return table([f"{len(FEW_SEEDS)} seeds", *RULINGS], rows)

"""What `glide` would gain at coordinated-actuated signals if it knew their future exactly."""

import itertools
import os

from benchmarks.advice.population import TEST_SEEDS
from benchmarks.markdown import table
from policies import Advisor
from sim_bridge.options import Options
from sim_bridge.run import drive, run
from sim_bridge.scenarios import load_scenario, members
from sim_bridge.scoring.outcome import Scores
from sim_bridge.study.comparison import FIRST_SEED
from sim_bridge.study.measures import Difference, signed
from sim_bridge.study.runner import Runner
from sim_bridge.study.survey import HEADLINE, Spread
from sim_bridge.workers import workers_at
from sim_bridge.world.simulation import World

CONDITIONS = ("street", "ideal")


def replayed(name: str, conditions: str, seed: int) -> list[Scores]:
    """The colours of an unadvised run are played back as a fixed programme, without and then with advice."""
    scenario, options = load_scenario(name), Options.under(conditions)
    colours = run(scenario, seed, Options.under(conditions, traces=True)).colours
    scores = []
    for advisor in (None, Advisor(scenario.site)):
        with World(scenario, seed, options) as world:
            lights = world.sumo.trafficlight
            for light, history in colours.items():
                pairs = itertools.pairwise(history)
                phases = [lights.Phase(end - start, state) for (start, state), (end, _) in pairs]
                lights.setProgramLogic(light, lights.Logic("foreseen", 0, 0, phases))
            drive(world, advisor)
            scores.append(world.finish().scores())
    return scores


def gain_with_foresight(name: str, conditions: str) -> list[float]:
    pairs = [replayed(name, conditions, FIRST_SEED + seed) for seed in range(TEST_SEEDS)]
    return [
        Difference.paired(*([pair[side][measure] for pair in pairs] for side in (0, 1))).percent
        for measure in HEADLINE
    ]


def figure_foresight(runner: Runner) -> str:
    if not os.environ.get("RSU_TEST_DATA"):
        return ""
    names = [name for name in members("test-real") if "control=coordinated" in name]
    rows, workers = [], workers_at(runner.scheduler, runner.workers)
    for conditions in CONDITIONS:
        gains = workers.map(gain_with_foresight, names, itertools.repeat(conditions))
        spreads = (Spread(changes) for changes in zip(*gains, strict=True))
        rows.append([conditions, *(signed(each.mean, each.margin) for each in spreads)])
    return table(["Conditions", "Fuel", "Travel time", "Stops"], rows)

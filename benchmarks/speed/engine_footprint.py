"""All that the engine holds, over a simulated day in SUMO: python -m benchmarks.speed.engine_footprint"""

import gc
import sys
from types import FunctionType, ModuleType

from policies import Advisor
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from sim_bridge.study.comparison import FIRST_SEED
from sim_bridge.world.simulation import World

HOUR = 3600
CHECKS = (3, 6, 12, 18, 24)  # Hours.


def held_bytes(root: object) -> int:
    """The size of everything reachable from `root`, short of code."""
    sizes: dict[int, int] = {}
    waiting = [root]
    while waiting:
        each = waiting.pop()
        if id(each) not in sizes and not isinstance(each, type | ModuleType | FunctionType):
            sizes[id(each)] = sys.getsizeof(each)
            waiting += gc.get_referents(each)
    return sum(sizes.values())


def main() -> None:
    scenario, sizes = load_scenario("road"), []
    advisor = Advisor(scenario.site)

    def measure(world: World) -> None:
        if world.time / HOUR in CHECKS:
            sizes.append(f"{held_bytes(advisor) / 1000:.0f}")

    options = Options(end=CHECKS[-1] * HOUR, connected=0.25, noise=2, feed="none")
    run(scenario, FIRST_SEED, options, advisor, measure)
    print(f"{', '.join(sizes)} kB after {CHECKS} hours; {advisor.counts['guard_checked']:,} proposals judged")


if __name__ == "__main__":
    main()

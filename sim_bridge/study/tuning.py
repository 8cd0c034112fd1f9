"""The best settings of SUMO's glosa device for a scenario."""

import math
from dataclasses import replace

from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.study.jobs import Job
from sim_bridge.study.measures import mean
from sim_bridge.study.runner import Runner
from sim_bridge.world.device import Device
from sim_bridge.world.simulation import demand_end

RANGES = (100.0, 250.0, 500.0)
SWITCH_TIMES = (-2.0, -1.0, 0.0, 1.0, 3.0)
LONGEST = 600.0  # Seconds of demand in a tuning run,
ENOUGH_TRIPS = 400  # repeated until this many trips have been seen,
MOST_SEEDS = 4  # on at most this many seeds, counted from 1.


def sweep(scenario: Scenario, options: Options, runner: Runner) -> dict[Device, float]:
    """Fuel, or battery energy, per kilometre under each setting tried, with every vehicle fitted.

    The device gets the site's floor and may not speed. Ranges are tried first, then switch times at the best.
    """
    end = min(demand_end(scenario, options) - scenario.begin, LONGEST)
    changes = {"connected": 1.0, "compliance": 1.0, "conflicts": False, "traces": False, "end": end}
    options = options.model_copy(update=changes)
    first = Device(RANGES[-1], 0.0, scenario.site.min_speed, max_speedfactor=1.0)
    title = "Tuning SUMO's device"
    trial = runner.results([Job(scenario, 1, options, first)], title)[0].groups[1.0]["all"]
    seeds = range(1, 1 + min(math.ceil(ENOUGH_TRIPS / trial["trips"]), MOST_SEEDS))
    measure = "fuel" if trial["fuel"] else "energy"

    def score(devices: list[Device]) -> dict[Device, float]:
        results = iter(
            runner.results([Job(scenario, s, options, each) for each in devices for s in seeds], title)
        )
        return {each: mean([next(results).groups[1.0]["all"][measure] for _ in seeds]) for each in devices}

    used = score([replace(first, range=metres) for metres in RANGES])
    return used | score([replace(best(used), add_switchtime=seconds) for seconds in SWITCH_TIMES])


def best(used: dict[Device, float]) -> Device:
    return min(used, key=used.__getitem__)

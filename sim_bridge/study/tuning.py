"""The best settings of SUMO's glosa device for a scenario, and for the population."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.scenarios.control import control_of
from sim_bridge.study.jobs import Job
from sim_bridge.study.measures import mean
from sim_bridge.study.runner import Runner
from sim_bridge.world.device import Device
from sim_bridge.world.simulation import demand_end

RANGES = (100.0, 250.0, 500.0)
SWITCH_TIMES = (-2.0, -1.0, 0.0, 1.0, 3.0)
LONGEST = 600.0  # Seconds of demand in a tuning run.
ENOUGH_TRIPS = 400  # A scenario's tuning runs are repeated until they have this many trips.
MOST_SEEDS = 4  # Tuning uses no more seeds than this, counted from 1.
TITLE = "Tuning SUMO's device"
# Range and added switch time, by conditions and control. `python benchmarks/figures.py device-tuning` finds
# them on the validation set. One setting for all controls would cost the device its gain at fixed signals.
POPULATION_SETTINGS = {
    "street": {"fixed": (250.0, -1.0), "actuated": (500.0, 0.0), "coordinated": (100.0, 3.0)},
    "ideal": {"fixed": (500.0, 1.0), "actuated": (100.0, 1.0), "coordinated": (100.0, 3.0)},
}


def population_device(scenario: Scenario, options: Options) -> Device:
    metres, seconds = POPULATION_SETTINGS[options.conditions][control_of(scenario)]
    return replace(_first_device(scenario), range=metres, add_switchtime=seconds)


def sweep(scenario: Scenario, options: Options, runner: Runner) -> dict[Device, float]:
    """Fuel, or battery energy, per kilometre under each setting tried, with every vehicle fitted.

    The device gets the site's floor and may not speed. Ranges are tried first, then switch times at the best.
    """
    first = _first_job(scenario, options)
    trips = runner.results([first], TITLE)[0].groups[1.0]["all"]["trips"]
    seeds = range(1, 1 + min(math.ceil(ENOUGH_TRIPS / trips), MOST_SEEDS))
    return _search([replace(first, seed=seed) for seed in seeds], runner)


def sweep_many(scenarios: Sequence[Scenario], options: Options, runner: Runner) -> dict[Device, float]:
    """The same for one setting in all these scenarios, on one seed each."""
    return _search([_first_job(scenario, options) for scenario in scenarios], runner)


def _first_job(scenario: Scenario, options: Options) -> Job:
    end = min(demand_end(scenario, options) - scenario.begin, LONGEST)
    changes = {"connected": 1.0, "compliance": 1.0, "conflicts": False, "traces": False, "end": end}
    return Job(scenario, 1, options.model_copy(update=changes), _first_device(scenario))


def _first_device(scenario: Scenario) -> Device:
    return Device(RANGES[-1], 0.0, scenario.site.min_speed, max_speedfactor=1.0)


def _search(jobs: Sequence[Job], runner: Runner) -> dict[Device, float]:
    def score(devices: list[Device]) -> dict[Device, float]:
        results = runner.results([replace(job, advice=each) for each in devices for job in jobs], TITLE)
        scores = (result.groups[1.0]["all"] for result in results)
        used = (each["fuel"] or each["energy"] for each in scores)
        return {each: mean([next(used) for _ in jobs]) for each in devices}

    used = score([replace(_first_device(jobs[0].scenario), range=metres) for metres in RANGES])
    return used | score([replace(best(used), add_switchtime=seconds) for seconds in SWITCH_TIMES])


def best(used: dict[Device, float]) -> Device:
    return min(used, key=used.__getitem__)

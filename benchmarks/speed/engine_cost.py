"""The engine's CPU time against plain SUMO's, for the same traffic in one process.

The digest covers every advisory, so a change that is meant only to save time must leave it as it is.
"""

import hashlib
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.markdown import public_scenario, table
from policies import Advisor
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.study.comparison import FIRST_SEED
from sim_bridge.study.runner import Runner
from sim_bridge.world import sumo_process
from sim_bridge.world.simulation import World
from state_estimation.traffic import Traffic
from v2x_messages.inbound import VehicleReport

SECONDS = 600


class Cost(NamedTuple):
    reports: int
    engine: float  # CPU seconds.
    estimation: float  # Of those, what goes before the policy is asked.
    digest: str


def plain_sumo(scenario: Scenario, seconds: float) -> float:
    """The CPU seconds that SUMO takes to simulate, with nothing asked of it and loading left out."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["-c", str(scenario.config), "--seed", str(FIRST_SEED), "--no-step-log", "--no-warnings"]
        sumo = sumo_process.start([*arguments, *sumo_process.outputs_into(Path(folder))])
        try:
            began = time.process_time()
            sumo.simulationStep(scenario.begin + seconds)
            return time.process_time() - began
        finally:
            sumo.close()


def engine_cost(scenario: Scenario, seconds: float, options: Options) -> Cost:
    """Advise a run. A second estimator takes the same reports, to be timed alone."""
    advisor, traffic, digest = Advisor(scenario.site), Traffic(scenario.site), hashlib.sha256()
    reports, engine, estimation = 0, 0.0, 0.0
    with World(scenario, FIRST_SEED, options, scored=False) as world:
        while not world.finished and world.time < scenario.begin + seconds:
            world.step()
            messages = world.messages()
            reports += sum(isinstance(message, VehicleReport) for message in messages)
            began = time.process_time()
            for message in messages:
                advisor.ingest(message)
            advisories = advisor.step(world.now)
            advised = time.process_time()
            traffic.update(messages, world.now)
            engine, estimation = engine + advised - began, estimation + time.process_time() - advised
            digest.update("".join(advisory.model_dump_json() for advisory in advisories).encode())
            world.apply(advisories)
    return Cost(reports, engine, estimation, digest.hexdigest()[:8])


def figure_engine_cost(runner: Runner) -> str:
    if not (scenario := public_scenario("bologna")):
        return ""
    sumo, rows = plain_sumo(scenario, SECONDS), []
    for share in (1.0, 0.25):
        cost = engine_cost(scenario, SECONDS, Options(connected=share))
        ratios = (f"{seconds / sumo:.1f}" for seconds in (cost.engine, cost.estimation))
        each = f"{cost.engine / cost.reports * 1e6:.0f}"
        rows.append([f"{share:.0%}", cost.reports, each, *ratios, f"`{cost.digest}`"])
    return table(["Connected", "Reports", "µs a report", "Times SUMO", "Estimation alone", "Digest"], rows)

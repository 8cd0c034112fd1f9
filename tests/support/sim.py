"""Hand-written SUMO configurations, scripted advice, and the `rsu-sim` command."""

import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.speed.processes import clean_environment
from sim_bridge.scenarios import load_scenario
from v2x_messages import Advisory

CASES = Path(__file__).parents[1] / "cases"
RSU_SIM = [sys.executable, "-m", "sim_bridge"]
STEADY = '<vType id="car" sigma="0" speedDev="0" speedFactor="{factor}"/>'
ALWAYS_GREEN = '<tlLogic id="J1" programID="own" type="static"><phase duration="99" state="G"/></tlLogic>'


def rsu_sim(*arguments, cwd=None, **env):
    command = [*RSU_SIM, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=clean_environment(**env), capture_output=True, text=True, timeout=900
    )


def write_config(folder, routes, additional="", options="", network="long-cycle"):
    """A user's own configuration on a copy of a built-in network."""
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(
        network if not isinstance(network, str) else load_scenario(network).net_file, folder / "town.net.xml"
    )
    (folder / "town.rou.xml").write_text(f"<routes>{routes}</routes>")
    (folder / "town.add.xml").write_text(f"<additional>{additional}</additional>")
    inputs = '<n v="town.net.xml"/><route-files value="town.rou.xml"/><a value="town.add.xml"/>'
    (folder / "town.sumocfg").write_text(f"<configuration>{inputs}{options}</configuration>")
    return folder / "town.sumocfg"


def car(name="car", depart=0, kind='type="car"'):
    return (
        f'<vehicle id="{name}" {kind} depart="{depart}" departSpeed="max"><route edges="in out"/></vehicle>'
    )


def lone_car(folder, factor=1.0, depart=0, signal=ALWAYS_GREEN):
    return load_scenario(write_config(folder, STEADY.format(factor=factor) + car(depart=depart), signal))


def advice(world, speed, action="slow", lasts=5.0, intersection="J1", **more):
    return Advisory(
        station_id="car",
        time=world.now,
        valid_until=world.now + lasts,
        intersection_id=intersection,
        action=action,
        speed=speed,
        policy="script",
        reason="script",
        **more,
    )


def messages_of(world, kind):
    """Run the world to its end, and yield each message of one kind."""
    while not world.finished:
        world.step()
        yield from (message for message in world.messages() if isinstance(message, kind))


def listing(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def case(name):
    """A scenario of tests/cases."""
    return load_scenario(CASES / name / "x.sumocfg")

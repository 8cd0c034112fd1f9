"""Advice must not jam the junction or the signal before its own, or leave added lanes empty."""

import statistics

import pytest

from policies import Advisor
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios.blueprint import Parameters, add

LIMIT = 13.89
SEEDS = (1, 2, 3, 4)
MAIN_ROAD = ["far", "near", "out"]


def lay_main_road(blueprint, before, at, **kind):
    """It passes the node `before`, then reaches the signal J2 200 m later."""
    add(blueprint.nodes, "node", id="start", x=0, y=0)
    add(blueprint.nodes, "node", id=before, x=at, y=0, **kind)
    add(blueprint.nodes, "node", id="J2", x=at + 200, y=0, type="traffic_light")
    add(blueprint.nodes, "node", id="end", x=at + 400, y=0)
    for name, start, end in zip(MAIN_ROAD, ("start", before, "J2"), (before, "J2", "end"), strict=True):
        blueprint.edge(name, start, end, 1, LIMIT, priority=2)


class HalfTurnOff(Parameters, frozen=True):
    def draw(self, blueprint):
        lay_main_road(blueprint, "corner", 300)
        add(blueprint.nodes, "node", id="south", x=300, y=-200)
        blueprint.edge("away", "corner", "south", 1, 8.33, priority=1)
        blueprint.two_colour_light("J2", 100, 45, 3, 0)
        add(blueprint.routes, "vType", id="car", emissionClass=self.emission_class)
        blueprint.flow("main", MAIN_ROAD, 500)
        blueprint.flow("leaving", ["far", "away"], 500)


class FullSignalBefore(Parameters, frozen=True):
    def draw(self, blueprint):
        lay_main_road(blueprint, "J1", 400, type="traffic_light")
        blueprint.two_colour_light("J1", 90, 30, 3, 0)
        blueprint.two_colour_light("J2", 90, 40, 3, 50)
        add(blueprint.routes, "vType", id="car", emissionClass=self.emission_class)
        blueprint.flow("main", MAIN_ROAD, 750)


class WidensAtShortGreen(Parameters, frozen=True):
    def draw(self, blueprint):
        for name, x in (("start", 0), ("widening", 650), ("end", 900)):
            add(blueprint.nodes, "node", id=name, x=x, y=0)
        add(blueprint.nodes, "node", id="J1", x=700, y=0, type="traffic_light")
        blueprint.edge("far", "start", "widening", 1, LIMIT)
        blueprint.edge("near", "widening", "J1", 2, LIMIT)
        blueprint.edge("out", "J1", "end", 2, LIMIT)
        for lane in (0, 1):
            add(blueprint.connections, "connection", from_="far", to="near", fromLane=0, toLane=lane)
        logic = add(blueprint.lights, "tlLogic", id="J1", type="static", programID=0, offset=0)
        for state, duration in (("GG", 20), ("yy", 3), ("rr", 77)):
            add(logic, "phase", duration=duration, state=state)
        add(blueprint.routes, "vType", id="car", emissionClass=self.emission_class)
        blueprint.flow("main", MAIN_ROAD, 560)


@pytest.mark.parametrize(
    "street", [HalfTurnOff(), FullSignalBefore(), WidensAtShortGreen()], ids=lambda each: type(each).__name__
)
def test_advice_saves_fuel_and_holds_nobody_up(street):
    scenario, options = street.build("street", "street"), Options(end=600)
    before = [run(scenario, seed, options).scores() for seed in SEEDS]
    after = [run(scenario, seed, options, Advisor(scenario.site)).scores() for seed in SEEDS]

    def ratio(measure):
        return statistics.mean(new[measure] / old[measure] for old, new in zip(before, after, strict=True))

    assert ratio("travel_time") < 1.05
    assert ratio("fuel") < 0.97

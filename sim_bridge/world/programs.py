"""What a scenario's files say of its signal programmes, beyond the phases that TraCI shows."""

import functools
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from sumolib.miscutils import parseTime

from sim_bridge.scenarios.scenario import Scenario, walk

UNBOUNDED = 1e6  # SUMO fills a missing maxDur with about 25 days.
_TRUE = ("true", "1", "yes", "on", "t", "x")


def phase_bounds(scenario: Scenario, light: str, logic: Any) -> list[tuple[float, float]]:
    """The shortest and longest that each phase of a programme that reacts to traffic can last."""
    parameters = dict(logic.subParameter)
    held = {
        int(key[11:]): parseTime(each) for key, each in parameters.items() if key.startswith("linkMinDur:")
    }
    extended = parameters.get("extendMaxDur", "").lower() in _TRUE
    waiting = _phases_that_wait(scenario).get((light, logic.programID), ())
    bounds = []
    for index, phase in enumerate(logic.phases):
        shortest, longest = max(phase.minDur, 0.0), phase.maxDur
        if not 0 < longest < UNBOUNDED or index in waiting or (extended and shortest < longest):
            longest = math.inf
        greens = [seconds for link, seconds in held.items() if phase.state[link : link + 1] in ("G", "g")]
        bounds.append((shortest, max([longest, *greens])))
    return bounds


@functools.lru_cache(maxsize=8)
def _phases_that_wait(scenario: Scenario) -> dict[tuple[str, str], set[int]]:
    """Phases that may be held until a moment of the cycle, whatever their maximum."""
    logics = [each for each in walk(scenario.net_file) if each.tag == "tlLogic"] + [
        *scenario.trees("tlLogic")
    ]
    found = defaultdict(set)
    for logic in logics:
        for index, phase in enumerate(logic.findall("phase")):
            if "earliestEnd" in phase.attrib:
                found[logic.get("id", ""), logic.get("programID", "")].add(index)
    return found


@dataclass(frozen=True)
class Timetable:
    """When a WAUT switches a light to another programme, in simulation time."""

    times: tuple[float, ...] = ()
    period: float = 0.0  # After which the times repeat; 0 if they do not.
    gradual: bool = False  # The light shifts or stretches its phases around a switch.

    def next_switch(self, time: float) -> float:
        """The first moment from `time` on at which the present programme may stop holding."""
        if self.gradual:
            return time
        if self.period:
            return time + min(((each - time) % self.period for each in self.times), default=math.inf)
        return min((each for each in self.times if each >= time), default=math.inf)


@functools.lru_cache(maxsize=8)
def timetables(scenario: Scenario) -> dict[str, Timetable]:
    """By traffic light, for those that have one."""
    elements = list(scenario.trees("WAUT", "wautJunction"))
    plans = {each.get("id"): each for each in elements if each.tag == "WAUT"}
    return {
        each.get("junctionID", ""): _timetable(plans[each.get("wautID")], each.get("procedure", ""))
        for each in elements
        if each.get("wautID", "") in plans
    }


def _timetable(plan: Element, procedure: str) -> Timetable:
    start, period = (parseTime(plan.get(name, "0")) for name in ("refTime", "period"))
    times = tuple(start + parseTime(switch.attrib["time"]) for switch in plan.findall("wautSwitch"))
    return Timetable(times, period, gradual=procedure in ("GSP", "Stretch"))

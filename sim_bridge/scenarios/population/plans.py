"""Signal plans for a junction of any shape: fixed, actuated, and coordinated NEMA."""

import itertools
import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal
from xml.etree.ElementTree import Element

from sim_bridge.scenarios.blueprint import add
from sim_bridge.site_import import turn_of

Control = Literal["fixed", "actuated", "coordinated"]
# When left turns have a green of their own. `leading` and `lagging` ones also give way on the main green.
# Under `split`, a whole approach has a green of its own, as nothing lies opposite it.
LeftTurns = Literal["permitted", "protected", "leading", "lagging", "split"]

CYCLES = (60, 70, 80, 90, 100, 110, 120)
ALL_RED = 2
LEAST_GREEN = 5
SPLIT_GREEN = 18
OPPOSED = math.radians(135)  # Approaches whose headings differ by more than this share a green.
ACTUATED_RANGE = (0.4, 1.4)  # The shortest and longest actuated green, over the fixed one.


@dataclass(frozen=True)
class Phase:
    state: str
    seconds: float
    is_green: bool


@dataclass(frozen=True)
class Plan:
    """One light's cycle. A coordinated plan's `phases` are those that it runs when every phase is called."""

    light: str
    phases: Sequence[Phase]
    offset: float
    logic: Element  # SUMO's tlLogic.

    @property
    def cycle(self) -> float:
        return sum(phase.seconds for phase in self.phases)

    def share(self, link: int, letter: str) -> float:
        """The share of the cycle in which a link shows this letter."""
        return sum(phase.seconds for phase in self.phases if phase.state[link] == letter) / self.cycle


def staged_plan(light: str, phases: Sequence[Phase], offset: float, actuated: bool) -> Plan:
    kind = "actuated" if actuated else "static"
    logic = Element("tlLogic", id=light, type=kind, programID="0", offset=str(offset))
    for phase in phases:
        shortest, longest = (max(round(factor * phase.seconds), LEAST_GREEN) for factor in ACTUATED_RANGE)
        limits = {"minDur": shortest, "maxDur": longest} if actuated and phase.is_green else {}
        add(logic, "phase", duration=phase.seconds, state=phase.state, **limits)
    return Plan(light, phases, offset, logic)


@dataclass(frozen=True)
class _Street:
    """The approaches that have green together. `turning` are those whose left turns have their own green."""

    approaches: list[Any]
    left_turns: LeftTurns
    turning: list[Any]
    left_green: int


class Planner:
    """Draws a plan for one signalised node of a sumolib network. It starts with the main road's green."""

    def __init__(self, node: Any, traffic: Mapping[str, float], control: Control, chance: random.Random):
        self._node, self._control = node, control
        links = (link for edge in node.getIncoming() for each in edge.getOutgoing().values() for link in each)
        self._links = sorted(links, key=lambda link: link.getTLLinkIndex())
        self._yellow = max(3, round(max(edge.getSpeed() for edge in node.getIncoming()) / 4))
        self._main_share = chance.uniform(0.5, 0.7)
        self._streets = [self._street(each, chance) for each in _main_and_side(node.getIncoming(), traffic)]

    @property
    def main_approaches(self) -> list[str]:
        return [edge.getID() for edge in self._streets[0].approaches]

    @property
    def shortest_cycle(self) -> int:
        """That which leaves each street about three times the least green."""
        return self._reserved + 6 * LEAST_GREEN

    def plan(self, cycle: int, offset: float) -> Plan:
        main_green = round((cycle - self._reserved) * self._main_share)
        greens = main_green, cycle - self._reserved - main_green
        light, phases = self._node.getID(), list(self._phases(greens))
        if self._control == "coordinated":
            return Plan(light, phases, offset, self._rings(greens, cycle, offset))
        return staged_plan(light, phases, offset, self._control == "actuated")

    @property
    def _clearance(self) -> int:
        return self._yellow + ALL_RED

    @property
    def _reserved(self) -> int:
        """Seconds of a cycle that are not a street's main green."""
        turns = sum(street.left_green + self._clearance for street in self._streets if street.turning)
        return turns + 2 * self._clearance

    def _street(self, approaches: list[Any], chance: random.Random) -> _Street:
        if len(approaches) > 1:
            pair = max(itertools.combinations(approaches, 2), key=lambda pair: _angle(*pair))
            together = list(pair) if _angle(*pair) >= OPPOSED else approaches[:1]
            if apart := [edge for edge in approaches if edge not in together]:
                return _Street(together, "split", apart, SPLIT_GREEN)
        style: LeftTurns = chance.choice(("permitted", "protected", "leading", "lagging"))
        if style == "lagging" and self._control == "coordinated":
            style = "leading"
        through_lanes = {link.getFromLane() for link in self._links if not _is_left(link)}
        # A lagging green also serves a shared lane, as it only clears those who are waiting to turn.
        turning = [
            edge
            for edge in approaches
            if (lanes := {link.getFromLane() for link in self._links_of([edge]) if _is_left(link)})
            and (style == "lagging" or not lanes & through_lanes)
        ]
        is_needed = len(approaches) == 2 and style != "permitted"
        return _Street(approaches, style, turning if is_needed else [], chance.randint(6, 14))

    def _links_of(self, approaches: Sequence[Any]) -> list[Any]:
        return [link for link in self._links if link.getFrom() in approaches]

    def _lanes(self, state: str, letter: str) -> set[Any]:
        return {link.getFromLane() for link, shown in zip(self._links, state, strict=True) if shown == letter}

    def _state(self, letter: Callable[[Any], str | None]) -> str:
        """Every link's letter, or red where it has none."""
        on_red = "s" if self._node.getType() == "traffic_light_right_on_red" else "r"
        return "".join(
            letter(link) or (on_red if turn_of(link.getDirection()) == "right" else "r")
            for link in self._links
        )

    def _through(self, street: _Street, approaches: Sequence[Any]) -> str:
        def letter(link: Any) -> str | None:
            if link.getFrom() not in approaches:
                return None
            if _is_left(link) and len(street.approaches) > 1:
                return None if street.left_turns == "protected" and link.getFrom() in street.turning else "g"
            return "G"

        return self._state(letter)

    def _left(self, street: _Street, approaches: Sequence[Any]) -> str:
        links = [
            each for each in self._links_of(approaches) if _is_left(each) or street.left_turns == "split"
        ]
        return self._state(lambda link: "G" if link in links else None)

    def _phases(self, greens: Sequence[int]) -> Iterator[Phase]:
        stages = []
        for street, green in zip(self._streets, greens, strict=True):
            through = [(self._through(street, street.approaches), green)]
            left = [(self._left(street, street.turning), street.left_green)] if street.turning else []
            stages += through + left if street.left_turns == "lagging" else left + through
        if self._streets[0].turning and self._streets[0].left_turns != "lagging":
            stages.append(stages.pop(0))
        for (state, green), (following, _) in itertools.pairwise([*stages, stages[0]]):
            yield Phase(state, green, True)
            for ending, seconds in (("y", self._yellow), ("r", ALL_RED)):
                letters = zip(state, following, strict=True)
                cleared = (ending if now in "Gg" and then != "G" else now for now, then in letters)
                yield Phase("".join(cleared), seconds, False)

    def _rings(self, greens: Sequence[int], cycle: int, offset: float) -> Element:
        """Each ring serves one approach of a street, after the left turn that crosses it."""
        logic = Element("tlLogic", id=self._node.getID(), type="NEMA", programID="0", offset=str(offset))
        rings: tuple[list[int], list[int]] = ([], [])

        undetected: list[int] = []

        def phase(number: int, state: str, green: int) -> int:
            # SUMO detects no lane on which everyone gives way, so such a phase is called in every cycle.
            if self._lanes(state, "g") - self._lanes(state, "G"):
                undetected.append(number)
            times = {"minDur": LEAST_GREEN, "maxDur": green, "yellow": self._yellow, "red": ALL_RED}
            add(logic, "phase", name=number, state=state, duration=green, vehext=2, **times)
            return number

        for index, (street, green) in enumerate(zip(self._streets, greens, strict=True)):
            halves = street.approaches[:1], street.approaches[1:]
            if street.left_turns == "split":
                halves = street.approaches, []
            for ring, own, number in zip(rings, halves, (2 * index + 1, 2 * index + 5), strict=True):
                if not own:
                    ring += rings[0][-2:]
                elif turning := [edge for edge in street.turning if edge not in own]:
                    ring.append(phase(number, self._left(street, turning), street.left_green))
                    ring.append(phase(number + 1, self._through(street, own), green))
                else:
                    spare = street.left_green + self._clearance if street.turning else 0
                    ring += [0, phase(number + 1, self._through(street, own), green + spare)]
        main, side = (f"{rings[0][end]},{rings[1][end]}" for end in (1, 3))
        settings = {
            "ring1": ",".join(map(str, rings[0])),
            "ring2": ",".join(map(str, rings[1])),
            "barrierPhases": side,
            "barrier2Phases": main,
            "minRecall": ",".join(map(str, sorted({rings[0][1], rings[1][1], *undetected}))),
            "coordinate-mode": "true",
            "total-cycle-length": cycle,
        }
        for key, value in settings.items():
            add(logic, "param", key=key, value=value)
        return logic


def _is_left(link: Any) -> bool:
    return turn_of(link.getDirection()) in ("left", "u_turn")


def _angle(*edges: Any) -> float:
    """Between two edges' last headings."""
    ends = (edge.getShape()[-2:] for edge in edges)
    one, other = (math.atan2(y1 - y0, x1 - x0) for (x0, y0), (x1, y1) in ends)
    return abs(math.remainder(one - other, math.tau))


def _main_and_side(approaches: Sequence[Any], traffic: Mapping[str, float]) -> tuple[list[Any], list[Any]]:
    """The busiest approach with the one opposite it, and all the others."""
    busiest, *others = sorted(approaches, key=lambda edge: (-traffic.get(edge.getID(), 0), edge.getID()))
    opposite = max(others, key=lambda edge: _angle(edge, busiest))
    if len(others) == 1 or _angle(opposite, busiest) < OPPOSED:
        return [busiest], others
    return [busiest, opposite], [edge for edge in others if edge is not opposite]

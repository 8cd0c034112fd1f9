"""Signal reports that say what the controller could know, and no more.

SUMO switches a signal at the start of a step, before vehicles move. So when the clock reads T, TraCI still
shows the colour of the step that has ended; a switch that is certain at T is reported as having happened.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sim_bridge.options import Feed
from sim_bridge.scenarios import Scenario
from sim_bridge.world.programs import Timetable, phase_bounds, timetables
from v2x_messages.fields import Colour
from v2x_messages.inbound import SignalEvent, SignalGroup, SignalReport

COLOURS: dict[str, Colour] = {
    "G": "green",
    "g": "green",
    "y": "yellow",
    "Y": "yellow",
    "u": "red_yellow",
    "r": "red",
    "s": "red",  # Turn on red, after stopping.
    "o": "flashing",
    "O": "dark",
}
STATIC, ACTUATED, NEMA, DELAY_BASED = 0, 3, 4, 5  # TraCI's types of programme.
GREENS_AHEAD = 2
MAX_EVENTS = 16
PERIOD = 1.0  # Seconds between reports when nothing changes.
EPSILON = 1e-4


@dataclass(frozen=True, slots=True)
class _Stage:
    """One phase to come, with the earliest and latest simulation time of its end."""

    state: str
    earliest: float
    latest: float


class SignalSender:
    """One traffic light. `report` must be called after every step, since it times the phases."""

    def __init__(self, sumo: Any, scenario: Scenario, light: str, feed: Feed, epoch: float) -> None:
        self._api, self._light, self._feed = sumo.trafficlight, light, feed
        self._scenario, self._epoch, self._step = scenario, epoch, float(sumo.simulation.getDeltaT())
        self._timetable = timetables(scenario).get(light, Timetable())
        self._bounds: list[tuple[float, float]] = []  # The shortest and longest of each phase.
        self._program: str | None = None
        self._kind = STATIC
        self._phases: list[Any] = []
        self._index = -1
        self._phase_start: float | None = None
        self._phase_end = -math.inf
        self._shown = ""
        self._colour_start: dict[int, float] = {}
        self._first: _Stage | None = None
        self._groups: list[SignalGroup] = []
        self._sent = -math.inf

    def report(self, time: float) -> SignalReport | None:
        """The report at this simulation time: once a second, and on every change of colour."""
        self._observe(time)
        stages = self._stages(time)
        first = next(stages)
        changed = self._first is None or first.state != self._first.state
        if not changed and time - self._sent < PERIOD - EPSILON:
            return None
        if first != self._first:
            self._groups = self._signal_groups([first, *stages], time)
        self._first, self._sent = first, time
        return SignalReport(intersection_id=self._light, time=self._unix(time), groups=self._groups)

    def _observe(self, time: float) -> None:
        program, index = self._api.getProgram(self._light), self._api.getPhase(self._light)
        shown = self._api.getRedYellowGreenState(self._light)
        if program != self._program:
            logics = self._api.getAllProgramLogics(self._light)
            logic = next((each for each in logics if each.programID == program), None)
            self._kind, self._phases = (logic.type, list(logic.phases)) if logic else (-1, [])
            self._bounds = [(phase.duration, phase.duration) for phase in self._phases]
            if self._kind in (ACTUATED, DELAY_BASED):
                self._bounds = phase_bounds(self._scenario, self._light, logic)
            self._program, self._phase_start, self._colour_start, self._first = program, None, {}, None
        else:
            if index != self._index:
                self._phase_start = time - self._step
                self._phase_end += self._phases[index].duration if index < len(self._phases) else 0.0
            for link, (old, new) in enumerate(
                zip(self._shown, shown, strict=False) if shown != self._shown else ()
            ):
                if COLOURS.get(old) != COLOURS.get(new):
                    self._colour_start[link] = time - self._step
        self._index, self._shown = index, shown

    def _stages(self, time: float) -> Iterator[_Stage]:
        """The phase that holds from `time`, then those that are sure to follow it."""
        if self._kind not in (STATIC, ACTUATED, DELAY_BASED) or not self._phases:
            yield _Stage(self._shown, time, math.inf)
            return
        index, state = self._index, self._shown
        shortest, longest = self._bounds[index]
        if shortest == longest:
            # TraCI's answer drops the fractions of a step that earlier phases left over; SUMO keeps them.
            told = self._api.getNextSwitch(self._light)
            if not -EPSILON < self._phase_end - told < self._step - EPSILON:
                self._phase_end = told
            earliest = latest = self._phase_end
        elif self._phase_start is None:
            earliest, latest = time, time + longest
        else:
            earliest, latest = max(self._phase_start + shortest, time), self._phase_start + longest
        if latest < time - EPSILON:  # Held past its maximum, by rules that TraCI does not show.
            earliest, latest = time, math.inf
            self._bounds[index] = shortest, math.inf
        switch = self._timetable.next_switch(time)
        for _ in range((GREENS_AHEAD + 2) * len(self._phases)):
            following = [each for each in self._phases[index].next if each >= 0] or [index + 1]
            branches = len(following) > 1 and self._kind != STATIC
            if last := branches or latest >= switch:  # It may choose to stay, or get another programme.
                earliest, latest = min(earliest, switch), math.inf
            ends = self._on_step(earliest, time), self._on_step(latest, time)
            if ends[1] > time + EPSILON:
                yield _Stage(state, *ends)
            if last:
                return
            index = following[0] % len(self._phases)
            shortest, longest = self._bounds[index]
            state, earliest, latest = self._phases[index].state, earliest + shortest, latest + longest

    def _on_step(self, moment: float, time: float) -> float:
        """SUMO makes a switch that falls inside a step at that step's start."""
        if math.isinf(moment):
            return moment
        return round(time + math.floor((moment - time) / self._step + EPSILON) * self._step, 3)

    def _signal_groups(self, stages: list[_Stage], time: float) -> list[SignalGroup]:
        known: dict[tuple[str, ...], list[SignalEvent]] = {}  # Most links share their sequence with others.
        groups = []
        for link, column in enumerate(zip(*(stage.state for stage in stages), strict=False)):
            if self._feed == "colours":
                events = [SignalEvent(state=COLOURS.get(column[0], "unknown"))]
            elif self._kind == NEMA:
                events = [self._ring_event(link, time)]
            else:
                events = known.get(column) or known.setdefault(column, self._events(column, stages))
            groups.append(SignalGroup(id=link + 1, events=events))
        return groups

    def _events(self, column: tuple[str, ...], stages: list[_Stage]) -> list[SignalEvent]:
        events: list[SignalEvent] = []
        position = greens = 0
        for colour, run in itertools.groupby(COLOURS.get(letter, "unknown") for letter in column):
            position += len(list(run))
            last = stages[position - 1]
            # The colour of the last known phase may go on.
            latest = self._unix(last.latest) if position < len(stages) and last.latest < math.inf else None
            earliest = self._unix(last.earliest)
            likely = earliest if earliest == latest else None
            events.append(SignalEvent(state=colour, min_end=earliest, likely_end=likely, max_end=latest))
            greens += colour == "green" and len(events) > 1
            if greens == GREENS_AHEAD or len(events) == MAX_EVENTS:
                break
        return events

    def _ring_event(self, link: int, time: float) -> SignalEvent:
        """A ring controller may skip phases or rest in one, so it is sure only of a minimum green."""
        colour, earliest = COLOURS.get(self._shown[link], "unknown"), time
        if colour == "green" and link in self._colour_start:
            least = min((phase.minDur for phase in self._phases if phase.state[link] in "Gg"), default=0.0)
            sure = min(self._colour_start[link] + least, self._timetable.next_switch(time))
            earliest = max(self._on_step(sure, time), time)
        return SignalEvent(state=colour, min_end=self._unix(earliest))

    def _unix(self, time: float) -> float:
        return round(self._epoch + time, 3)

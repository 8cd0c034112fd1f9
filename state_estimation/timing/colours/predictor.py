"""Learns from the colours of a feed: a fixed-time plan if there is one, else by analogues."""

import math
from dataclasses import dataclass

from state_estimation.timing.colours.analogues import Analogues
from state_estimation.timing.colours.background import background_cycle, first_cycle, usual_cycle
from state_estimation.timing.colours.coordinated import CycleFold
from state_estimation.timing.colours.fixed_time import FixedPlan, find_plan
from state_estimation.timing.colours.history import OFF, History, Switch
from state_estimation.timing.colours.parameters import COLOURS
from state_estimation.timing.colours.scoreboard import Kind, Record, Scoreboard, Weight
from state_estimation.timing.forecast import USABLE, Green
from v2x_messages.fields import GroupId

_CYCLE_SPAN = 1800.0
_CYCLE_PERIOD, _YOUNG_CYCLE_PERIOD = 120.0, 5.0  # Seconds between searches for the cycle.
_PLAN_MEMORY = 100.0  # Cycles.
_LEAST_HELD = 2.0  # Cycles.
_HABIT = 0.9  # What is left of a broken plan after ten cycles.


@dataclass
class ColourMemory:
    groups: list[GroupId]
    switches: list[Switch]
    plan: FixedPlan | None
    cycles_held: Weight
    plans_broken: Weight
    records: list[tuple[Kind, int, Record]]


class ColourPredictor:
    """`groups` names the columns of the letters that it is given; more may be appended."""

    def __init__(self, groups: list[int]) -> None:
        self.groups = groups
        self.scores = Scoreboard()
        self._history = History(len(groups))
        self._plan: FixedPlan | None = None
        self._held = self._broken = 0.0
        self._unplanned_since = math.inf
        self._background: float | None = None
        self._usual: float | None = None
        self.interrupt()

    def interrupt(self) -> None:
        """The next report does not follow on from the last."""
        self.scores.drop_promises()
        self._letters = ""
        self._analogues: Analogues | None = None
        self._fold: CycleFold | None = None
        self._seen = self._marked = self._due = self._next_cycle_search = self.silent_until = -math.inf

    @property
    def is_fixed_time(self) -> bool:
        plan = self._plan
        return (
            plan is not None
            and not plan.proofs_owed
            and self._plan_confidence >= COLOURS.least_plan_confidence
        )

    @property
    def planned_cycle(self) -> float | None:
        return round(self._plan.cycle, 2) if self._plan and self.is_fixed_time else None

    @property
    def actuated_cycle(self) -> float | None:
        return None if self._seen < self.silent_until else self._background or self._usual

    @property
    def _plan_confidence(self) -> float:
        # A break spoils the greens promised for about two cycles.
        return min((self._held + 8) / (self._held + 9 + 2 * self._broken), COLOURS.most_confidence)

    def observe(self, letters: str, time: float) -> bool:
        """Take one report's colours. True if predictions have changed at a stroke."""
        before, seen = self._letters, self._seen
        if letters == before and time < self._due:
            self._seen = time
            return False
        if letters != before:
            self.mark()
        self._letters, self._seen = letters, time
        changed = self._check_plan(before, time, time - seen)
        if letters != before:
            self._marked = time
            self._add_switch(Switch(time, time - seen if before else None, letters))
        self._due = self._plan.next_due(time) if self._plan else math.inf
        return changed or letters != before

    def mark(self) -> None:
        """Mark the promises against the colours up to the last report."""
        for group, letter in zip(self.groups, self._letters, strict=False):
            self.scores.mark(group, letter == "G", self._marked, self._seen)
        self._marked = self._seen

    def twins(self) -> dict[int, int]:
        """For each group, the first that has always shown the same colours."""
        first: dict[bytes, int] = {}
        shown = zip(self.groups, self._history.codes.T, strict=False)
        return {group: first.setdefault(column.tobytes(), group) for group, column in shown}

    def predict(self, since: dict[int, float], note: bool) -> dict[int, tuple[Green, ...]]:
        """The greens of these groups, given when each one's colour was first seen. `note` has them scored."""
        now, letters = self._seen, self._letters
        columns = {group: column for column, group in enumerate(self.groups) if group in since}
        if self._plan and self.is_fixed_time:
            plan, confidence = self._plan, self._plan_confidence
            return {
                group: _begun(plan.coming(n, letters[n] == "G", now, confidence), letters[n], since[group])
                for group, n in columns.items()
            }
        if self._analogues is None or self._analogues.columns != list(columns.values()):
            self._analogues = Analogues(self._history, self._background, list(columns.values()))
        if not self._analogues.found or now < self.silent_until:
            return {}
        found = {}
        for (group, column), greens in zip(columns.items(), self._analogues.greens(now), strict=True):
            letter, began = letters[column], since[group]
            scored = []
            for rank, green in enumerate(_begun(greens, letter, began) if letter != OFF else ()):
                kind = _kind(green, rank, letter == "G")
                if note and green.confidence >= COLOURS.least_noted:
                    self.scores.note(group, kind, green, now)
                promises = max(green.sure_start, now) < green.sure_end
                confidence = min(green.confidence, self.scores.confidence(group, kind)) if promises else 0.0
                green = green._replace(confidence=confidence)
                if not green.is_promised(now):
                    green = self._folded(group, column, green, note, showing=kind == "showing") or green
                scored.append(green)
            found[group] = tuple(scored)
        return found

    def _folded(self, group: int, column: int, green: Green, note: bool, *, showing: bool) -> Green | None:
        """The green with a promise from the background cycle, if that gives one."""
        if self._background is None:
            return None
        if self._fold is None:
            span = (COLOURS.cycles_folded + 1) * self._background
            self._fold = CycleFold(self._history.edges(span), self._background)
        folded = self._fold.with_window(column, green, showing=showing)
        if folded is None or not folded.is_promised(self._seen):
            return None
        if note:
            self.scores.note(group, "folded", folded, self._seen)
        confidence = min(folded.confidence, self.scores.confidence(group, "folded", folded.confidence))
        return folded._replace(confidence=confidence) if confidence >= USABLE else None

    def learned(self) -> ColourMemory:
        records = [(kind, group, record) for (kind, group), record in self.scores.records.items()]
        return ColourMemory(
            self.groups, self._history.switches(), self._plan, self._held, self._broken, records
        )

    @classmethod
    def restored(cls, memory: ColourMemory) -> ColourPredictor:
        predictor = cls(memory.groups)
        predictor._history.add(*memory.switches)
        predictor._plan, predictor._held, predictor._broken = (
            memory.plan,
            memory.cycles_held,
            memory.plans_broken,
        )
        predictor.scores.records = {(kind, group): record for kind, group, record in memory.records}
        return predictor

    def _check_plan(self, before: str, time: float, slack: float) -> bool:
        """True if the plan has just failed."""
        plan, letters = self._plan, self._letters
        if plan is None:
            return False
        if plan.contradicted_by(letters, time):
            # After a change of plan the past is no guide. But a signal whose plan hardly held, or that keeps
            # breaking them, is actuated and only repeated itself by chance.
            changed = self.is_fixed_time and self._held >= _LEAST_HELD and self._broken < _HABIT
            if changed and before:
                self.silent_until = time + plan.cycle
            if changed or not before:
                self.scores.forget_predictions()
            self._plan, self._unplanned_since = None, time
            self._broken += bool(before) and not plan.proofs_owed
            return True
        went_off = not letters.strip(OFF)
        if went_off or not 0 <= time - plan.confirmed <= COLOURS.unconfirmed_life:
            plan.proofs_owed, plan.anchor = COLOURS.proofs, (time, "")
        confirmed = plan.confirmed
        if before:
            plan.follow(before, letters, time, slack)
        cycles = min(max(plan.confirmed - confirmed, 0.0) / plan.cycle, 1.0)
        fade = 1 - cycles / _PLAN_MEMORY
        self._held, self._broken = self._held * fade + cycles, self._broken * fade
        return False

    def _add_switch(self, switch: Switch) -> None:
        if len(switch.letters) > self._history.codes.shape[1]:
            self._history.widen(len(switch.letters))
        self._history.add(switch)
        self._unplanned_since = min(self._unplanned_since, switch.time)
        self._analogues = self._fold = None
        if self._plan is None:
            # A signal that has only seemed fixed-time before must repeat itself for longer.
            self._plan = find_plan(self._history, min(max(round(self._broken), 1), 4), self._unplanned_since)
        if not self.is_fixed_time and switch.time >= self._next_cycle_search:
            self._find_cycle(switch.time)

    def _find_cycle(self, now: float) -> None:
        history = self._history
        edges = history.edges(_CYCLE_SPAN)
        young = now - history.time[history.run_start()] < _CYCLE_SPAN / 2
        if young:
            from_before_gap = self._background if history.run_start() else None
            self._background = first_cycle(history, self._background) or from_before_gap
        elif (len(edges.time) and now - edges.time[0] > _CYCLE_SPAN / 2) or self._background is None:
            self._background = background_cycle(edges)
        self._usual = usual_cycle(edges) or self._usual
        self._next_cycle_search = now + (_YOUNG_CYCLE_PERIOD if young else _CYCLE_PERIOD)


def _begun(greens: tuple[Green, ...], letter: str, since: float) -> tuple[Green, ...]:
    """A green that is showing began when it was seen to."""
    if letter != "G" or not greens:
        return greens
    return greens[0]._replace(start=since, sure_start=since, earliest_start=since), *greens[1:]


def _kind(green: Green, rank: int, showing: bool) -> Kind:
    if rank > showing:
        return "later"
    return "showing" if showing and rank == 0 else "sharp" if green.is_sharp else "blunt"

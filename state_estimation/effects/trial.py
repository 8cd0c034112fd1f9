"""The trial on one approach: which vehicles are advised, and what the comparison then says."""

import math
import random
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import BaseModel, Field, NonNegativeInt

from state_estimation.effects.comparison import JUDGED, BlockSums, Comparison
from state_estimation.effects.figures import TrialFigures, VerdictWord
from state_estimation.effects.verdict import notable_changes
from state_estimation.effects.visit import Cost


@dataclass(frozen=True)
class TrialParameters:
    change_over: float = 60.0  # Least seconds at a block's start whose vehicles are not counted.
    counted: float = 120.0  # Least seconds of a block whose vehicles are.
    overflow: float = 0.2  # A block goes on while more than this share of vehicles miss their first green.
    lately: int = 10  # That share is of this many vehicles, at most.
    longest_block: float = 1200.0
    assumed_cycle: float = 90.0  # Stands in where the signal has no known cycle.
    first_pause: float = 86_400.0  # Seconds without advice after harm is found. Each repeat doubles it.
    most_doublings: int = 5


TRIAL = TrialParameters()


@dataclass(eq=False)
class Pair:
    """Two blocks in a row, of which a coin has picked one to be advised."""

    advised: BlockSums = field(default_factory=BlockSums)
    unadvised: BlockSums = field(default_factory=BlockSums)
    under_way: int = 0  # Counted vehicles that have not yet reached the stop line.


@dataclass
class Block:
    """The vehicles that enter over some whole cycles. They are all advised, or none is."""

    pair: Pair
    advised: bool
    is_second: bool
    start: float
    counted_from: float
    end: float


class Ticket(NamedTuple):
    """A vehicle's part in the trial, which is fixed as it enters. It is counted only if it has a `pair`."""

    held_back: str | None = None  # The reason for which it gets no advice.
    pair: Pair | None = None


class TrialRecord(BaseModel, allow_inf_nan=False):
    """What a trial keeps over a restart. While `retry_at` is set, advice is off for the harm found."""

    comparison: Comparison = Field(default_factory=Comparison)
    since: float | None = None
    retry_at: float | None = None
    harms_found: NonNegativeInt = 0


class ApproachTrial:
    """With no `seed` no trial runs, but an earlier one's findings still hold."""

    def __init__(self, seed: str | None) -> None:
        self.record = TrialRecord()
        self._seed = seed
        self._block: Block | None = None
        self._pairs: list[Pair] = []  # Those not yet added to the comparison, oldest first.
        self._lately: deque[bool] = deque(maxlen=TRIAL.lately)  # Whether each missed its first green.

    def advance(self, now: float, cycle: float | None) -> None:
        """Begin, prolong and finish blocks, as they fall due."""
        if self._seed is None:
            return
        if (retry_at := self.record.retry_at) is not None:
            if now < retry_at:
                return
            self.record = TrialRecord(harms_found=self.record.harms_found)
        block, cycle = self._block, cycle or TRIAL.assumed_cycle
        if block and not block.start - TRIAL.change_over <= now <= block.end + TRIAL.longest_block:
            self._pairs.clear()  # The clock has stepped.
            block = None
        if block is None or now >= block.end:
            # A queue that outlasts its green is charged to the block that made it, and not to the next.
            overflows = sum(self._lately) > TRIAL.overflow * len(self._lately)
            if block and overflows and now - block.start < TRIAL.longest_block:
                block.end = now + cycle
            else:
                self._begin_block(block, now, cycle)
            self._lately.clear()
        while len(self._pairs) > 1 and not self._pairs[0].under_way:
            done = self._pairs.pop(0)
            self.record.comparison.add(done.advised, done.unadvised)
            if self.verdict()[0] == "harms":
                self._switch_off(now)

    def admit(self, now: float) -> Ticket:
        if self.record.retry_at is not None:
            return Ticket("harm_found")
        if (block := self._block) is None:
            return Ticket()
        held_back = None if block.advised else "trial_control"
        if now < block.counted_from:
            return Ticket(held_back)
        block.pair.under_way += 1
        return Ticket(held_back, block.pair)

    def finish(self, ticket: Ticket, outlook: list[float], cost: Cost | None, missed_green: bool) -> None:
        """Count a vehicle that has crossed. One that was lost on the way has no cost."""
        if cost is not None:
            self._lately.append(missed_green)
        if pair := ticket.pair:
            pair.under_way -= 1
            if cost is not None:
                (pair.unadvised if ticket.held_back else pair.advised).add(outlook, cost)

    def verdict(self) -> tuple[VerdictWord, list[str], list[str]]:
        """The verdict, and the measures that are notably better and worse. One harm outweighs any gains."""
        changes = self.record.comparison.changes()
        better, worse = notable_changes({name: changes[name] for name in JUDGED if name in changes})
        if worse:
            return "harms", better, worse
        # If advice backs traffic up beyond the measured stretch, its cost there may outweigh any gain seen.
        hidden = bool(better) and changes["backed_up"].is_clear and changes["backed_up"].change > 0
        return "helps" if better and not hidden else "unclear", better, worse

    def figures(self) -> TrialFigures | None:
        record, comparison = self.record, self.record.comparison
        if record.since is None:
            return None
        _, better, worse = self.verdict()
        return TrialFigures(
            running=self._seed is not None,
            since=record.since,
            retry_at=record.retry_at,
            pairs=comparison.pairs,
            advised_vehicles=comparison.advised,
            unadvised_vehicles=comparison.unadvised,
            changes=comparison.changes(),
            better=better,
            worse=worse,
        )

    def _begin_block(self, last: Block | None, now: float, cycle: float) -> None:
        if last and not last.is_second:
            pair, advised, is_second = last.pair, not last.advised, True
        else:
            # The coin depends on the time alone, so that a recording replays to the same advice.
            pair, advised, is_second = Pair(), random.Random(f"{self._seed} {now:.0f}").random() < 0.5, False
            self._pairs.append(pair)
        # The tolerance keeps a cycle that is measured a little short from adding a whole one.
        change_over, counted = (
            cycle * max(math.ceil(least / cycle - 0.05), 1) for least in (TRIAL.change_over, TRIAL.counted)
        )
        self._block = Block(pair, advised, is_second, now, now + change_over, now + change_over + counted)
        if self.record.since is None:
            self.record.since = now

    def _switch_off(self, now: float) -> None:
        self.record.retry_at = now + TRIAL.first_pause * 2 ** min(
            self.record.harms_found, TRIAL.most_doublings
        )
        self.record.harms_found += 1
        self._block = None
        self._pairs.clear()

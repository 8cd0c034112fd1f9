"""The stands and crossings that an estimate rests on.

Both are facts about the signal whatever advice the vehicle had: it stood until the start wave came, or it
crossed on green or yellow. How many pass at each point of the cycle is never used, as advice sets that.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from state_estimation.timing.plan import Floats, Seconds
from state_estimation.timing.vehicles.parameters import VEHICLES
from v2x_messages.fields import Turn
from v2x_messages.site import Intersection

Groups = tuple[int, ...]


class Stand(NamedTuple):
    halted: Seconds
    moved_off: Seconds
    distance: Annotated[float, Field(ge=0, le=VEHICLES.farthest_stand)]


class Layout:
    """Which signal groups share a lane or an approach, and which give way."""

    def __init__(self, intersection: Intersection) -> None:
        self.approach: dict[int, str] = {}
        self.lanes: dict[int, set[str]] = {}
        self.turns: dict[int, set[Turn]] = {}
        self.yielding: set[int] = set()
        for approach in intersection.approaches:
            for movement in approach.movements:
                if (group := movement.signal_group) is not None:
                    self.approach.setdefault(group, approach.id)
                    self.lanes.setdefault(group, set()).add(movement.lane)
                    self.turns.setdefault(group, set()).add(movement.turn)
                    if movement.yields:
                        self.yielding.add(group)

    def yields(self, groups: Groups) -> bool:
        return self.yielding.issuperset(groups)

    def may_end_like(self, group: int, others: Groups) -> bool:
        """Turns often get a longer or a shorter green than the traffic beside them."""
        return all(
            self.turns[other] & self.turns[group]
            or ("straight" in self.turns[other] and self.lanes[other] & self.lanes[group])
            for other in others
        )


def start_sigma[Span: (float, Floats)](distance: Span) -> Span:
    """How well a vehicle that moves off this far back times the start of green."""
    variance = VEHICLES.start_sigma**2 + (VEHICLES.start_sigma_per_metre * distance) ** 2
    return variance**0.5  # type: ignore[no-any-return, unused-ignore]


def start_variance[Span: (float, Floats)](distance: Span, age: Span) -> Span:
    """How little a stand says of the next green's start: far and old ones say least."""
    return start_sigma(distance) ** 2 + VEHICLES.drift * age


@dataclass(frozen=True)
class Sample:
    """Some vehicles' stands and crossings, as arrays."""

    halted: Floats
    moved_off: Floats
    distance: Floats
    stray: Floats  # Each stand's chance of having another cause than the signal.
    crossed: Floats

    @staticmethod
    def joined(samples: Iterable[Sample]) -> Sample:
        parts = [(s.halted, s.moved_off, s.distance, s.stray, s.crossed) for s in samples]
        return Sample(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def starts(self, pace: float) -> Floats:
        """When green began, by each stand."""
        return self.moved_off - VEHICLES.reaction - pace * self.distance

    def reds(self, pace: float) -> Floats:
        """When green was over at the latest, by each stand."""
        return self.halted - VEHICLES.braking - pace * self.distance


class Observations:
    """The most telling stands and the newest crossings, by the signal groups that may have been used."""

    def __init__(self) -> None:
        self.stands: dict[Groups, deque[Stand]] = {}
        self.crossings: dict[Groups, deque[float]] = {}

    def add_stand(self, groups: Groups, stand: Stand) -> None:
        stands = self.stands.setdefault(groups, deque(maxlen=VEHICLES.stands_kept))
        if len(stands) == stands.maxlen:  # The newer half stays whole, as it must show a changed plan.
            older = islice(stands, len(stands) // 2)
            now = stand.moved_off
            stands.remove(max(older, key=lambda each: start_variance(each.distance, now - each.moved_off)))
        stands.append(stand)

    def add_crossing(self, groups: Groups, time: float) -> None:
        self.crossings.setdefault(groups, deque(maxlen=VEHICLES.crossings_kept)).append(time)

    def keep(self, first: float, last: float) -> None:
        for groups, stands in self.stands.items():
            self.stands[groups] = deque((s for s in stands if first <= s.moved_off <= last), stands.maxlen)
        for groups, times in self.crossings.items():
            self.crossings[groups] = deque((t for t in times if first <= t <= last), times.maxlen)

    def forget(self, groups: Groups, before: float, stands_too: bool) -> None:
        crossings, stands = self.crossings.get(groups), self.stands.get(groups)
        while crossings and crossings[0] < before:
            crossings.popleft()
        while stands_too and stands and stands[0].moved_off < before:
            stands.popleft()

    def samples(self, layout: Layout, since: float) -> dict[Groups, Sample]:
        samples = {}
        for groups in sorted({*self.stands, *self.crossings}):
            stands = [stand for stand in self.stands.get(groups, ()) if stand.moved_off >= since]
            crossed = [time for time in self.crossings.get(groups, ()) if time >= since]
            if stands or crossed:
                halted, moved_off, distance = np.array(stands, dtype=float).reshape(-1, 3).T
                stray = VEHICLES.stray_yielding_stands if layout.yields(groups) else VEHICLES.stray_stands
                samples[groups] = Sample(
                    halted, moved_off, distance, np.full(len(stands), stray), np.array(crossed, dtype=float)
                )
        return samples

"""The middle of the road, found by walking many vehicles' trails backwards together."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from v2x_messages.standards.map.learning.trails import Trail


@dataclass(frozen=True)
class TracingParameters:
    step: float = 6.0
    direction_over: float = 16.0
    # Trails are on one road if they are this near each other, and head within this many degrees.
    together: float = 10.0
    same_way: float = 45.0
    # The mean of this many positions, each 3 m off, is about 1 m off.
    fewest_vehicles: int = 8
    most_vehicles: int = 300
    # Advice on a road would be wrong more often than right if most of its traffic went elsewhere.
    least_share: float = 0.5


TRACING = TracingParameters()
ALIGNED = math.cos(math.radians(TRACING.same_way))


class Place(NamedTuple):
    """A point in the middle of the road, with the vehicles that passed it and their odometers there."""

    point: complex
    direction: complex
    passes: dict[Trail, float]

    def speeds(self) -> list[float]:
        return [float(np.interp(driven, trail.driven, trail.speeds)) for trail, driven in self.passes.items()]


class Traffic:
    """All trails, searchable by place."""

    def __init__(self, trails: Sequence[Trail]) -> None:
        self._trails = trails
        points = [trail.points for trail in trails]
        self._starts = np.concatenate([np.empty(0, complex), *(line[:-1] for line in points)])
        self._ends = np.concatenate([np.empty(0, complex), *(line[1:] for line in points)])
        self._owners = np.repeat(np.arange(len(trails)), [len(line) - 1 for line in points])
        self._firsts = np.searchsorted(self._owners, np.arange(len(trails)))

    def passing(self, point: complex, direction: complex, beside: float) -> dict[Trail, float]:
        """The trails that pass within `beside` metres of the point, going this way, with their odometers."""
        before, after = (self._starts - point) / direction, (self._ends - point) / direction
        passes = {}
        for index in np.flatnonzero((before.real < 0) & (after.real >= 0)):
            share = before[index].real / (before[index].real - after[index].real)
            if abs((before[index] + share * (after[index] - before[index])).imag) <= beside:
                owner = int(self._owners[index])
                trail, row = self._trails[owner], index - self._firsts[owner]
                driven = float(np.interp(share, (0, 1), trail.driven[row : row + 2]))
                if (trail.direction_at(driven, TRACING.direction_over) / direction).real >= ALIGNED:
                    passes[trail] = driven
        return passes

    def goes_elsewhere(self, place: Place, arriving: dict[Trail, float], metres_out: float) -> bool:
        """Whether most vehicles here miss the approach, of those that were heard for long enough to tell."""
        passes = self.passing(place.point, place.direction, TRACING.together / 2)
        followed = [trail for trail, driven in passes.items() if trail.driven[-1] - driven > metres_out]
        return sum(trail in arriving for trail in followed) < TRACING.least_share * len(followed)


def walk_back(passes: dict[Trail, float]) -> Iterator[Place]:
    """A place every `step` upstream, on the road that most came by, while enough vehicles were heard."""
    passes = dict(list(passes.items())[-TRACING.most_vehicles :])
    while True:
        passes = {trail: driven - TRACING.step for trail, driven in passes.items() if driven >= TRACING.step}
        if len(passes) < TRACING.fewest_vehicles:
            return
        points = np.array([trail.at(driven) for trail, driven in passes.items()])
        directions = np.array(
            [trail.direction_at(at, TRACING.direction_over) for trail, at in passes.items()]
        )
        chosen = _largest_group(points, directions)
        if chosen.sum() < TRACING.fewest_vehicles:
            return
        middle, direction = complex(points[chosen].mean()), complex(directions[chosen].sum())
        direction /= abs(direction)
        # Odometers drift apart, so each is set again by how far ahead of the others its vehicle is.
        ahead = np.clip(((points - middle) / direction).real, -TRACING.step / 2, TRACING.step / 2)
        rows = zip(passes.items(), ahead.tolist(), chosen, strict=True)
        passes = {trail: driven - lead for (trail, driven), lead, is_chosen in rows if is_chosen}
        yield Place(middle, direction, passes)


def _largest_group(points: NDArray[np.complex128], directions: NDArray[np.complex128]) -> NDArray[np.bool_]:
    near = np.abs(points[:, None] - points) <= TRACING.together
    alike = near & ((directions[:, None] * directions.conjugate()).real >= ALIGNED)
    group: NDArray[np.bool_] = alike[alike.sum(axis=1).argmax()]
    return group

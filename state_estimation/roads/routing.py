"""Which stop line a vehicle is heading for."""

from collections import Counter, defaultdict
from typing import Any, get_args

from state_estimation.roads.counts import faded, restored
from state_estimation.roads.graph import RoadLane, Route
from state_estimation.tracking.tracks import Track
from v2x_messages.fields import Turn

PRIOR_WEIGHT = 3.0  # The geometric guess counts as this many vehicles.
THROUGH_WEIGHT = 6.0  # As does the guess that nobody turns off.
LOYALTY = 1.3  # The present route is kept unless another is this much likelier.
MAX_FORKS = 64
_STATED_TURNS = ("", *get_args(Turn))


class Router:
    """Learns where the traffic of each lane goes, from the tracks that have gone there."""

    def __init__(self) -> None:
        self._outcomes: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)

    def choose(self, track: Track) -> tuple[Route, float]:
        """The likeliest route from the track's lane, and its chance."""
        assert track.lane is not None
        routes, turn = track.lane.routes, track.report.turn
        if len(routes) == 1 and routes[0].prior == 1:
            return routes[0], 1.0
        priors = [route.prior for route in routes]
        if turn is not None:
            # A stated turn says that some signal is ahead, and rules out those without that turn.
            priors = [route.prior * (1 if _allows(route, turn) else 0.01) for route in routes]
            priors = [prior / (sum(priors) + 0.02) for prior in priors]
        fork = (track.lane.spec.id, turn or "")
        if fork not in track.visited and len(track.visited) < MAX_FORKS:
            track.visited.append(fork)
        seen = self._outcomes[fork]
        chances = [
            (seen[route.approach.id] + PRIOR_WEIGHT * prior) / (seen.total() + PRIOR_WEIGHT)
            for route, prior in zip(routes, priors, strict=True)
        ]
        present = track.route.approach if track.route else None
        return max(
            zip(routes, chances, strict=True),
            key=lambda option: option[1] * (LOYALTY if option[0].approach is present else 1),
        )

    def through_share(self, lane: RoadLane, approach_id: str) -> float:
        """The share of all this lane's traffic that goes to the approach. It is 1 until shown otherwise."""
        counts = [seen for turn in _STATED_TURNS if (seen := self._outcomes.get((lane.spec.id, turn)))]
        through = sum(seen[approach_id] for seen in counts)
        return (through + THROUGH_WEIGHT) / (sum(seen.total() for seen in counts) + THROUGH_WEIGHT)

    def conclude(self, track: Track, approach_id: str) -> None:
        """Note the stop line that the track crossed; an empty id if it left without crossing one."""
        for fork in track.visited:
            seen = self._outcomes[fork]
            seen[approach_id] += 1
            self._outcomes[fork] = faded(seen, seen.total())
        track.visited.clear()

    def learned(self) -> list[Any]:
        return [[lane, turn, dict(seen)] for (lane, turn), seen in self._outcomes.items() if seen]

    def restore(self, learned: list[Any]) -> None:
        for lane, turn, seen in learned:
            self._outcomes[lane, turn] = restored(seen)


def _allows(route: Route, turn: Turn) -> bool:
    return any(movement.turn == turn for movement in route.approach.movements)

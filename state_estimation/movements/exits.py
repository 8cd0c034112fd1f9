"""Which way a vehicle went, from where it comes out of the junction."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from state_estimation.movements.shares import Chances
from state_estimation.roads.graph import RoadLane, turn_through
from state_estimation.roads.matching import Match
from state_estimation.tracking.position import Position
from v2x_messages.fields import Indicator
from v2x_messages.site import Approach, Movement

INTO_EXIT = 10.0  # Metres along a road before a vehicle is surely on it, and not turning past its mouth.
CLEAR = 40.0  # Metres from the stop line at which a vehicle's course shows its turn.


@dataclass(frozen=True, slots=True)
class Leaving:
    """A vehicle as it crossed a stop line."""

    approach: Approach
    chances: Chances
    shown: Mapping[int, Indicator]
    x: float
    y: float
    red_groups: frozenset[int | None]  # The signal groups that were well into red.

    def made(self, match: Match | None, position: Position, lanes: Mapping[str, RoadLane]) -> Chances | None:
        """The movements that fit where it is now, with their chances; None while it is too soon to say."""
        if match is not None:
            if match.lane.junction:
                return None
            if match.along >= min(INTO_EXIT, match.lane.length / 2):
                road = match.lane.spec.road
                if made := tuple(way for way in self.chances if _exit_road(way[0], lanes) == road):
                    return made
        if math.hypot(position.x - self.x, position.y - self.y) < CLEAR:
            return None
        # The site lacks this exit, or it was too short to be seen on.
        turn = turn_through(position.course - lanes[self.chances[0][0].lane].end_course)
        return tuple(way for way in self.chances if way[0].turn == turn and position.course_trust)


def _exit_road(movement: Movement, lanes: Mapping[str, RoadLane]) -> str | None:
    return None if movement.to_lane is None else lanes[movement.to_lane].beyond_junction().spec.road

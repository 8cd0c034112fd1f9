"""What one signal group has lately shown."""

import math
from collections import deque
from dataclasses import dataclass, field

from state_estimation.timing.end_times import FEED, OUT_OF_SERVICE
from v2x_messages.fields import Colour
from v2x_messages.inbound import FEED_TIMEOUT


@dataclass(slots=True)
class ShownGroup:
    """One group's present colour, and its last few greens."""

    colour: Colour = "unknown"
    first_seen: float = 0.0
    since: float | None = None
    red_since: float | None = None
    red_yellow: float = 0.0
    green_due: float = math.inf  # A red's end was announced for then. Once it passes, no green is assumed.
    promised: float = -math.inf  # When a green was last promised.
    contradicted: float = -math.inf  # When its times last contradicted each other.
    lengths: deque[float] = field(default_factory=lambda: deque(maxlen=FEED.greens_kept))
    assumed_green: float = FEED.assumed_green

    def show(self, colour: Colour, time: float, slack: float) -> None:
        witnessed = slack <= FEED_TIMEOUT and self.colour not in OUT_OF_SERVICE
        if witnessed and self.since is not None and colour not in OUT_OF_SERVICE:
            if self.colour == "green":
                self.lengths.append(time - self.since - slack)
                few = len(self.lengths) < FEED.greens_enough
                self.assumed_green = min(*self.lengths, FEED.assumed_green if few else math.inf)
            elif colour == "green":
                self.red_yellow = time - self.since if self.colour == "red_yellow" else 0.0
        if not witnessed or "green" in (colour, self.colour):
            self.green_due = math.inf
        if not witnessed or self.colour == "green":
            self.red_since = time if witnessed else None
        self.colour, self.first_seen, self.since = colour, time, time if witnessed else None

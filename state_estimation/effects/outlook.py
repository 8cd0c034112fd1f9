"""What a vehicle could expect as it entered an approach, had nobody been advised.

Most of the difference between two vehicles' trips is the point of the cycle at which each arrives. The trial
takes that out, and so needs fewer vehicles. Nothing here may depend on advice, or it would hide its effect.
"""

import math

from state_estimation.timing.forecast import Forecast
from state_estimation.tracking.tracks import Track

HEADWAYS = (0.0, 2.0, 2.6)  # Seconds between departures: with no queue, a brisk one and a slow one.
UNHURRIED = 1.1  # Drivers take about this much longer than the speed limits would allow.
SCALE = 30.0  # Seconds that count as 1, so that all terms are of one size.
LONGEST_WAIT = 240.0
TERMS = 3 + 2 * len(HEADWAYS)


class Outlook:
    """Queues the connected vehicles of one approach on paper, in the order in which they enter."""

    def __init__(self) -> None:
        self._departures: dict[tuple[str, float], float] = {}

    def terms(self, track: Track, signal: Forecast, cycle: float | None) -> list[float]:
        """A constant, the driving time, and at a fixed-time signal the wait under each headway."""
        assert track.movement is not None
        driving = track.free_time(track.reported_distance)
        terms = [1.0, driving / SCALE]
        # An actuated signal answers to the advised traffic, so its greens are an effect and not a cause.
        if not (cycle and signal.greens and all(green.is_fixed for green in signal.greens)):
            return terms + [0.0] * (TERMS - len(terms))
        terms.append(1.0)
        arrival = track.report.time + driving * UNHURRIED
        for headway in HEADWAYS:
            queue = (track.movement.lane, headway)
            ready = max(arrival, self._departures.get(queue, -math.inf) + headway) if headway else arrival
            wait = min(_next_green(ready, signal, cycle) - arrival, LONGEST_WAIT)
            self._departures[queue] = arrival + wait
            terms += [wait / SCALE, min(wait / 5.0, 1.0)]
        return terms


def _next_green(time: float, signal: Forecast, cycle: float) -> float:
    """The first moment of green from `time` on, with the plan repeated past the forecast's end."""
    moments = []
    for green in signal.greens:
        end = green.sure_end if green.end is None else green.end
        shift = cycle * math.ceil((time - end) / cycle) if time > end else 0.0
        moments.append(max(time, green.start + shift))
    return min(moments)

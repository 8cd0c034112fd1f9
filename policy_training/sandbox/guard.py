"""What `policies.guard` does to a speed, for arrays."""

from typing import NamedTuple

import numpy as np

from policies.arrivals import START_MARGIN, USUAL_RATE
from policies.guard import GUARD
from policy_training.record import Flags, Indices, Outlook, Values
from policy_training.sandbox.roads import Signals
from policy_training.sandbox.sight import Sight, travel_time

NUDGES = GUARD.largest_correction * np.array([-0.3, 0.3, -0.6, 0.6, -1, 1])


class Rulings(NamedTuple):
    speed: Values  # NaN where none is sent.
    off_course: Values  # 1 where it was withheld, and a half where it was corrected.


def must_stop(seen: Outlook) -> Flags:
    at_tail = travel_time(seen.distance - seen.tail, seen.speed, seen.floor, USUAL_RATE)
    return (seen.opens > 0) & (at_tail < seen.release + START_MARGIN)


def judge(sight: Sight, rows: Indices, speed: Values, rate: Values) -> Rulings:
    """Rule on a speed and a rate for each of these rows of the sight."""
    seen = sight.outlook.of(rows)
    met = _meets_green(seen, sight.signal.of_rows(rows), sight.now, speed, rate)
    rolls_in = must_stop(seen) & ~met
    sent = np.where(met | (rolls_in & (speed <= seen.speed + GUARD.label_band)), speed, np.nan)
    wrong = np.flatnonzero(~met & ~rolls_in)
    seen, signal = seen.of(wrong), sight.signal.of_rows(rows[wrong])
    nearby = np.clip(speed[wrong] + NUDGES[:, None], seen.floor, seen.limit)
    met = _meets_green(seen, signal, sight.now, nearby, rate[wrong])
    sent[wrong] = np.where(met.any(axis=0), nearby[met.argmax(axis=0), np.arange(len(wrong))], np.nan)
    off_course = np.zeros(len(rows))
    off_course[wrong] = np.where(met.any(axis=0), 0.5, 1.0)
    return Rulings(sent, off_course)


def _meets_green(seen: Outlook, signal: Signals, now: float, speed: Values, rate: Values) -> Flags:
    arrival = travel_time(seen.distance, seen.speed, speed, rate)
    # Behind a queue the speed is held only to its tail; from there it goes with the others.
    onward = seen.tail * (seen.release > 0) * (1 / speed - 2 / (speed + seen.limit))
    latest = np.maximum(arrival - onward, seen.crossing)
    opens = signal.green_start(now + latest + START_MARGIN) - now
    return np.asarray((opens <= 0) | (arrival >= opens + START_MARGIN))

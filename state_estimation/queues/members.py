"""Which standing vehicles are in the signal's queue, and which stand for reasons of their own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from state_estimation.queue_physics import Discharge
from state_estimation.timing.forecast import Forecast
from state_estimation.tracking.tracks import Track


@dataclass(frozen=True)
class MemberParameters:
    close: float = 15.0  # A vehicle this near the line, or the vehicle ahead, is always in the queue.
    open_gap: float = 45.0  # Metres that a queue may leave empty, at a side road say,
    unlearned_gap: float = 100.0  # and before it is known how many vehicles are unseen.
    unlikely_run: float = 0.01  # A row of unseen vehicles with less than this chance is not believed.
    crawl: float = 3.0  # Vehicles slower than this, m/s, join a queue's parts together.
    patience: float = 10.0  # Seconds that one may stand after the green has reached it,
    patience_with_unseen: float = 30.0  # and where an unseen vehicle may be blocking it.
    longest_wait: float = 300.0


MEMBERS = MemberParameters()


def longest_gap(share: float, settled: bool, discharge: Discharge) -> float:
    """Metres of a queue in which no connected vehicle may be found."""
    run = math.log(MEMBERS.unlikely_run) / math.log(1 - share) if share < 1 else 0.0
    return max(MEMBERS.open_gap + run * discharge.spacing, 0.0 if settled else MEMBERS.unlearned_gap)


class Members:
    def __init__(self, yields: bool) -> None:
        self._yields = yields
        self._queued: set[str] = set()
        self._parked: set[str] = set()

    def reset(self) -> None:
        self._queued.clear()
        self._parked.clear()

    def mark(
        self,
        tracks: Sequence[Track],
        reach: float,
        gap: float,
        signal: Forecast,
        discharge: Discharge,
        any_unseen: bool,
        now: float,
    ) -> list[Track]:
        """Set `queued`. A vehicle joins within `gap` of the one ahead, or of a queue known to `reach`."""
        queued, parked, rear = [], set(), 0.0
        patience = MEMBERS.patience_with_unseen if any_unseen or self._yields else MEMBERS.patience
        green = signal.since if signal.colour == "green" else None
        for track in tracks:
            if track.halted_since is None:
                if track.speed < MEMBERS.crawl and track.distance <= max(rear, reach) + gap:
                    rear = track.distance + track.length
                continue
            name = track.key
            if track.distance > rear + MEMBERS.close:
                released = math.inf
                if green is not None:
                    released = green + discharge.place(track.distance) * discharge.wave_delay
                overdue = now > max(released, track.halted_since) + patience
                if overdue or name in self._parked or now - track.halted_since > MEMBERS.longest_wait:
                    parked.add(name)
                    continue
                if name not in self._queued and track.distance > max(rear, reach) + gap:
                    continue
            track.queued, rear = True, track.distance + track.length
            queued.append(track)
        self._queued, self._parked = {track.key for track in queued}, parked
        return queued

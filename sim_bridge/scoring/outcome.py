"""The scores of one run."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from sim_bridge.scoring.aim import Aim
from sim_bridge.scoring.passages import Passage
from sim_bridge.scoring.sumo_files import Conflict, Trip

Scores = dict[str, float]  # NaN where a measure does not apply or was not taken.
Group = Literal["all", "connected", "unconnected"]


@dataclass
class Outcome:
    """Everything measured in a run. `begin` and `end` bound the demand, in simulation time."""

    begin: float
    end: float
    trips: list[Trip]
    passages: list[Passage]
    hard_brakings: Counter[str]
    conflicts: list[Conflict] | None
    emission_classes: list[str]
    colours: dict[str, list[tuple[float, str]]]
    teleports: int
    counts: dict[str, int] = field(default_factory=dict)  # The advisor's own.
    aims: dict[str, Counter[Aim]] = field(default_factory=dict)  # Advisories by vehicle.

    def scores(self, group: Group = "all") -> Scores:
        """Means per trip. Fuel, CO2 and energy are per kilometre, so that an unfinished trip saves none."""
        trips = [trip for trip in self.trips if _is_in(group, trip.connected)]
        names, count = {trip.vehicle for trip in trips}, len(trips)
        passages = [each for each in self.passages if _is_in(group, each.connected)]
        km = math.fsum(trip.metres for trip in trips) / 1000
        finished = sum(trip.arrival is not None and trip.arrival < self.end for trip in trips)
        conflicts = None if self.conflicts is None else [c for c in self.conflicts if c.vehicle in names]
        checked = self.counts.get("guard_checked", 0) if group == "all" else 0
        aims: Counter[Aim] = sum((each for name, each in self.aims.items() if name in names), Counter())
        return {
            "trips": count,
            "unfinished": sum(trip.arrival is None for trip in trips),
            "stops": _ratio(sum(trip.stops for trip in trips), count),
            "waiting": _ratio(math.fsum(trip.waiting for trip in trips), count),
            "travel_time": _ratio(math.fsum(trip.duration + trip.entry_delay for trip in trips), count),
            "distance": _ratio(km, count),
            "fuel": _ratio(math.fsum(trip.fuel for trip in trips), km),
            "fuel_cut_off": _ratio(math.fsum(each.cut_off for each in passages), count),
            "co2": _ratio(math.fsum(trip.co2 for trip in trips), km),
            "energy": _ratio(math.fsum(trip.energy for trip in trips), km),
            "hard_braking": _ratio(sum(self.hard_brakings[name] for name in names), count),
            "throughput": _ratio(finished * 3600, self.end - self.begin),
            **_conflict_scores(conflicts, count),
            **_advice_scores(passages),
            "wrong_signal": _ratio(aims["wrong_signal"], aims.total()),
            "wrong_group": _ratio(aims["wrong_group"], aims.total()),
            "guard_corrected": _ratio(self.counts.get("guard_corrected", 0), checked),
            "guard_withheld": _ratio(self.counts.get("guard_withheld", 0), checked),
        }

    def place_scores(self) -> dict[tuple[str, str], Scores]:
        """Means per passage, by intersection and approach. The approach "" is the whole intersection."""
        by_vehicle: dict[str, list[Passage]] = defaultdict(list)
        by_place: dict[tuple[str, str], list[Passage]] = defaultdict(list)
        for passage in self.passages:
            by_vehicle[passage.vehicle].append(passage)
            by_place[passage.crossing.intersection, ""].append(passage)
            by_place[passage.crossing.intersection, passage.crossing.approach].append(passage)
        # A queue that reaches the network's edge delays entry; that belongs to the first signal met.
        delays = {by_vehicle[t.vehicle][0]: t.entry_delay for t in self.trips if t.vehicle in by_vehicle}
        conflicts_of: dict[Passage, list[Conflict]] = defaultdict(list)
        for conflict in self.conflicts or ():
            begun = [each for each in by_vehicle.get(conflict.vehicle, ()) if each.start <= conflict.time]
            if begun:
                conflicts_of[begun[-1]].append(conflict)
        scores = {}
        for place, passages in sorted(by_place.items()):
            count, km = len(passages), math.fsum(each.metres for each in passages) / 1000
            conflicts = [conflict for each in passages for conflict in conflicts_of.get(each, ())]
            crossed = sum(each.crossed_at is not None and each.crossed_at <= self.end for each in passages)
            scores[place] = {
                "trips": count,
                "stops": sum(each.stops for each in passages) / count,
                "waiting": math.fsum(each.waiting for each in passages) / count,
                "travel_time": math.fsum(each.seconds + delays.get(each, 0.0) for each in passages) / count,
                "distance": km / count,
                "fuel": _ratio(math.fsum(each.fuel for each in passages), km),
                "energy": _ratio(math.fsum(each.energy for each in passages), km),
                "throughput": _ratio(crossed * 3600, self.end - self.begin),
                **_conflict_scores(None if self.conflicts is None else conflicts, count),
                **_advice_scores(passages),
            }
        return scores


def _is_in(group: Group, connected: bool) -> bool:
    return group == "all" or connected == (group == "connected")


def _ratio(total: float, count: float) -> float:
    return total / count if count else math.nan


def _conflict_scores(conflicts: Sequence[Conflict] | None, count: int) -> Scores:
    if conflicts is None:
        return {"conflicts": math.nan, "rear_end_conflicts": math.nan}
    rear_end = sum(conflict.rear_end for conflict in conflicts)
    return {"conflicts": _ratio(len(conflicts), count), "rear_end_conflicts": _ratio(rear_end, count)}


def _advice_scores(passages: Sequence[Passage]) -> Scores:
    connected = [each.advice for each in passages if each.connected]
    changes = [each.changes for each in connected if each.advisories]
    followed = sum(each.followed for each in connected)
    return {
        "advisories": _ratio(sum(each.advisories for each in connected), len(connected)),
        "advice_changes": statistics.median(changes) if changes else math.nan,
        "told": _ratio(sum(each.told for each in connected), len(connected)),
        "told_early": _ratio(sum(each.told_early for each in connected), len(connected)),
        "followed": _ratio(followed, len(connected)),
        "made_green": _ratio(sum(each.made_green for each in connected), followed),
        "stood_at_red": _ratio(sum(each.stood_at_red for each in connected), followed),
        "met_red": _ratio(sum(each.met_red for each in connected), followed),
        "met_red_unwarned": _ratio(sum(each.unwarned for each in connected), followed),
    }

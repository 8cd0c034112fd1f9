"""Vehicles that travel together."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Protocol


class Member(Protocol):
    """A track, or a policy's view of one."""

    @property
    def station_id(self) -> str: ...
    @property
    def distance(self) -> float: ...
    @property
    def speed(self) -> float: ...
    @property
    def trusted(self) -> bool: ...


@dataclass(frozen=True)
class PlatoonParameters:
    """From the platoon recognition in Sensors 2021, 21, 3864, section 3.2."""

    least_size: int = 3
    time_headway: float = 5.0
    space_headway: float = 35.0
    standing_headway: float = 15.0  # Time headway has no meaning at a standstill.


PLATOON = PlatoonParameters()


@dataclass(frozen=True, slots=True)
class Platoon:
    tracks: tuple[Member, ...]  # Nearest the stop line first.
    gap: float | None  # Metres from the tail of the platoon ahead.

    @property
    def head(self) -> float:
        return self.tracks[0].distance

    @property
    def tail(self) -> float:
        return self.tracks[-1].distance

    @property
    def speed(self) -> float:
        return fmean(track.speed for track in self.tracks)


def find_platoons(tracks: Sequence[Member]) -> list[Platoon]:
    """The platoons among one approach's tracks, merged across its lanes, nearest the line first."""
    chains: list[list[Member]] = []
    for track in sorted((track for track in tracks if track.trusted), key=lambda track: track.distance):
        reach = min(max(PLATOON.time_headway * track.speed, PLATOON.standing_headway), PLATOON.space_headway)
        if chains and track.distance - chains[-1][-1].distance <= reach:
            chains[-1].append(track)
        else:
            chains.append([track])
    platoons: list[Platoon] = []
    for chain in chains:
        if len(chain) >= PLATOON.least_size:
            platoons.append(
                Platoon(tuple(chain), chain[0].distance - platoons[-1].tail if platoons else None)
            )
    return platoons

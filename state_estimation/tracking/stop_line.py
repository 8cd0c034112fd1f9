"""Keeps a waiting vehicle behind the stop line when only its position's error has carried it over."""

from collections.abc import Mapping
from dataclasses import dataclass

from state_estimation.roads.graph import RoadLane
from state_estimation.roads.matching import Match
from state_estimation.tracking.tracks import TRACK, Track
from v2x_messages.fields import Colour


@dataclass(frozen=True)
class LineParameters:
    near: float = 20.0  # Only a vehicle that was last seen this near the line can be held at it.
    overshoot: float = 0.3  # Metres past the line that count as on it.
    moving_sigmas: float = 3.0  # More, for each metre of a slow vehicle's position error.
    standing_sigmas: float = 6.0  # A long stand gives the error time to reach its extremes.
    waiting_speed: float = 4.0
    braking: float = 3.0


LINE = LineParameters()


def held_at_line(track: Track, match: Match, lanes: Mapping[str, RoadLane]) -> Match:
    """The end of the track's lane, if the match is past it and may be wrong; otherwise the match."""
    if track.movement is None or track.route is None:
        return match
    lane, position = match.lane, track.position
    # One that is slowing may be as far short of the line as its error, and so still able to stop.
    room = LINE.moving_sigmas * position.sigma if track.speed < track.pace else 0.0
    if track.speed**2 > LINE.waiting_speed**2 + 2 * LINE.braking * room:
        return match
    # A turning vehicle moves sideways to its lane, so only its speed shows how far past the line it is.
    if (track.overrun or 0.0) > LINE.overshoot + LINE.moving_sigmas * position.sigma:
        return match
    if not lane.leads_to(track.route.approach):
        lane = lanes[track.movement.lane]
    elif not lane.at_stop_line or match.along <= lane.length:
        return match
    past, left = lane.from_end(position.x, position.y)
    standing = track.halted_since is not None and track.speed <= TRACK.move_off_speed
    sigmas = LINE.standing_sigmas if standing else LINE.moving_sigmas
    if abs(past) > LINE.overshoot + sigmas * position.sigma:
        return match
    return Match(lane, lane.length + min(past, 0.0), left, lane.end_course)


def note_at_line(track: Track, beyond: float, colour: Colour) -> None:
    """Take a report that is placed on the line, after a step that should have led `beyond` metres past it."""
    if track.overrun is None:
        track.overrun = beyond
    track.entered |= track.speed > TRACK.halt_speed and colour in ("green", "yellow")

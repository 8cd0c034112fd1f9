"""Each vehicle's chance of every movement at its stop line, by Bayes' rule.

The prior is the approach's learned turning shares. The evidence is a stated turn, the lane and the indicator.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from state_estimation.movements.exits import Leaving
from state_estimation.movements.indicators import IndicatorUse, band_at
from state_estimation.movements.on_red import TurnsOnRed
from state_estimation.movements.shares import Chances, TurningShares
from state_estimation.roads.graph import RoadLane
from state_estimation.roads.matching import Match
from state_estimation.tracking.lane_belief import FleetDrift, LaneBelief
from state_estimation.tracking.tracks import TRACK, Track
from v2x_messages.site import Approach, Movement, Site


@dataclass(frozen=True)
class ChanceParameters:
    """A driver is unsorted while the lane still says nothing about the movement."""

    unsorted_at_line: float = 0.01
    unsorted_far_out: float = 0.4
    far_out: float = 300.0
    least_use: float = 0.02  # Even a lane that leads to no movement carries this share of the traffic.
    loyalty: float = 1.5  # The present turn, or lane, is kept unless another is this much likelier.


CHANCE = ChanceParameters()


class MovementEstimator:
    """Weighs the movements ahead of each track, and learns from those that have crossed."""

    def __init__(self, site: Site, lanes: Sequence[RoadLane]) -> None:
        self._lanes = {lane.spec.id: lane for lane in lanes}
        self._indicators = IndicatorUse()
        self.on_red = TurnsOnRed()
        self.drift = FleetDrift()
        self.shares = {
            approach.id: TurningShares(approach, self._lanes)
            for node in site.intersections
            for approach in node.approaches
        }

    def follow(self, track: Track, approach: Approach, match: Match) -> Movement:
        """Keep the track's `chances` up to date with a new report, and return its likeliest movement."""
        report, belief, said = track.report, track.lane_belief, (track.report.turn, track.indicator)
        due = belief.is_due(match, report.time)
        if due or track.weighed is None:
            squared_error = belief.update(match, track.position, report.time)
            track.leads_to = self._leads_to(belief, approach)
            if due and track.trusted:
                self.drift.add(squared_error, track.position.noise)
        elif track.movement is not None and said == track.weighed:
            return track.movement
        track.weighed = said
        return self._weigh(track, approach)

    def lanes_for(self, track: Track, approach: Approach, likeliest: Movement) -> list[Movement]:
        """This movement first, then the same turn from any other lane into which the track's lane splits."""
        belief = track.lane_belief
        if not belief.guesses:
            return [likeliest]
        own = max(belief.guesses, key=itemgetter(1))[0]
        reached = self.shares[approach.id].reached_from(own, belief.abreast)
        if likeliest.lane not in reached:
            return [likeliest]
        others = (way for way, _ in track.chances if way is not likeliest and way.lane in reached)
        return [likeliest, *(way for way in others if way.turn == likeliest.turn)]

    def _leads_to(self, belief: LaneBelief, approach: Approach) -> frozenset[str]:
        turning = self.shares[approach.id]
        possible = [lane for lane, chance, _ in belief.guesses if chance >= TRACK.possible]
        return frozenset().union(*[turning.reached_from(lane, belief.abreast) for lane in possible])

    def _weigh(self, track: Track, approach: Approach) -> Movement:
        movements, turn, distance = approach.movements, track.report.turn, track.reported_distance
        turning = self.shares[approach.id]
        possible = turning.by_turn.get(turn) or range(len(movements))
        band, indicator = band_at(distance), None if track.indicator == "hazard" else track.indicator
        if indicator:
            track.shown[band] = indicator
        if len(possible) == 1:
            track.chances = ((movements[possible[0]], 1.0),)
            return movements[possible[0]]

        belief = track.lane_belief
        far = distance / CHANCE.far_out if distance < CHANCE.far_out else 1.0
        unsorted = CHANCE.unsorted_at_line + (CHANCE.unsorted_far_out - CHANCE.unsorted_at_line) * far
        uses, weights = turning.lane_use(belief.abreast), [0.0] * len(movements)
        for lane, in_lane, _ in belief.guesses:
            used, parts, sides = uses[lane]
            anyway = unsorted * (used + CHANCE.least_use)
            for n in possible:
                weight = in_lane * turning.shares[n] * (anyway + (1 - unsorted) * parts[n])
                if indicator:
                    weight *= self._indicators.likelihood(indicator, band, movements[n].turn, sides[n])
                weights[n] += weight
        total = sum(weights)
        track.chances = tuple([(movements[n], weights[n] / total) for n in possible])
        return _likeliest(track.chances, track.movement)

    def on_crossed(self, track: Track, approach: Approach, red_groups: frozenset[int | None]) -> None:
        position = track.position
        track.leaving = Leaving(approach, track.chances, track.shown, position.x, position.y, red_groups)

    def watch(self, track: Track, leaving: Leaving, match: Match | None) -> None:
        """Learn from a track that has crossed, once it shows which way it went."""
        made = leaving.made(match, track.position, self._lanes)
        if made is not None:
            track.leaving = None
        if made:
            self.shares[leaving.approach.id].add(made)
            self._indicators.add(made[0][0].turn, leaving.shown)
            self.on_red.add(made[0][0].turn, made[0][0].signal_group in leaving.red_groups)

    def learned(self) -> dict[str, Any]:
        shares = {name: turning.learned() for name, turning in self.shares.items()}
        return {"shares": shares, "indicators": self._indicators.learned(), "on_red": self.on_red.learned()}

    def restore(self, learned: dict[str, Any]) -> None:
        for name in self.shares.keys() & learned["shares"].keys():
            self.shares[name].restore(learned["shares"][name])
        self._indicators.restore(learned["indicators"])
        self.on_red.restore(learned.get("on_red", {}))  # Older files have none.


def _likeliest(chances: Chances, present: Movement | None) -> Movement:
    """The likeliest turn, then its likeliest lane: two lanes straight on must not lose to one turning."""
    turns: dict[str, float] = {}
    for movement, chance in chances:
        if movement is present and chance * (1 + CHANCE.loyalty) >= 1:
            return movement
        turns[movement.turn] = turns.get(movement.turn, 0.0) + chance
    if present is not None and present.turn in turns:
        turns[present.turn] *= CHANCE.loyalty
    turn = max(turns, key=turns.__getitem__)
    lanes = (way for way in chances if way[0].turn == turn)
    return max(lanes, key=lambda way: way[1] * (CHANCE.loyalty if way[0] is present else 1))[0]

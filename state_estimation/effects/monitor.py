"""Follows every connected vehicle along its approach, for the scorecard and the trial."""

import json
import logging
import math
import zlib
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import BaseModel

from state_estimation.effects.calibration import Calibration
from state_estimation.effects.figures import AdviceState, ApproachEffects
from state_estimation.effects.outlook import Outlook
from state_estimation.effects.scorecard import Scorecard
from state_estimation.effects.trial import ApproachTrial, Ticket, TrialRecord
from state_estimation.effects.visit import Visit
from state_estimation.tracking.tracks import Track
from state_estimation.traffic import Traffic
from v2x_messages.outbound import Advisory
from v2x_messages.site import AdviceSettings

WATCH_PERIOD = 0.45
SHORTEST_VISIT = 15.0  # Metres. A track that appears nearer the line has drifted back over it.

log = logging.getLogger(__name__)


class Mode(NamedTuple):
    """Whether advice reaches the vehicles, and the seed of the trial's coin if a trial runs."""

    shadow: bool = False
    trial_seed: int | None = None

    @classmethod
    def of(cls, *, shadow: bool, trial: bool) -> Mode:
        """The service's mode. Its coin needs no fresh seed, as the time of each toss goes into it."""
        return cls(shadow, 0 if trial else None)


LIVE = Mode()


class _Kept(BaseModel):
    """One approach's figures over a restart, and the conditions under which they were gathered."""

    policy: str
    reach: float
    min_speed: float
    sent: bool
    scorecard: Scorecard
    calibration: Calibration
    trial: TrialRecord


@dataclass
class _Approach:
    intersection_id: str
    settings: AdviceSettings
    trial: ApproachTrial
    scorecard: Scorecard = field(default_factory=Scorecard)
    calibration: Calibration = field(default_factory=Calibration)
    outlook: Outlook = field(default_factory=Outlook)


@dataclass(slots=True)
class _Entry:
    visit: Visit
    ticket: Ticket
    outlook: list[float]
    counts: bool  # False once it has been counted, and for a visit that is too short.


class EffectsMonitor:
    """Call `watch` after each update of the traffic, `admit` before advising, and `told` on sending."""

    def __init__(self, traffic: Traffic, card: dict[str, Any], mode: Mode) -> None:
        self._traffic, self._mode = traffic, mode
        # The card tells a retrained model from its namesake.
        self._policy = f"{card['name']} {zlib.crc32(json.dumps(card, sort_keys=True).encode()):08x}"
        self._entries: dict[tuple[Track, str], _Entry] = {}
        self._watched = -math.inf
        self._approaches: dict[str, _Approach] = {}
        settings = traffic.site.advice_settings()
        for node in traffic.site.intersections:
            for name in (approach.id for approach in node.approaches):
                tried = mode.trial_seed is not None and settings[name].on
                trial = ApproachTrial(f"{mode.trial_seed} {name}" if tried else None)
                self._approaches[name] = _Approach(node.id, settings[name], trial)

    def watch(self) -> None:
        now = self._traffic.now
        if 0 <= now - self._watched < WATCH_PERIOD:
            return
        self._watched = now
        for key, entry in list(self._entries.items()):
            track, name = key
            if (ending := entry.visit.watch(now)) is None:
                continue
            if entry.counts:
                self._count(self._approaches[name], entry, lost=ending == "lost")
            # A vehicle that has stood for very long keeps its ticket, and is not counted twice.
            if ending == "lost" or track.route is None or track.route.approach.id != name:
                del self._entries[key]
        if self._mode.trial_seed is not None:
            for name, approach in self._approaches.items():
                self._advance_trial(name, approach, now)

    def admit(self, track: Track) -> str | None:
        """The reason for which this vehicle gets no advice on its approach, if there is one."""
        assert track.route is not None and track.movement is not None
        key = (track, track.route.approach.id)
        if (entry := self._entries.get(key)) is None:
            approach, lane = self._approaches[key[1]], self._traffic.lanes[track.movement.lane]
            ticket = approach.trial.admit(self._traffic.now)
            signal = lane.signal(track.movement.signal_group)
            outlook = approach.outlook.terms(track, signal, lane.timing.cycle)
            counts = track.reported_distance >= SHORTEST_VISIT
            if not counts:
                approach.trial.finish(ticket, outlook, None, False)
            entry = self._entries[key] = _Entry(Visit(track, signal), ticket, outlook, counts)
        return entry.ticket.held_back

    def told(self, track: Track, advisory: Advisory) -> Advisory:
        """Note an advisory, and give it back with its `chance` corrected for this approach."""
        name = track.route.approach.id if track.route else ""
        if entry := self._entries.get((track, name)):
            if (proposed := advisory.chance) is not None:
                chance = self._approaches[name].calibration.corrected(advisory.action, proposed)
                advisory = advisory.model_copy(update={"chance": round(chance, 3)})
            entry.visit.told(advisory, proposed)
        return advisory

    def figures(self) -> list[ApproachEffects]:
        return [self._figures(name, approach) for name, approach in self._approaches.items()]

    def clear_scorecards(self) -> None:
        for approach in self._approaches.values():
            approach.scorecard = Scorecard()

    def learned(self) -> dict[str, Any]:
        """Counts and sums by approach, as JSON values. They hold no vehicle's id or position."""
        return {
            name: _Kept(
                policy=self._policy,
                reach=approach.settings.reach,
                min_speed=approach.settings.min_speed,
                sent=self._is_sent(approach),
                scorecard=approach.scorecard,
                calibration=approach.calibration,
                trial=approach.trial.record,
            ).model_dump(mode="json", exclude_defaults=True)
            for name, approach in self._approaches.items()
            if approach.scorecard.vehicles or approach.trial.record.since is not None
        }

    def restore(self, learned: dict[str, Any]) -> None:
        """Take back the figures that were gathered under the present policy and settings."""
        for name, approach in self._approaches.items():
            approach.scorecard, approach.calibration = Scorecard(), Calibration()
            approach.trial.record = TrialRecord()
            if name not in learned:
                continue
            kept, settings = _Kept.model_validate(learned[name]), approach.settings
            if (kept.policy, kept.reach, kept.min_speed) != (
                self._policy,
                settings.reach,
                settings.min_speed,
            ):
                log.info("approach %r has a new policy or settings, so its effects are measured afresh", name)
                continue
            approach.calibration, approach.trial.record = kept.calibration, kept.trial
            if kept.sent == self._is_sent(approach):
                approach.scorecard = kept.scorecard

    def _is_sent(self, approach: _Approach) -> bool:
        return approach.settings.on and not self._mode.shadow

    def _advice_state(self, approach: _Approach) -> AdviceState:
        if not approach.settings.on:
            return "switched_off"
        if approach.trial.record.retry_at is not None:
            return "harm_found"
        if self._mode.shadow:
            return "shadow"
        return "on" if self._mode.trial_seed is None else "trial"

    def _advance_trial(self, name: str, approach: _Approach, now: float) -> None:
        trial = approach.trial
        harms_found = trial.record.harms_found
        trial.advance(now, self._traffic.timings[approach.intersection_id].cycle)
        if trial.record.harms_found > harms_found:
            worse = " and ".join(trial.verdict()[2]).replace("_", " ")
            log.warning("advice on approach %r is switched off, as the trial found worse %s", name, worse)

    def _count(self, approach: _Approach, entry: _Entry, *, lost: bool) -> None:
        visit, entry.counts = entry.visit, False
        approach.trial.finish(entry.ticket, entry.outlook, None if lost else visit.cost(), visit.missed_green)
        if lost:
            approach.scorecard.lost += 1
            return
        statements = visit.statements if visit.followed or self._mode.shadow else []
        if self._mode.shadow:
            # Nobody heard the advice, so only "carry on" was put to the test.
            statements = [statement for statement in statements if statement.carries_on]
        judged = [(statement, visit.came_true(statement)) for statement in statements]
        approach.scorecard.add(visit, judged)
        # Unadvised vehicles meet other queues than advised ones, so shadow teaches nothing about `chance`.
        if not self._mode.shadow:
            approach.calibration.learn(judged)

    def _figures(self, name: str, approach: _Approach) -> ApproachEffects:
        card = approach.scorecard
        return ApproachEffects(
            intersection_id=approach.intersection_id,
            approach_id=name,
            verdict=approach.trial.verdict()[0],
            advice=self._advice_state(approach),
            since=card.since,
            vehicles=card.vehicles,
            lost=card.lost,
            stops=_mean(card.stops, card.vehicles),
            travel_time=_mean(card.travel_time, card.vehicles),
            fuel=_mean(card.fuel, card.vehicles),
            advised=_mean(card.advised, card.vehicles),
            followed=None if self._mode.shadow else _mean(card.followed, card.told_green),
            outcomes=card.outcomes(),
            trial=approach.trial.figures(),
        )


def _mean(total: float, count: int) -> float | None:
    return round(total / count, 3) if count else None

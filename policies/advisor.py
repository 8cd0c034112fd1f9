"""The engine: reports and a time in, advisories out."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from policies.base import FAILED, Policy, Proposal
from policies.guard import Ruling, judge
from policies.registry import DEFAULT_POLICY, fallbacks_of, load_policy
from policies.sending import Place, is_news, write_advisory
from state_estimation.effects.monitor import LIVE, EffectsMonitor, Mode
from state_estimation.lanes import LaneTraffic
from state_estimation.overview import Overview, overview
from state_estimation.summary import intersection_state
from state_estimation.tracking.tracks import TRACK, Track
from state_estimation.traffic import Traffic
from state_estimation.view import Scene, View
from state_estimation.viewing import SceneBuilder
from v2x_messages.inbound import Report, VehicleReport
from v2x_messages.outbound import Advisory, IntersectionState
from v2x_messages.site import AdviceSettings, Site

log = logging.getLogger(__name__)

LIMIT_LOOKAHEAD = 40.0  # Advice obeys a lower limit from this many metres before its sign.
LEAST_ROUTE_SHARE = 0.3  # A vehicle that will probably turn off first is not advised.


@dataclass(slots=True)
class _Vehicle:
    sent: Advisory | None = None
    approach_id: str = ""
    in_reach: bool = False
    memory: dict[str, Any] = field(default_factory=dict)


class Advisor:
    """Advises the vehicles of one site. It has no socket, thread or clock, and is not thread-safe.

    Public: `ingest`, `step`, `advisory`, `advisories`, `states` and `policies`.
    """

    def __init__(self, site: Site, policy: str | Path | Policy = DEFAULT_POLICY, mode: Mode = LIVE) -> None:
        self.site = site
        self.policy = policy if isinstance(policy, Policy) else load_policy(policy)
        self.traffic = Traffic(site)
        self.effects = EffectsMonitor(self.traffic, self.policy.card(), mode)
        self.counts: Counter[str] = Counter()
        self._fallbacks = fallbacks_of(self.policy)
        self._settings = site.advice_settings()
        self._scenes = SceneBuilder(self.traffic)
        self._inbox: list[Report] = []
        self._asking: set[str] = set()
        self._vehicles: dict[str, _Vehicle] = {}
        self._outbox: list[Advisory] = []

    def ingest(self, report: Report, *, reply: bool = False) -> None:
        """Queue a report for the next step. With `reply`, its vehicle is advised afresh, changed or not."""
        self._inbox.append(report)
        if reply and isinstance(report, VehicleReport):
            self._asking.add(report.station_id)

    def step(self, now: float) -> list[Advisory]:
        """Handle the queued reports, move to `now`, and return the advisories to send."""
        reports, self._inbox = self._inbox, []
        changes = self.traffic.update(reports, now, self._asking)
        self.effects.watch()
        for station_id in changes.forgotten:
            self._withdraw(station_id, "stale")
            self._vehicles.pop(station_id, None)
        for old, new in changes.renamed:
            self._rename(old, new)
        for track in changes.unplaced:
            track.steered = False
            self._withdraw(track.station_id, track.off_reason)
        self._scenes.outdate(changes.lanes)
        return self._advise(changes.lanes)

    def advise_again(self) -> list[Advisory]:
        """Ask the policy again about the same moment, for a learner that answers late."""
        return self._advise(self.traffic.lanes.values())

    def _advise(self, lanes: Iterable[LaneTraffic]) -> list[Advisory]:
        views: list[View] = []
        if occupied := [lane for lane in lanes if lane.tracks]:
            scene = self._scenes.scene()
            views = [seen for lane in occupied for seen in self._observe(lane, scene)]
        for seen, (proposal, policy) in zip(
            views, self._propose(views, self.policy, *self._fallbacks), strict=True
        ):
            ruling = judge(proposal, seen)
            self.counts["guard_checked"] += proposal.action != "none"
            self.counts["guard_corrected"] += ruling.corrected
            self.counts["guard_withheld"] += ruling.withheld
            self._offer(self.traffic.tracks[seen.vehicle.station_id], ruling, policy, seen)
        self._asking.clear()
        return self._take_outbox()

    def advisory(self, station_id: str) -> Advisory | None:
        """A vehicle's present advisory, which may be `none` with a reason; None for an unknown vehicle."""
        track = self.traffic.tracks.get(station_id)
        if track is None:
            return None
        vehicle = self._vehicles.get(station_id)
        sent = vehicle.sent if vehicle else None
        if sent is not None and sent.action != "none":
            return sent
        reason = sent.reason if sent is not None and track.route is not None else track.off_reason
        return self._no_advice(station_id, track, reason)

    def advisories(self) -> list[Advisory]:
        """The advice in force."""
        sent = (vehicle.sent for vehicle in self._vehicles.values())
        return [advisory for advisory in sent if advisory is not None and advisory.action != "none"]

    def states(self) -> list[IntersectionState]:
        """Every intersection's state as of the last step."""
        return [intersection_state(self.traffic, node) for node in self.site.intersections]

    def policies(self) -> list[dict[str, Any]]:
        """The cards of the policy and of its fallbacks."""
        return [policy.card() for policy in (self.policy, *self._fallbacks)]

    def learned(self) -> dict[str, Any]:
        """What is worth keeping over a restart, as JSON values."""
        return {**self.traffic.learned(), "effects": self.effects.learned()}

    def restore(self, learned: dict[str, Any]) -> None:
        self.traffic.restore(learned)
        self.effects.restore(learned.get("effects", {}))

    def rejected(self) -> Counter[str]:
        """The reports that the engine has refused, by reason."""
        return self.traffic.rejected.copy()

    def untimely(self, report: Report) -> str | None:
        """`stale` or `future`, if the last step would refuse this report for its time."""
        age = self.traffic.now - report.time
        return "stale" if age > TRACK.stale_after else "future" if age < -TRACK.future_tolerance else None

    def vehicle_count(self) -> int:
        return len(self.traffic.tracks)

    def overview(self, most_vehicles: int) -> Overview:
        return overview(self.traffic, most_vehicles)

    def withdraw_all(self, reason: str) -> list[Advisory]:
        """End all advice in force. The next step gives it afresh."""
        for advisory in self.advisories():
            self._withdraw(advisory.station_id, reason)
        return self._take_outbox()

    def _observe(self, lane: LaneTraffic, scene: Scene) -> list[View]:
        """Views of the lane's vehicles. Those that no policy could advise are answered here."""
        views = []
        seen_lane = scene.lanes[lane.id]
        approach = next(
            way for way in scene.intersections[lane.intersection.id] if way.id == lane.approach.id
        )
        others, settings = seen_lane.vehicles, self._settings[lane.approach.id]
        for track, own, leader in zip(lane.tracks, others, (None, *others), strict=False):
            assert track.route is not None and track.movement is not None
            vehicle = self._vehicles.get(track.station_id) or self._vehicles.setdefault(
                track.station_id, _Vehicle()
            )
            if vehicle.approach_id != lane.approach.id:
                vehicle.approach_id, vehicle.in_reach, vehicle.memory = lane.approach.id, False, {}
            if reason := self._held_back(track, settings, vehicle):
                self._offer(track, Ruling(Proposal("none", reason)), self.policy.name, None)
                continue
            signal = lane.signal(track.movement.signal_group)
            if track.entered:  # It must clear the junction, whatever the signal shows by then.
                self._offer(track, Ruling(Proposal("none", "too_close")), self.policy.name, None)
                continue
            if track.slot is None or track.route_share < LEAST_ROUTE_SHARE:
                reason = "route_unsure" if track.slot else signal.reason or "no_green_in_reach"
                self._offer(track, Ruling(Proposal("none", reason)), self.policy.name, None)
                continue
            sent = vehicle.sent
            in_force = (
                sent is not None and sent.action != "none" and sent.intersection_id == lane.intersection.id
            )
            views.append(
                View(
                    now=self.traffic.now,
                    distance=track.distance,
                    speed=track.speed,
                    speed_limit=track.route.limit_at(track.distance, LIMIT_LOOKAHEAD),
                    min_speed=settings.min_speed,
                    signal=signal,
                    slot=track.slot,
                    vehicle=own,
                    leader=leader,
                    lane=seen_lane,
                    approach=approach,
                    scene=scene,
                    previous=sent if in_force else None,
                    memory=vehicle.memory,
                )
            )
        return views

    def _held_back(self, track: Track, settings: AdviceSettings, vehicle: _Vehicle) -> str | None:
        """Why the site file or a trial leaves this vehicle without advice, if it does."""
        in_trial = self.effects.admit(track)
        if in_trial or not settings.on:
            return in_trial if settings.on else "switched_off"
        # Once in reach it stays so, or position noise would turn its advice on and off.
        vehicle.in_reach |= track.distance <= settings.reach or settings.reach >= self.site.approach_length
        return None if vehicle.in_reach else "out_of_range"

    def _propose(
        self, views: Sequence[View], policy: Policy, *fallbacks: Policy
    ) -> list[tuple[Proposal, str]]:
        """Each view's proposal, and the name of the policy that made it."""
        if not views:
            return []
        try:
            proposals = [proposal for proposal, _ in zip(policy.propose(views), views, strict=True)]
        except Exception:
            if not fallbacks:
                raise
            # Logged at the first, second, fourth... failure, so a broken model cannot flood the log.
            if (self.counts["policy_errors"] + 1).bit_count() == 1:
                log.exception("policy %r failed; %r answers for it", policy.name, fallbacks[0].name)
            self.counts["policy_errors"] += 1
            proposals = [FAILED] * len(views)
        answers = [(proposal or FAILED, policy.name) for proposal in proposals]
        unanswered = [
            index
            for index, (proposal, _) in enumerate(answers)
            if not math.isfinite((proposal.speed or 0) + (proposal.acceleration or 0))
        ]
        if unanswered:
            others = self._propose([views[index] for index in unanswered], *fallbacks)
            for index, (other, name) in zip(unanswered, others, strict=True):
                cause = "handed_over" if proposals[index] is None else "policy_failed"
                self.counts[cause] += 1
                answers[index] = other._replace(reason=f"{cause}:{other.reason.rpartition(':')[2]}"), name
        return answers

    def _offer(self, track: Track, ruling: Ruling, policy: str, seen: View | None) -> None:
        """Send the ruling if the vehicle needs to hear it."""
        vehicle, now = self._vehicles[track.station_id], self.traffic.now
        place = _place(track)
        if track.station_id in self._asking or is_news(ruling, vehicle.sent, place, seen, now):
            advisory = write_advisory(track.station_id, place, ruling, policy, now, seen)
            vehicle.sent = self.effects.told(track, advisory)
            self._outbox.append(vehicle.sent)
            track.steered = ruling.advice.speed is not None
            track.advised |= track.steered

    def _rename(self, old: str, new: str) -> None:
        """End the old id's advice, and give the new id its own at once."""
        if vehicle := self._vehicles.pop(old, None):
            self._vehicles[new] = vehicle
            if vehicle.sent is not None and vehicle.sent.action != "none":
                self._outbox.append(self._no_advice(old, None, "id_changed"))
            self._asking.add(new)

    def _withdraw(self, station_id: str, reason: str) -> None:
        vehicle = self._vehicles.get(station_id)
        if vehicle is not None and vehicle.sent is not None:
            if vehicle.sent.action != "none":
                self._outbox.append(self._no_advice(station_id, None, reason))
            vehicle.sent, vehicle.approach_id = None, ""

    def _no_advice(self, station_id: str, track: Track | None, reason: str) -> Advisory:
        ruling = Ruling(Proposal("none", reason))
        return write_advisory(station_id, _place(track), ruling, self.policy.name, self.traffic.now)

    def _take_outbox(self) -> list[Advisory]:
        advisories, self._outbox = self._outbox, []
        self.counts["advisories"] += len(advisories)
        return advisories


def _place(track: Track | None) -> Place:
    if track is None or track.route is None or track.movement is None or track.lane is None:
        return Place()
    return Place(
        track.route.intersection.id, track.movement.signal_group, track.distance, track.lane.spec.assumed
    )

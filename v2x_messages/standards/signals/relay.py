"""Our SPATEM for one intersection: the controller's word passed on unchanged, and never taken back in."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from v2x_messages.inbound import FEED_TIMEOUT, SignalReport
from v2x_messages.outbound import Advisory, IntersectionState
from v2x_messages.site import Intersection
from v2x_messages.standards import times
from v2x_messages.standards.encode import MOST_LIST_ITEMS, movement_events, spatem_of
from v2x_messages.standards.ids import IntersectionKey
from v2x_messages.standards.signals.advice_spatem import movement_states
from v2x_messages.standards.signals.movement_events import MovementEvent
from v2x_messages.standards.signals.spat import OWN_NAME, SignalMessage

_REMEMBERED = 30  # Messages, one a second. The echo of an older one is refused as stale.
_REVISIONS = 128
_LANE_IDS = 256


class _Sent(NamedTuple):
    """What is left of a message when a gateway has dropped its names."""

    minute: int | None
    millisecond: int | None
    phases: list[tuple[int, str]]


class Relay:
    def __init__(self, node: Intersection, key: IntersectionKey) -> None:
        self._node, self._key = node, key
        self._map_revision = node.revision
        self._report: SignalReport | None = None
        self._message: SignalMessage | None = None  # The report as it came, unless that was native.
        self._sent: deque[_Sent] = deque(maxlen=_REMEMBERED)

    def note_map(self, revision: int) -> None:
        self._map_revision = revision

    def note(self, report: SignalReport, message: SignalMessage | None, now: float) -> None:
        """Keep the newest report. One from the future must not shut out all that follow it."""
        held = self._report
        if held is None or abs(report.time - now) <= abs(held.time - now) or held.time <= report.time <= now:
            self._report, self._message = report, message

    def is_echo(self, message: SignalMessage) -> bool:
        if not self._sent:
            return False
        phases = [(group, event["eventState"]) for group, events in message.groups for event in events]
        return _Sent(message.minute, message.millisecond, phases) in self._sent

    def spatem(self, state: IntersectionState, advisories: Iterable[Advisory]) -> bytes | None:
        """The message in UPER, or None if no group fits one."""
        report, stamp = self._report, state.time
        if report is not None and abs(stamp - report.time) > FEED_TIMEOUT:
            report = None
        message = self._message if report else None
        states = movement_states(self._node, state, _controllers_events(report, message), advisories)
        if not states:
            return None
        if report is not None and report.time < stamp:
            stamp += 0.001  # The controller's report of this very moment may yet come, and is no echo.
        phases = [(s["signalGroup"], event["eventState"]) for s in states for event in s["state-time-speed"]]
        self._sent.append(_Sent(*times.to_stamp(stamp), phases))
        lanes = [lane for lane in message.enabled_lanes if 0 <= lane < _LANE_IDS] if message else []
        return spatem_of(
            states,
            self._key,
            stamp,
            name=OWN_NAME,
            revision=self._revision,
            status=message.status if message else report.faults if report else _own_status(state),
            enabled_lanes=lanes[:MOST_LIST_ITEMS],
        )

    @property
    def _revision(self) -> int:
        """The MAP's. Where no MAP is known, the controller is the best witness of it."""
        controllers = self._message.revision if self._message else None
        return ((controllers or 0) if self._map_revision is None else self._map_revision) % _REVISIONS


def _controllers_events(
    report: SignalReport | None, message: SignalMessage | None
) -> dict[int, list[MovementEvent]]:
    if report is None:
        return {}
    if message is None:
        return {group.id: movement_events(group.events, report.time) for group in report.groups}
    return {group.id: events for group, (_, events) in zip(report.groups, message.groups, strict=True)}


def _own_status(state: IntersectionState) -> list[str]:
    estimated = any(group.source == "estimated" for group in state.groups)
    return [] if estimated else ["noValidSPATisAvailableAtThisTime"]

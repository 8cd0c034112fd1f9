"""Signal phase and timing, as in a SPATEM or a J2735 SPaT."""

from dataclasses import dataclass
from typing import Any, get_args

from v2x_messages.fields import Fault, TimingSource
from v2x_messages.inbound import SignalGroup, SignalReport
from v2x_messages.standards import times
from v2x_messages.standards.encodings.values import flags, whole
from v2x_messages.standards.ids import IntersectionKey
from v2x_messages.standards.signals.movement_events import MovementEvent, checked_event, native_events

OWN_NAME = "rsu-advisory"  # Names our own SPATEM, so that we never take it for the controller's.

# From bit 0.
STATUS_FLAGS = (
    "manualControlIsEnabled",
    "stopTimeIsActivated",
    "failureFlash",
    "preemptIsActive",
    "signalPriorityIsActive",
    "fixedTimeOperation",
    "trafficDependentOperation",
    "standbyOperation",
    "failureMode",
    "off",
    "recentMAPmessageUpdate",
    "recentChangeInMAPassignedLanesIDsUsed",
    "noValidMAPisAvailableAtThisTime",
    "noValidSPATisAvailableAtThisTime",
)
_FAULTS: tuple[Fault, ...] = get_args(Fault)
_SOURCES = get_args(TimingSource)


@dataclass(frozen=True)
class SignalMessage:
    """One intersection's signals, with times that still wrap."""

    key: IntersectionKey
    revision: int | None
    minute: int | None
    millisecond: int | None
    received: float | None
    status: frozenset[str]
    enabled_lanes: tuple[int, ...]
    groups: list[tuple[int, list[MovementEvent]]]
    is_own: bool

    @property
    def faults(self) -> list[Fault]:
        return [fault for fault in _FAULTS if fault in self.status]

    def as_sent(self, intersection_id: str, near: float) -> SignalReport:
        """The message as a native report."""
        near = near if self.received is None else self.received
        stamp = times.from_stamp(self.minute, self.millisecond, near)
        groups = [SignalGroup(id=group, events=native_events(events, stamp)) for group, events in self.groups]
        return SignalReport(intersection_id=intersection_id, time=stamp, groups=groups, faults=self.faults)


def read_spat(spat: dict[str, Any], received: float | None = None) -> list[SignalMessage]:
    """The intersections in a SPaT that pycrate or a gateway has decoded."""
    messages = []
    for node in spat["intersections"]:
        minute = times.usable_minute(whole(node.get("moy")))
        states = node["states"]
        named_by_us = bool(states) and all(group.get("movementName") in _SOURCES for group in states)
        messages.append(
            SignalMessage(
                key=IntersectionKey.read(node["id"]),
                revision=whole(node.get("revision")),
                minute=times.usable_minute(whole(spat.get("timeStamp"))) if minute is None else minute,
                millisecond=times.usable_millisecond(whole(node.get("timeStamp"))),
                received=received,
                status=frozenset(flags(node.get("status"), STATUS_FLAGS)),
                enabled_lanes=tuple(whole(lane) or 0 for lane in node.get("enabledLanes") or ()),
                groups=[
                    (group["signalGroup"], [checked_event(event) for event in group["state-time-speed"]])
                    for group in states
                ],
                is_own=spat.get("name") == OWN_NAME or named_by_us,
            )
        )
    return messages

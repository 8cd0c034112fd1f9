"""Signal phase and timing, as in a SPATEM or a J2735 SPaT."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from v2x_messages.fields import Colour
from v2x_messages.inbound import SignalEvent, SignalGroup, SignalReport
from v2x_messages.standards import times
from v2x_messages.standards.encodings.values import enumerated, flags, whole
from v2x_messages.standards.ids import IntersectionKey

OWN_NAME = "rsu-advisory"  # Names our own SPATEM, so that we never take it for the controller's.

COLOURS: dict[str, Colour] = {
    "unavailable": "unknown",
    "dark": "dark",
    "stop-Then-Proceed": "flashing",
    "stop-And-Remain": "red",
    "pre-Movement": "red_yellow",
    "permissive-Movement-Allowed": "green",
    "protected-Movement-Allowed": "green",
    "permissive-clearance": "yellow",
    "protected-clearance": "yellow",
    "caution-Conflicting-Traffic": "flashing",
}
_PHASES = tuple(COLOURS)
# The status bits in order, each with the colour that it puts in place of those sent, if it is a fault.
_STATUS: dict[str, Colour | None] = {
    "manualControlIsEnabled": "unknown",
    "stopTimeIsActivated": "unknown",
    "failureFlash": "flashing",
    "preemptIsActive": "unknown",
    "signalPriorityIsActive": None,
    "fixedTimeOperation": None,
    "trafficDependentOperation": None,
    "standbyOperation": "unknown",
    "failureMode": "unknown",
    "off": "dark",
    "recentMAPmessageUpdate": None,
    "recentChangeInMAPassignedLanesIDsUsed": None,
    "noValidMAPisAvailableAtThisTime": None,
    "noValidSPATisAvailableAtThisTime": "unknown",
}


class _Event(NamedTuple):
    colour: Colour
    marks: tuple[int | None, ...]  # The minimum, likely and maximum end.


@dataclass(frozen=True)
class SignalMessage:
    """One intersection's signals, with times that still wrap."""

    key: IntersectionKey
    minute: int | None
    millisecond: int | None
    received: float | None
    faults: tuple[str, ...]
    groups: list[tuple[int, list[_Event]]]
    is_own: bool

    def as_sent(self, intersection_id: str, near: float) -> SignalReport:
        """The colours and times in the message, whatever its status says of them."""
        near = near if self.received is None else self.received
        stamp = times.from_stamp(self.minute, self.millisecond, near)
        groups = [
            SignalGroup(id=group, events=[_resolve(event, stamp) for event in events])
            for group, events in self.groups
        ]
        return SignalReport(intersection_id=intersection_id, time=stamp, groups=groups)

    def report(self, intersection_id: str, near: float) -> SignalReport:
        """The report to act on. Under a fault no group has a colour that advice could rest on."""
        report = self.as_sent(intersection_id, near)
        if self.faults:
            for group in report.groups:
                group.events = [SignalEvent(state=_STATUS[self.faults[0]] or "unknown")]
        return report


def _resolve(event: _Event, stamp: float) -> SignalEvent:
    low, likely, high = (None if mark is None else times.from_mark(mark, stamp) for mark in event.marks)
    return SignalEvent(state=event.colour, min_end=low, likely_end=likely, max_end=high)


def _read_event(event: dict[str, Any]) -> _Event:
    phase = enumerated(event["eventState"], _PHASES)
    if phase is None:
        raise ValueError("an eventState is out of range")
    timing = event.get("timing") or {}
    marks = (whole(timing.get(name)) for name in ("minEndTime", "likelyTime", "maxEndTime"))
    return _Event(COLOURS[phase], tuple(times.usable_mark(mark) for mark in marks))


def read_spat(spat: dict[str, Any], received: float | None = None) -> list[SignalMessage]:
    """The intersections in a SPaT that pycrate or a gateway has decoded."""
    messages = []
    for node in spat["intersections"]:
        minute = times.usable_minute(whole(node.get("moy")))
        status = flags(node.get("status"), tuple(_STATUS))
        messages.append(
            SignalMessage(
                key=IntersectionKey.read(node["id"]),
                minute=times.usable_minute(whole(spat.get("timeStamp"))) if minute is None else minute,
                millisecond=times.usable_millisecond(whole(node.get("timeStamp"))),
                received=received,
                faults=tuple(name for name, colour in _STATUS.items() if colour and name in status),
                groups=[
                    (group["signalGroup"], [_read_event(event) for event in group["state-time-speed"]])
                    for group in node["states"]
                ],
                is_own=spat.get("name") == OWN_NAME,
            )
        )
    return messages

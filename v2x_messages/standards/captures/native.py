"""Standard messages as native JSON values."""

from typing import Any

from v2x_messages.standards.captures.reader import Heard
from v2x_messages.standards.clocks import CLOCKS
from v2x_messages.standards.encodings.uper import Message
from v2x_messages.standards.signals.spat import SignalMessage
from v2x_messages.standards.times import ITS_EPOCH
from v2x_messages.standards.vehicles.sighting import Sighting


class NativeWriter:
    """Each wrapped time is read against the capture's, or else against the message before it."""

    def __init__(self, near: float) -> None:
        self._near = near

    def write_heard(self, message: Message, heard: Heard) -> dict[str, Any]:
        # A radio whose clock was never set counts from 1970.
        if heard.time is not None and heard.time >= ITS_EPOCH:
            self._near = heard.time
        native = self.write(message)
        if heard.time is not None:
            native["received"] = round(heard.time, 6)
        if heard.signed:
            native["signature"] = "unverified"
        return native

    def write(self, message: Message) -> dict[str, Any]:
        if isinstance(message, Sighting):
            self._near = self._time_of(message)
            fields = message.model_dump()
            return {"type": "cam", "station_id": fields.pop("station_id"), "time": self._near, **fields}
        identity = {"intersection_id": str(message.key.number), "region": message.key.region}
        if isinstance(message, SignalMessage):
            report = message.as_sent(str(message.key.number), self._near)
            self._near = report.time
            return {"type": "spat", **identity, **report.model_dump(), "faults": list(message.faults)}
        return {"type": "map", **identity, **message.model_dump()}

    def _time_of(self, sighting: Sighting) -> float:
        claimed, heard = sighting.claimed_time(self._near), sighting.received
        return claimed if heard is None or abs(claimed - heard) <= CLOCKS.tolerance else heard

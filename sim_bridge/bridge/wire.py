"""Reports as payloads, and advisories back."""

import itertools

from rsu_service.mqtt import Message
from v2x_messages.inbound import Report, SignalReport, VehicleReport
from v2x_messages.outbound import Advisory
from v2x_messages.site import Site
from v2x_messages.standards.encode import encode_cam, encode_spatem
from v2x_messages.standards.encodings.asn1 import require_asn1
from v2x_messages.standards.ids import intersection_keys
from v2x_messages.topics import Topics

FORGET_AFTER = 600.0  # Seconds of silence after which a vehicle's station number is dropped.


class JsonWire:
    """Native JSON."""

    def __init__(self, topics: Topics) -> None:
        self.topics = topics

    def encode(self, report: Report) -> Message:
        if isinstance(report, VehicleReport):
            topic = self.topics.of("cam", report.station_id)
        elif isinstance(report, SignalReport):
            topic = self.topics.of("spat", report.intersection_id)
        else:
            topic = self.topics.of("detector", str(report.detector_id))
        return Message(topic, report.model_dump_json(exclude_none=True).encode())

    def addressed(self, advisory: Advisory) -> Advisory:
        """The advisory under SUMO's id for its vehicle."""
        return advisory


class UperWire(JsonWire):
    """ETSI CAM and SPATEM. A station id is a number there, so vehicles are numbered. Loops stay JSON."""

    def __init__(self, topics: Topics, site: Site) -> None:
        require_asn1()
        super().__init__(topics)
        self._keys = intersection_keys(site)
        self._counter = itertools.count(1)
        self._stations: dict[str, tuple[str, float]] = {}  # Number and last report, longest silent first.
        self._names: dict[str, str] = {}

    def encode(self, report: Report) -> Message:
        if isinstance(report, VehicleReport):
            number = self._number(report)
            return Message(
                self.topics.of("cam", number), encode_cam(report.model_copy(update={"station_id": number}))
            )
        if isinstance(report, SignalReport):
            payload = encode_spatem(report, self._keys[report.intersection_id])
            return Message(self.topics.of("spat", report.intersection_id), payload)
        return super().encode(report)

    def addressed(self, advisory: Advisory) -> Advisory:
        return advisory.model_copy(update={"station_id": self._names.get(advisory.station_id, "")})

    def _number(self, report: VehicleReport) -> str:
        number = self._stations.pop(report.station_id, ("", 0.0))[0] or str(next(self._counter))
        self._stations[report.station_id], self._names[number] = (number, report.time), report.station_id
        oldest = next(iter(self._stations))
        if report.time - self._stations[oldest][1] > FORGET_AFTER:
            del self._names[self._stations.pop(oldest)[0]]
        return number

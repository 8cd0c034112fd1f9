"""From a topic and a payload to native reports, or to a reason for refusing them."""

import codecs
import re

from pydantic import BaseModel, ValidationError

from rsu_service.limits import LIMITS
from rsu_service.loop.twins import Twins
from v2x_messages.errors import Rejected, first_problem
from v2x_messages.inbound import DetectorReport, Report, SignalReport, VehicleReport
from v2x_messages.site import Site
from v2x_messages.standards.edge import StandardEdge, is_standard, vehicle_key
from v2x_messages.topics import Topics, decode_level, encode_level, level_names

INPUT_KINDS = ("cam", "spat", "detector")


class InvalidField(Rejected):
    """Well-formed JSON with a bad field. `problems` says which, without echoing values."""

    def __init__(self, error: ValidationError) -> None:
        super().__init__("invalid_field", first_problem(error))
        self.problems = error.errors(include_url=False, include_input=False, include_context=False)


def parse[Model: BaseModel](model: type[Model], payload: bytes) -> Model:
    """Read one native message, or raise `Rejected`."""
    if len(payload) > LIMITS.payload_bytes:
        raise Rejected("too_large", f"the payload is over the limit of {LIMITS.payload_bytes // 1024} kB")
    try:
        return model.model_validate_json(payload.removeprefix(codecs.BOM_UTF8))
    except ValidationError as error:
        raise _diagnose(error, payload) from None


def _diagnose(error: ValidationError, payload: bytes) -> Rejected:
    first = error.errors(include_url=False, include_input=False, include_context=False)[0]
    if first["type"] != "json_invalid":
        return InvalidField(error) if first["loc"] else Rejected("not_an_object", "send one JSON object")
    if not payload.strip():
        return Rejected("empty", "the payload is empty")
    try:
        payload.decode()
    except UnicodeDecodeError:
        return Rejected("invalid_utf8", "the payload is not UTF-8")
    return Rejected("too_deep" if "recursion limit" in first["msg"] else "invalid_json", first["msg"])


def check_plain_id(station_id: str) -> None:
    """Refuse an id that needs escaping, where no topic shows that its sender knows the escape."""
    if any(letter in station_id for letter in "/#+"):
        raise Rejected(
            "bad_id", "station_id: an id with /, # or + must come percent-encoded in its own topic"
        )


def spell(station_id: str) -> str:
    """A topic level that every broker carries: some drop a client that publishes a space."""
    return encode_level(station_id).replace(" ", "%20")


class Intake:
    """Reads the messages of one area, in any format, on its own topics and on shared ones."""

    def __init__(self, site: Site) -> None:
        self.edge, self._spare_edge = StandardEdge(site), StandardEdge(site)
        self._prefix = Topics(site.area).prefix
        self._levels: dict[str, str] = {}
        self._twins = Twins()

    def reply_level(self, station_id: str) -> str:
        """The topic level for a vehicle's advice, spelt as the vehicle spelt it."""
        return self._levels.get(station_id) or encode_level(station_id)

    def read(self, topic: str, payload: bytes, now: float) -> list[Report]:
        kind, _, level = topic.removeprefix(self._prefix).partition("/")
        if kind not in INPUT_KINDS or not topic.startswith(self._prefix):
            return [
                report
                for report in self._read("", level, payload, now)
                if not (isinstance(report, VehicleReport) and self._twins.is_copy(topic, report, now))
            ]
        return self._read(kind, level, payload, now)

    def _read(self, kind: str, level: str, payload: bytes, now: float) -> list[Report]:
        """A shared topic has no `kind`."""
        try:
            if kind == "cam":
                report: Report = self._vehicle(level, payload)
            elif kind == "spat":
                report = self._signal(level, payload)
            elif kind == "detector":
                report = self._detector(level, payload)
            else:
                report = self._on_shared_topic(payload)
        except Rejected as rejection:
            if rejection.reason == "too_large" or not is_standard(payload):
                raise
            return self._standard(kind, level, payload, now)
        if not isinstance(report, DetectorReport):
            self.edge.note(report, now)
        return [report]

    def _standard(self, kind: str, level: str, payload: bytes, now: float) -> list[Report]:
        """A broker's access list sees only topics, so a payload may not claim more than its topic does."""
        if kind in ("cam", "detector") and vehicle_key(payload) is None:
            # Read by a spare edge, for a precise reason: the real one would keep a SPaT's times to relay.
            self._spare_edge.read(payload, now)
            raise Rejected("wrong_topic", f"a {kind} topic cannot carry this kind of message")
        reports: list[Report] = [*self.edge.read(payload, now)]
        for report in reports:
            if kind and isinstance(report, VehicleReport) != (kind == "cam"):
                raise Rejected("wrong_topic", f"a {kind} topic cannot carry this kind of message")
            if kind and isinstance(report, VehicleReport) and level != report.station_id:
                if report.station_id not in ids_meant_by(level):
                    _check_level(level.lower(), report.station_id)
                self._remember(report.station_id, level)
        return reports

    def _vehicle(self, level: str, payload: bytes) -> VehicleReport:
        report = parse(VehicleReport, payload)
        if level != report.station_id:
            _check_level(level, report.station_id)
            self._remember(report.station_id, level)
        elif self._levels:
            self._levels.pop(level, None)
        return report

    def _signal(self, level: str, payload: bytes) -> SignalReport:
        report = parse(SignalReport, payload)
        _check_level(level, report.intersection_id)
        return report

    def _detector(self, level: str, payload: bytes) -> DetectorReport:
        report = parse(DetectorReport, payload)
        if report.detector_id is None:
            report.detector_id = decode_level(level)
        _check_level(level, report.detector_id)
        return report

    def _on_shared_topic(self, payload: bytes) -> Report:
        if b'"groups"' in payload:
            return parse(SignalReport, payload)
        if b'"detector_id"' in payload and b'"station_id"' not in payload:
            return parse(DetectorReport, payload)
        report = parse(VehicleReport, payload)
        check_plain_id(report.station_id)
        if " " in report.station_id:
            self._remember(report.station_id, spell(report.station_id))
        return report

    def _remember(self, station_id: str, level: str) -> None:
        self._levels.pop(station_id, None)
        self._levels[station_id] = level
        if len(self._levels) > LIMITS.waiting_vehicles:
            del self._levels[next(iter(self._levels))]


def ids_meant_by(spelling: str) -> list[str]:
    """The id as spelt, then as a BSM's: four bytes, written in hex of either case or in decimal."""
    ids = [spelling]
    if re.fullmatch("[0-9A-Fa-f]{8}", spelling):
        ids.append(spelling.lower())
    if re.fullmatch("[0-9]{1,10}", spelling):
        ids.append(f"{int(spelling):08x}")
    return ids


def _check_level(level: str, identifier: str) -> None:
    if not level_names(level, identifier):
        raise Rejected("id_mismatch", "the id in the topic differs from the id in the payload")

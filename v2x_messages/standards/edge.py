"""The service's edge: standard messages in as native reports, and advice out as a SPATEM."""

from collections.abc import Iterable

from v2x_messages.errors import Rejected
from v2x_messages.inbound import Report, SignalReport, VehicleReport
from v2x_messages.outbound import Advisory, IntersectionState
from v2x_messages.site import Site
from v2x_messages.standards.clocks import CLOCKS, ClockWatch
from v2x_messages.standards.encodings.payload import is_standard as is_standard
from v2x_messages.standards.encodings.payload import read_payload, refusing_bad_values
from v2x_messages.standards.encodings.payload import vehicle_key as vehicle_key
from v2x_messages.standards.ids import find_id, intersection_keys
from v2x_messages.standards.map.topology import MapMessage
from v2x_messages.standards.signals.relay import Relay
from v2x_messages.standards.signals.spat import SignalMessage
from v2x_messages.standards.times import from_delta_time
from v2x_messages.standards.vehicles.sighting import Sighting

GATEWAY_TOPICS = ("vanetza/out/cam", "vanetza/out/cam_full", "vanetza/out/spatem", "vanetza/out/mapem")
REASONS = (
    "malformed",
    "unsupported",
    "signed",
    "asn1_missing",
    "too_large",
    "unavailable",
    "not_a_vehicle",
    "unknown_intersection",
    "own_message",
    "no_clock",
)


class StandardEdge:
    """One site's translator. It has no clock of its own, and is not thread-safe."""

    def __init__(self, site: Site) -> None:
        keys = intersection_keys(site)
        self._ids = {key: identifier for identifier, key in keys.items()}
        self._relays = {node.id: Relay(node, keys[node.id]) for node in site.intersections}
        self._clocks = ClockWatch()

    def read(self, payload: bytes, now: float | None) -> list[VehicleReport | SignalReport]:
        """The reports in a payload that arrived at `now`. Raises `Rejected`, with one of `REASONS`."""
        messages = read_payload(payload)
        sightings = [message for message in messages if isinstance(message, Sighting)]
        signals = [message for message in messages if isinstance(message, SignalMessage)]
        if not sightings and not signals:
            self._note_maps([message for message in messages if isinstance(message, MapMessage)])
            return []
        if now is None:
            raise Rejected("no_clock", "a standard message's time wraps, so it cannot come before the clock")
        with refusing_bad_values():
            return [self._vehicle(sightings[0], now)] if sightings else [*self._signals(signals, now)]

    def _vehicle(self, sighting: Sighting, now: float) -> VehicleReport:
        report = sighting.report(sighting.claimed_time(now))
        sender, heard = f"station {report.station_id}", sighting.received
        if heard is None or sighting.delta_time is None:
            report.time = self._clocks.observe(sender, report.time, now, sighting.delta_time is not None)
        elif abs(report.time - heard) <= CLOCKS.tolerance:
            self._clocks.observe(sender, report.time, now)
        else:
            # The car and the gateway that heard it disagree. The one nearer to our clock is believed.
            claimed = self._clocks.observe(sender, from_delta_time(sighting.delta_time, now), now, True)
            report.time = min(heard, claimed, key=lambda time: abs(time - now))
        return report

    def _note_maps(self, messages: list[MapMessage]) -> None:
        """The site file is the map, but our SPATEM must carry the revision that vehicles hear."""
        for message in messages:
            if (identifier := find_id(message.key, self._ids)) is not None:
                self._relays[identifier].note_map(message.revision)

    def _signals(self, messages: list[SignalMessage], now: float) -> list[SignalReport]:
        found = [(find_id(message.key, self._ids), message) for message in messages]
        known = [(identifier, message) for identifier, message in found if identifier is not None]
        if messages[0].is_own or any(self._relays[name].is_echo(message) for name, message in known):
            raise Rejected("own_message", "this SPATEM is the service's own, not a controller's")
        if not known:
            raise Rejected("unknown_intersection", f"intersection {messages[0].key} is not in the site")
        reports = [message.as_sent(identifier, now) for identifier, message in known]
        for report, (_, message) in zip(reports, known, strict=True):
            self._note_signals(report, message, now)
        return reports

    def note(self, report: Report, now: float | None) -> None:
        """Take a native report, to watch its sender's clock and to relay a controller's times."""
        if now is None:
            return
        if isinstance(report, VehicleReport):
            self._clocks.observe(f"station {report.station_id}", report.time, now)
        elif isinstance(report, SignalReport) and report.intersection_id in self._relays:
            self._note_signals(report, None, now)

    def _note_signals(self, report: SignalReport, message: SignalMessage | None, now: float) -> None:
        self._clocks.observe(f"intersection {report.intersection_id}", report.time, now)
        self._relays[report.intersection_id].note(report, message, now)

    def clock_offsets(self) -> dict[str, float]:
        """The senders whose clock is steadily off, with the seconds by which it is ahead."""
        return self._clocks.offsets()

    def clock_warnings(self) -> list[str]:
        """A line for each such sender that has not been named yet."""
        return self._clocks.take_warnings()

    def spatem(self, state: IntersectionState, advisories: Iterable[Advisory]) -> bytes | None:
        """One intersection's timing, queues and advised speeds in UPER; None if it has no group to send."""
        return self._relays[state.intersection_id].spatem(state, advisories)

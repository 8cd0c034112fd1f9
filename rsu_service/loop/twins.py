"""A vehicle's message that arrives twice: by two gateways, or in two forms from one."""

from typing import NamedTuple

from rsu_service.limits import LIMITS
from v2x_messages.inbound import VehicleReport

FULL_FORM, SHORT_FORM = "vanetza/out/cam_full", "vanetza/out/cam"
TWIN_GAP = 0.5  # Seconds within which the copies of one message arrive.
FULL_FORM_GAP = 1.5  # A station sends a CAM at least once a second.


class _Heard(NamedTuple):
    topic: str
    time: float
    motion: tuple[float, float, float]


class Twins:
    """Lets one copy through. Of vanetza-nap 1.3's two forms, it soon keeps to the one that says more."""

    def __init__(self) -> None:
        self._heard: dict[str, _Heard] = {}

    def is_copy(self, topic: str, report: VehicleReport, now: float) -> bool:
        heard = _Heard(topic, now, (round(report.lat, 7), round(report.lon, 7), round(report.speed, 2)))
        last = self._heard.pop(report.station_id, heard)
        gap = abs(now - last.time)
        if (last.topic, topic) == (FULL_FORM, SHORT_FORM) and gap < FULL_FORM_GAP:
            copy = True
        else:
            copy = topic != last.topic and heard.motion == last.motion and gap < TWIN_GAP
        self._heard[report.station_id] = last if copy and topic != FULL_FORM else heard
        if len(self._heard) > LIMITS.waiting_vehicles:
            del self._heard[next(iter(self._heard))]
        return copy

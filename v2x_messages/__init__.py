"""What travels: messages, topics and the site file. The names in `__all__` are public."""

from v2x_messages.errors import InputError
from v2x_messages.inbound import DetectorReport, SignalEvent, SignalGroup, SignalReport, VehicleReport
from v2x_messages.outbound import Advisory, IntersectionState
from v2x_messages.site import Site, load_site

__all__ = [
    "Advisory",
    "DetectorReport",
    "InputError",
    "IntersectionState",
    "SignalEvent",
    "SignalGroup",
    "SignalReport",
    "Site",
    "VehicleReport",
    "load_site",
]

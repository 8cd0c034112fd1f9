"""The vehicle reports in a recording or a capture."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rsu_service.loop.intake import Intake
from rsu_service.storage.recording.capture import read_entries
from rsu_service.storage.recording.lines import Header, Received, Step
from v2x_messages.errors import InputError, Rejected
from v2x_messages.inbound import VehicleReport
from v2x_messages.site import Site


def vehicle_reports(path: Path, site: Site) -> Iterator[VehicleReport]:
    """In the order heard. Raises `InputError` if there are none."""
    intake, found = Intake(site), False
    waiting: list[Received] = []
    for entry in read_entries(path, site):
        if isinstance(entry, Header):
            # Topics hold the area's name, which may have changed since.
            intake = Intake(site.model_copy(update={"area": entry.area}))
        elif isinstance(entry, Received):
            waiting.append(entry)
        elif isinstance(entry, Step):
            for message in map(Received.message, waiting):
                with suppress(Rejected):
                    for report in intake.read(message.topic, message.payload, entry.step):
                        if isinstance(report, VehicleReport):
                            found = True
                            yield report
            waiting = []
    if not found:
        raise InputError(f"{path} has no vehicle report to learn from")

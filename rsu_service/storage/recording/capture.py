"""A packet capture as the recording that a service would have made of it, by the capture's own clock."""

import logging
import math
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from statistics import median

from rsu_service.commands.support import one_line
from rsu_service.settings import Settings, site_digest
from rsu_service.storage.recording.lines import Header, Received, Step
from rsu_service.storage.recording.reader import Entry, read_recording
from v2x_messages.errors import InputError
from v2x_messages.site import Site
from v2x_messages.standards.captures.reader import Heard, Tally, is_packet_capture, read_capture
from v2x_messages.standards.clocks import CLOCKS
from v2x_messages.standards.signals.spat import SignalMessage
from v2x_messages.standards.times import from_stamp
from v2x_messages.standards.vehicles.sighting import Sighting

TOPIC = "capture"
STEPS_A_SECOND = 10
LONGEST_SILENCE = 10.0  # Seconds stepped through, by when all advice has been withdrawn. The rest is skipped.
LONGEST_DISORDER = 60.0  # Interfaces' packets may be out of order. A longer jump back starts a new run.
_CLOCK_SAMPLE = 300

log = logging.getLogger(__name__)


def read_entries(path: Path, site: Site) -> Iterator[Entry]:
    """The entries of a recording, or of a pcap or pcapng file made at this site."""
    return _capture_entries(path, site) if is_packet_capture(path) else read_recording(path)


def _capture_entries(path: Path, site: Site) -> Iterator[Entry]:
    tally = Tally(lambda text: log.warning("%s", one_line(text)))
    timed = ((heard.time, heard) for heard in read_capture(path, tally) if heard.time is not None)
    first = list(islice(timed, _CLOCK_SAMPLE))
    if shift := _clock_error(first):
        log.warning("the senders' clocks are all %+.1f s from the capture's, so theirs are used", shift)
    step: int | None = None
    for time, heard in chain(first, timed):
        due = max(math.ceil(round((time + shift) * STEPS_A_SECOND, 3)), 0)
        if step is None or due < step - LONGEST_DISORDER * STEPS_A_SECOND:
            yield from [] if step is None else [Step(step=step / STEPS_A_SECOND)]
            yield Header(area=site.area, site=site_digest(site), policy=Settings.policy, shadow=True)
            step = due
        for passed in range(step, min(due, step + round(LONGEST_SILENCE * STEPS_A_SECOND))):
            yield Step(step=passed / STEPS_A_SECOND)
        step = max(step, due)
        yield Received(topic=TOPIC, hex=heard.payload.hex())
    tally.sum_up()
    if step is None:
        raise InputError(f"{path} has no readable CAM, BSM, SPaT or MAP with a time; see `rsu decode`")
    yield Step(step=step / STEPS_A_SECOND)


def _clock_error(sample: list[tuple[float, Heard]]) -> float:
    """Seconds to add, if signals and vehicles agree that the capturing machine's clock was off."""
    messages = [(time, message) for time, heard in sample for message in heard.messages]
    signals = [
        from_stamp(message.minute, message.millisecond, time) - time
        for time, message in messages
        if isinstance(message, SignalMessage) and message.millisecond is not None
    ]
    shift = median(signals) if signals else 0.0
    vehicles = [
        message.claimed_time(time + shift) - time - shift
        for time, message in messages
        if isinstance(message, Sighting) and time + shift >= 0
    ]
    agreed = bool(vehicles) and abs(median(vehicles)) <= CLOCKS.tolerance
    return shift if agreed and abs(shift) > CLOCKS.tolerance else 0.0

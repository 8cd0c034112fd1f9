"""A recording run through the engine again."""

import logging
from collections.abc import Iterator
from pathlib import Path

from rsu_service.loop.pipeline import Pipeline
from rsu_service.settings import site_digest
from rsu_service.storage.recording.capture import read_entries
from rsu_service.storage.recording.lines import Header, Received, Step
from v2x_messages.errors import InputError
from v2x_messages.outbound import Advisory
from v2x_messages.site import Site

log = logging.getLogger(__name__)


def replay(path: Path, site: Site, policy: str | None = None) -> Iterator[Advisory]:
    """The advisories of each run in the recording, by its own policy unless another is named."""
    pipeline = None
    received: list[Received] = []
    for entry in read_entries(path, site):
        if isinstance(entry, Header):
            if pipeline is None or not entry.continues:
                pipeline = _start(entry, path, site, policy)
            received = []
        elif isinstance(entry, Received):
            received.append(entry)
        elif pipeline and isinstance(entry, Step):
            messages = [line.message() for line in received if not line.posted]
            posted = [line.message() for line in received if line.posted]
            yield from pipeline.step(messages, posted, entry.step)
            received = []
        elif pipeline and not isinstance(entry, Step):
            yield from pipeline.advisor.withdraw_all(entry.withdraw)


def _start(header: Header, path: Path, site: Site, policy: str | None) -> Pipeline:
    if header.area != site.area:
        raise InputError(f"{path} was recorded in area {header.area!r}, but the site's is {site.area!r}")
    if header.site != site_digest(site):
        log.warning("%s was recorded with a different site file, so the advice may differ", path)
    if header.continues:
        log.warning("%s starts in mid-run, so the first advice may differ", path)
    pipeline = Pipeline(site, policy or header.policy)
    try:
        if header.learned:
            pipeline.advisor.restore(header.learned)
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{path}: the learned timing in its header is damaged; set it to {{}}") from error
    return pipeline

"""A recording run through the engine again."""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path

from rsu_service.loop.pipeline import Pipeline
from rsu_service.settings import site_digest
from rsu_service.storage.recording.capture import read_entries
from rsu_service.storage.recording.lines import Header, Received, Step
from state_estimation.effects.figures import ApproachEffects
from state_estimation.effects.monitor import Mode
from v2x_messages.errors import InputError
from v2x_messages.outbound import Advisory
from v2x_messages.site import Site

log = logging.getLogger(__name__)


def replay(
    path: Path,
    site: Site,
    policy: str | None = None,
    on_scorecard: Callable[[list[ApproachEffects]], object] = lambda _: None,
) -> Iterator[Advisory]:
    """The advisories of each run in the recording, by its own policy unless another is named.

    `on_scorecard` is called at the end of each run.
    """
    pipeline = None
    received: list[Received] = []
    for entry in read_entries(path, site):
        if isinstance(entry, Header):
            if pipeline is None or not entry.continues:
                if pipeline:
                    on_scorecard(pipeline.advisor.effects.figures())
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
    if pipeline:
        on_scorecard(pipeline.advisor.effects.figures())


def _start(header: Header, path: Path, site: Site, policy: str | None) -> Pipeline:
    if header.area != site.area:
        raise InputError(f"{path} was recorded in area {header.area!r}, but the site's is {site.area!r}")
    if header.site != site_digest(site):
        log.warning("%s was recorded with a different site file, so the advice may differ", path)
    if header.continues:
        log.warning("%s starts in mid-run, so the first advice may differ", path)
    # The recorded vehicles never heard another policy's advice.
    heard = not header.shadow and policy in (None, header.policy)
    pipeline = Pipeline(
        site, policy or header.policy, Mode.of(shadow=not heard, trial=header.trial and heard)
    )
    try:
        if header.learned:
            pipeline.advisor.restore(header.learned)
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{path}: the learned timing in its header is damaged; set it to {{}}") from error
    pipeline.advisor.effects.clear_scorecards()
    return pipeline

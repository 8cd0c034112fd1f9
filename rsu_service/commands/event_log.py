"""`rsu replay` for a controller's event log: how well its greens can be told from its colours."""

import math
from collections.abc import Iterator
from pathlib import Path

from rsu_service.commands.support import say
from state_estimation.timing.replay import WARM_UP, mark_timing
from state_estimation.timing.track_record import HORIZON, Marks
from v2x_messages.errors import InputError
from v2x_messages.site import Site
from v2x_messages.standards.signals.event_log import EventLog, read_event_log

# A phase is called predictable, or partly so, if this share of its red has a sure window.
_GRADES = ((0.75, "predictable"), (0.25, "partly predictable"), (0.0, "hardly predictable"))
_LEAST_KEPT = 0.9
_LEAST_REDS = 5
_HEAD = ("Phase", "Reds", "Error", "Median's", "Ratio", "Window", "Stated", "Kept", "")
_ROW = "{:>5} {:>6} {:>8} {:>9} {:>6} {:>7} {:>7} {:>6}  {}"
_KEY = (
    f"Error: of the time to green, in the last {HORIZON:.0f} s of red.",
    "Median's: the same for the median of past reds that lasted as long. Ratio: ours to that.",
    "Window: the share of red with a sure window of green, which go and slow advice need.",
    "Stated: those windows' mean confidence. Kept: the share that were all green.",
)


def report_event_log(path: Path, site: Site | None) -> None:
    """Print a table for each controller in the log, or for each that the site has."""
    logs = read_event_log(path)
    for log, groups in [(log, log.phases) for log in logs] if site is None else _in_site(logs, site):
        say(*_report(log, groups), "")
    say(*_KEY)


def _in_site(logs: list[EventLog], site: Site) -> list[tuple[EventLog, list[int]]]:
    """The logs of the site's intersections, each with its signal groups. A lone pair needs no common id."""
    nodes = {node.id: node for node in site.intersections}
    if len(logs) == len(nodes) == 1:
        nodes = {logs[0].device: site.intersections[0]}
    pairs = [(log, nodes[log.device].signal_groups) for log in logs if log.device in nodes]
    if not pairs:
        devices = ", ".join(log.device or "none" for log in logs)
        raise InputError(
            f"the log's DeviceId ({devices}) is no intersection id of the site; leave out --site"
        )
    return pairs


def _report(log: EventLog, groups: list[int]) -> Iterator[str]:
    warm_up = min(WARM_UP, log.seconds / 3)
    marks = mark_timing(log.phases, log.reports(), warm_up)
    name = f"Controller {log.device}" if log.device else "The controller"
    yield f"{name}: {log.seconds / 3600:.1f} h of colours, scored after the first {warm_up / 60:.0f} min"
    yield _ROW.format(*_HEAD).rstrip()
    known = [group for group in groups if group in marks]
    yield from (_row(str(group), marks[group]) for group in known)
    yield _row("All", sum((marks[group] for group in known), Marks()))
    if missing := [str(group) for group in groups if group not in marks]:
        yield f"The log has no phase for these signal groups of the site: {', '.join(missing)}"


def _row(name: str, marks: Marks) -> str:
    figures = (
        (marks.mean_error, "{:.1f} s"),
        (marks.mean_peer_error, "{:.1f} s"),
        (marks.ratio, "{:.2f}"),
        (marks.offered_share, "{:.0%}"),
        (marks.red_stated_share, "{:.0%}"),
        (marks.red_kept_share, "{:.0%}"),
    )
    cells = ("-" if math.isnan(value) else form.format(value) for value, form in figures)
    return _ROW.format(name, marks.reds, *cells, _grade(marks))


def _grade(marks: Marks) -> str:
    if marks.reds < _LEAST_REDS:
        return "too few reds to say"
    useful = marks.offered_share if marks.red_kept_share >= _LEAST_KEPT else 0.0
    return next(grade for least, grade in _GRADES if useful >= least)

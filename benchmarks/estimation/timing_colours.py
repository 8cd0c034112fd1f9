"""Timing from colours, on the event logs of real coordinated-actuated controllers.

    python -m benchmarks.estimation.timing_colours LOG... [--phases 2 6] [--hours FIRST LAST]

Each log is fed as colours once a second, and every prediction is made from the past alone.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from benchmarks.markdown import table
from state_estimation.timing.replay import WARM_UP, mark_timing
from state_estimation.timing.track_record import Marks
from v2x_messages.standards.signals.event_log import EventLog, read_event_log


def score_log(path: Path, phases: Sequence[int] = (), hours: Sequence[float] = (0, 24)) -> Marks:
    """The marks of these phases, or of all, from a cold start within these hours of the day."""
    (log,) = read_event_log(path)
    log = EventLog(
        log.device, [each for each in log.switches if hours[0] <= each.time / 3600 % 24 < hours[1]]
    )
    marks = mark_timing(log.phases, log.reports(), WARM_UP)
    return sum((marks[phase] for phase in phases or marks), Marks())


def row(name: str, marks: Marks) -> list[str]:
    shares = marks.offered_share, marks.red_stated_share, marks.red_kept_share
    errors = f"{marks.mean_error:.2f} s", f"{marks.mean_peer_error:.2f} s", f"{marks.ratio:.2f}"
    on_time = (
        f"{marks.confident_on_time / marks.confident:.1%} of {marks.confident}" if marks.confident else ""
    )
    return [name, *errors, *(f"{share:.1%}" for share in shares), on_time]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", type=Path, nargs="+")
    parser.add_argument("--phases", type=int, nargs="+", default=())
    parser.add_argument("--hours", type=float, nargs=2, default=(0, 24))
    given = parser.parse_args()
    head = [
        "",
        "Error",
        "Median's",
        "Ratio",
        "Red with a window",
        "Stated",
        "Kept",
        "From 0.9: kept, on time",
    ]
    print(table(head, [row(path.name, score_log(path, given.phases, given.hours)) for path in given.logs]))


if __name__ == "__main__":
    main()

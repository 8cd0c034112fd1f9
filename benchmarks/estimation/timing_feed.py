"""Timing from a real actuated controller's own end times, against timing from its colours alone.

    python -m benchmarks.estimation.timing_feed FOLDER_OF_SIGNAL_FEEDS

Each feed is native signal reports as JSON Lines. Everything is marked from the first report on.
"""

import argparse
import gzip
import itertools
from collections.abc import Iterator
from pathlib import Path

from benchmarks.markdown import table
from state_estimation.timing.replay import mark_timing
from state_estimation.timing.track_record import Marks
from v2x_messages import SignalEvent, SignalReport


def read_feed(path: Path, *, colours_only: bool = False) -> Iterator[SignalReport]:
    with gzip.open(path) as file:
        for line in file:
            report = SignalReport.model_validate_json(line)
            for group in report.groups if colours_only else ():
                group.events = [SignalEvent(state=group.events[0].state)]
            yield report


def score_feed(path: Path, *, colours_only: bool = False, reports: int | None = None) -> dict[int, Marks]:
    """Each group's marks, over all the reports or this many."""
    groups = {group.id for report in itertools.islice(read_feed(path), 1000) for group in report.groups}
    return mark_timing(
        groups, itertools.islice(read_feed(path, colours_only=colours_only), reports), warm_up=0
    )


def row(name: str, marks: Marks) -> list[str]:
    shares = marks.offered_share, marks.red_stated_share, marks.red_kept_share, marks.kept_share
    return [name, f"{marks.mean_error:.2f} s", *(f"{share:.1%}" for share in shares)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--groups", action="store_true", help="a row for each signal group too")
    arguments = parser.parse_args()
    rows = []
    for path in sorted(arguments.folder.glob("*.jsonl.gz")):
        for source in ("feed", "colours"):
            marks = score_feed(path, colours_only=source == "colours")
            rows.append(row(f"{path.name.partition('.')[0]}, {source}", sum(marks.values(), Marks())))
            rows += [row(f"group {group}", each) for group, each in marks.items() if arguments.groups]
    print(table(["", "Error", "Red with a window", "Stated", "Kept", "Kept, in any colour"], rows))


if __name__ == "__main__":
    main()

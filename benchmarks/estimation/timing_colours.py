"""Timing from colours, on the logs of two real coordinated-actuated controllers.

    python -m benchmarks.estimation.timing_colours FOLDER_OF_SIGNAL_LOGS

Each log is fed as colours once a second, and every prediction is made from the past alone.
"""

import argparse
import csv
import gzip
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from statistics import fmean, median

import numpy as np

from state_estimation.timing.forecast import SHARP
from state_estimation.timing.intersection import IntersectionTiming
from v2x_messages import SignalReport
from v2x_messages.site import Approach, Intersection, Movement

COLOUR_OF_EVENT = {"1": "green", "8": "yellow", "10": "red"}
WARM_UP = 1800
HORIZON = 30


@dataclass
class Score:
    errors: list[float] = field(default_factory=list)
    baseline_errors: list[float] = field(default_factory=list)
    unanswered: int = 0
    # For each next green promised during red: its confidence, whether the promised window was all green,
    # and whether it also started within SHARP seconds of the time given.
    promises: list[tuple[float, bool, bool]] = field(default_factory=list)
    red_seconds: int = 0

    @property
    def ratio(self) -> float:
        return fmean(self.errors) / fmean(self.baseline_errors)


def read_log(path: Path) -> tuple[float, dict[int, list[str]]]:
    """The log's first time, and each phase's colour at every second from then."""
    with gzip.open(path, "rt", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["EventId"] in COLOUR_OF_EVENT]
    times = [datetime.fromisoformat(row["TimeStamp"]).replace(tzinfo=UTC).timestamp() for row in rows]
    first = math.floor(min(times))
    seconds = math.ceil(max(times)) - first
    colours: dict[int, list[str]] = defaultdict(lambda: ["red"] * seconds)
    for time, row in sorted(zip(times, rows, strict=True), key=lambda pair: pair[0]):
        second = math.ceil(time - first)
        colours[int(row["Parameter"])][second:] = [COLOUR_OF_EVENT[row["EventId"]]] * (seconds - second)
    return first, dict(sorted(colours.items()))


def replay(first: float, colours: dict[int, list[str]]) -> Iterator[tuple[int, IntersectionTiming]]:
    movements = [Movement(lane=f"lane_{phase}", turn="straight", signal_group=phase) for phase in colours]
    node = Intersection(id="log", lat=0, lon=0, approaches=[Approach(id="all", movements=movements)])
    timing = IntersectionTiming(node)
    for second, states in enumerate(zip(*colours.values(), strict=True)):
        groups = [{"id": p, "events": [{"state": state}]} for p, state in zip(colours, states, strict=True)]
        timing.on_report(SignalReport(intersection_id="log", time=first + second, groups=groups))
        timing.update(first + second)
        yield second, timing


def score_log(path: Path) -> Score:
    first, colours = read_log(path)
    green = {phase: np.array(shown) == "green" for phase, shown in colours.items()}
    starts = {phase: np.flatnonzero(on[1:] & ~on[:-1]) + 1 for phase, on in green.items()}
    past_reds: dict[int, list[int]] = defaultdict(list)
    red_began: dict[int, int] = {}
    score = Score()
    for second, timing in replay(first, colours):
        for phase, shown in colours.items():
            if shown[second] != "red":
                if phase in red_began:
                    past_reds[phase].append(second - red_began.pop(phase))
                continue
            elapsed = second - red_began.setdefault(phase, second)
            later = starts[phase][starts[phase] > second]
            if second < WARM_UP or len(later) == 0:
                continue
            start, greens = int(later[0]), timing.forecast(phase).greens
            score.red_seconds += 1
            if greens and greens[0].confidence > 0:
                promised = greens[0]
                window = slice(
                    math.ceil(promised.sure_start - first), math.floor(promised.sure_end - first) + 1
                )
                kept = bool(green[phase][window].all())
                on_time = abs(promised.start - first - start) <= SHARP
                score.promises.append((promised.confidence, kept, kept and on_time))
            if start - second <= HORIZON:
                # The conditional median: of this phase's past reds, those that lasted at least this long.
                longer = [length for length in past_reds[phase] if length > elapsed]
                baseline = second + (median(longer) - elapsed if longer else 1)
                score.baseline_errors.append(abs(baseline - start))
                score.unanswered += not greens
                score.errors.append(abs((greens[0].start - first if greens else baseline) - start))
    return score


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for path in sorted(parser.parse_args().folder.glob("*.csv.gz")):
        score = score_log(path)
        print(
            f"{path.name}: mean error {fmean(score.errors):.2f} s, conditional median "
            f"{fmean(score.baseline_errors):.2f} s, ratio {score.ratio:.2f}; "
            f"{score.unanswered} of {len(score.errors)} seconds unanswered, and scored as the median"
        )
        for low, high in ((0.7, 0.9), (0.9, 1.01)):
            if chosen := [promise for promise in score.promises if low <= promise[0] < high]:
                stated, kept, on_time = np.mean(chosen, axis=0)
                print(
                    f"  confidence from {low}: {len(chosen) / score.red_seconds:.0%} of red seconds, stated "
                    f"{stated:.3f}, window kept {kept:.3f}, and start within {SHARP:.0f} s {on_time:.3f}"
                )


if __name__ == "__main__":
    main()

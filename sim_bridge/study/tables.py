"""A study as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from sim_bridge.study.comparison import NO_ADVICE, Arm, Study
from sim_bridge.study.jobs import GROUPS
from sim_bridge.study.measures import TRAFFIC
from v2x_messages.files import write_atomically

CSV_VERSION = 1
Row = dict[str, object]


def write_tables(study: Study, folder: Path) -> None:
    """`results.csv` has a row a run, `approaches.csv` its places, and `summary.csv` the differences."""
    for name, rows in (("results", _runs), ("approaches", _places), ("summary", _differences)):
        write_atomically(folder / f"{name}.csv", _as_csv(rows(study)))


def _runs(study: Study) -> Iterator[Row]:
    for arm in [*(Arm(NO_ADVICE, share) for share in study.shares), *study.arms]:
        for seed, result in zip(study.seeds, study.results(arm), strict=True):
            row: Row = {
                "scenario": study.scenario.name,
                "policy": arm.name,
                "connected": arm.share,
                "seed": seed,
            }
            for group, scores in result.groups[arm.share].items():
                prefix = "" if group == "all" else f"{group}_"
                row |= {
                    prefix + name: value
                    for name, value in scores.items()
                    if not prefix or name in (*TRAFFIC, "trips")
                }
            yield row | {"teleports": result.teleports, "emission_classes": " ".join(result.emission_classes)}


def _places(study: Study) -> Iterator[Row]:
    for arm in [Arm(NO_ADVICE, math.nan), *study.arms]:
        for seed, result in zip(study.seeds, study.results(arm), strict=True):
            for (intersection, approach), scores in result.places.items():
                run = {"policy": arm.name, "connected": arm.share, "seed": seed}
                yield {**run, "intersection": intersection, "approach": approach, **scores}


def _differences(study: Study) -> Iterator[Row]:
    for arm in study.arms:
        for group in GROUPS:
            for measure in study.measures:
                found = study.difference(arm, measure, group)
                if not math.isnan(found.change):
                    yield {
                        **{"policy": arm.name, "connected": arm.share, "vehicles": group, "measure": measure},
                        **{"unadvised": found.before, "advised": found.after, "change": found.change},
                        **{"low95": found.change - found.margin, "high95": found.change + found.margin},
                        **{"percent": found.percent, "percent_margin95": found.percent_margin},
                    }


def _as_csv(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for index, row in enumerate(rows):
        if index == 0:
            writer.writerow([*row, "format"])
        writer.writerow([*map(_cell, row.values()), CSV_VERSION])
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    # A spreadsheet would run an id such as "=1+1", or SUMO's "-E1", as a formula.
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
    )

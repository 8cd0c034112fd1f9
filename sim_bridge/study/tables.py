"""Studies as CSV."""

import csv
import io
import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from sim_bridge.scenarios.control import control_of
from sim_bridge.study.comparison import NO_ADVICE, Arm, Study
from sim_bridge.study.jobs import GROUPS
from sim_bridge.study.measures import TRAFFIC
from sim_bridge.study.survey import Survey
from v2x_messages.files import write_atomically

CSV_VERSION = 1
Row = dict[str, object]


def write_tables(study: Study | Survey, folder: Path) -> None:
    """`results.csv` has a row a run, `approaches.csv` its places, and `summary.csv` the differences.

    A survey also has `distribution.csv`.
    """
    studies = study.studies if isinstance(study, Survey) else [study]
    for name, rows_of in (("results", _runs), ("approaches", _places), ("summary", _differences)):
        rows = (row for each in studies for row in _labelled(rows_of(each), each))
        write_atomically(folder / f"{name}.csv", _as_csv(rows))
    if isinstance(study, Survey):
        write_atomically(folder / "distribution.csv", _as_csv(_distribution(study)))


def _labelled(rows: Iterable[Row], study: Study) -> Iterator[Row]:
    scenario = study.scenario
    labels = {"scenario": scenario.name, "control": control_of(scenario), "load": scenario.load}
    return (row | labels | {"conditions": study.options.label} for row in rows)


def _distribution(survey: Survey) -> Iterator[Row]:
    for control, part in {"all": survey, **survey.by_control()}.items():
        for arm, measure in itertools.product(part.arms, TRAFFIC):
            if (spread := part.spread(arm, measure)).changes:
                yield {
                    **{"policy": arm.name, "connected": arm.share, "control": control, "measure": measure},
                    **{
                        "scenarios": len(spread.changes),
                        "mean_percent": spread.mean,
                        "margin95": spread.margin,
                    },
                    **{"median_percent": spread.median, "highest_percent": spread.worst},
                    **{"share_harmed": part.harmed(arm), "conditions": survey.options.label},
                    "emission_classes": " ".join(part.emission_classes),
                }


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

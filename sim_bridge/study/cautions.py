"""Reasons to doubt a study's figures."""

from collections.abc import Iterator

from sim_bridge.study.comparison import NO_ADVICE, Arm, Study
from sim_bridge.study.measures import mean
from sim_bridge.study.survey import Survey

FEW_SEEDS = 5
MOST_SHOWN = 4


def cautions(study: Study) -> Iterator[str]:
    if len(study.seeds) == 1:
        yield "One seed gives no intervals, and so no verdict. Use --seeds 10."
    elif len(study.seeds) < FEW_SEEDS:
        yield (
            f"With only {len(study.seeds)} seeds the intervals are wide, and real effects may show as "
            "unclear."
        )
    yield from _doubts_about_traffic(study)


def survey_cautions(survey: Survey) -> Iterator[str]:
    if len(survey.studies[0].seeds) < FEW_SEEDS:
        yield "With so few seeds, one scenario's figure is rough, and chance alone can mark it as harmed."
    doubts = [(each.scenario.name, text) for each in survey.studies for text in _doubts_about_traffic(each)]
    yield from (f"{name}: {text}" for name, text in doubts[:MOST_SHOWN])
    if len(doubts) > MOST_SHOWN:
        yield f"{len(doubts) - MOST_SHOWN} more cautions: see unfinished and teleports in results.csv."


def _doubts_about_traffic(study: Study) -> Iterator[str]:
    yield from study.scenario.warnings
    arms = [Arm(NO_ADVICE, study.shares[-1]), *study.arms]
    if study.unadvised[0].seconds < 2 * study.mean(arms[0], "travel_time"):
        yield (
            "Demand lasts less than two trips, so the roads hardly fill. Use a longer --end before deciding."
        )
    unfinished = max(study.mean(arm, "unfinished") / study.mean(arm, "trips") for arm in arms)
    if unfinished > 0.01:
        yield (
            f"Up to {unfinished:.0%} of trips had not finished {study.options.drain:g} s after demand "
            "stopped. They count with the time, stops and fuel that they had by then."
        )
    teleports = max(mean([result.teleports for result in study.results(arm)]) for arm in arms)
    if teleports >= 1:
        yield (
            f"SUMO moved up to {teleports:.0f} stuck or colliding vehicles a run by teleport. Check the "
            "network for gridlock."
        )

"""What a reader must know to trust or repeat a study."""

from collections.abc import Iterator
from importlib import metadata

from sim_bridge.scoring.passages import PASSAGE
from sim_bridge.scoring.sumo_files import CONFLICT_TTC
from sim_bridge.study.comparison import NO_ADVICE, Arm, Study
from sim_bridge.study.measures import mean
from sim_bridge.world.simulation import step_length

FEW_SEEDS = 5
FEEDS = {"timed": "colours and end times", "colours": "colours only", "none": "none"}


def cautions(study: Study) -> Iterator[str]:
    """Reasons to doubt the figures."""
    if len(study.seeds) == 1:
        yield "One seed gives no intervals, and so no verdict. Use --seeds 10."
    elif len(study.seeds) < FEW_SEEDS:
        yield (
            f"With only {len(study.seeds)} seeds the intervals are wide, and real effects may show as "
            "unclear."
        )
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


def method(study: Study) -> Iterator[tuple[str, str]]:
    options, first = study.options, study.unadvised[0]
    trips = study.mean(Arm(NO_ADVICE, study.shares[-1]), "trips")
    yield (
        "Simulation",
        (
            f"SUMO {metadata.version('libsumo')} in steps of {step_length(study.scenario, options):g} s; "
            f"rsu-advisory {metadata.version('rsu-advisory')}. Seeds {study.seeds[0]} to {study.seeds[-1]}."
        ),
    )
    yield (
        "Demand",
        (
            f"{first.seconds:g} s from time {study.scenario.begin:g}, {trips:.0f} trips a run, then up to "
            f"{options.drain:g} s for them to finish. Travel time includes any delay at entry."
        ),
    )
    yield "Emission class", f"{', '.join(first.emission_classes)}. Savings depend on it, and can change sign."
    yield (
        "Vehicles",
        (
            f"{options.compliance:.0%} of connected drivers follow advice. Reports at "
            f"{options.report_rate:g} Hz, with {options.noise:g} m of noise, {options.delay:g} s of delay "
            f"and {options.loss:.0%} lost. Simulated drivers follow advice more exactly than people do."
        ),
    )
    yield "Signal feed", f"{FEEDS[options.feed].capitalize()}."
    yield (
        "At an intersection",
        (
            f"Measured from up to {study.scenario.site.approach_length:g} m before the stop line to "
            f"{PASSAGE.run_out:g} m after it, over all vehicles."
        ),
    )
    yield (
        "Safety",
        (
            f"Hard braking is over {PASSAGE.hard_braking:g} m/s². A conflict is a time to collision of at "
            f"most {CONFLICT_TTC:g} s, by SUMO's SSM "
            f"device{'' if options.conflicts else ' (not measured here)'}."
        ),
    )
    if tuned := study.tuned:
        yield (
            "SUMO's device",
            (
                "SUMO's own speed advice (glosa), which reads the signal directly and has no radio faults. "
                f"Tuned for least fuel on other seeds: range {tuned.range:g} m, {tuned.add_switchtime:g} s "
                f"added to the switch, floor {tuned.min_speed:g} m/s, no speeding."
            ),
        )

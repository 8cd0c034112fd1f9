"""The studies behind `rsu-sim evaluate`: running them, writing their files and printing their results."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rsu_service.commands.support import say
from sim_bridge.commands.display import progress_bars, show_table
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario
from sim_bridge.study.cautions import cautions, survey_cautions
from sim_bridge.study.comparison import DEVICE_DEFAULT, DEVICE_TUNED, Study, compare, compare_many
from sim_bridge.study.measures import MEASURES, signed
from sim_bridge.study.recommendation import RECOMMENDED_SITE, Recommendation, recommend
from sim_bridge.study.report import render, render_survey
from sim_bridge.study.runner import Runner
from sim_bridge.study.survey import HARM, HEADLINE, Survey
from sim_bridge.study.tables import write_tables
from sim_bridge.study.verdict import overall_verdict
from v2x_messages.errors import InputError
from v2x_messages.files import write_atomically
from v2x_messages.site import Site, save_site


@dataclass(frozen=True)
class Request:
    """What the command was asked for, apart from the scenarios."""

    policies: Sequence[str]
    shares: Sequence[float]
    seeds: int
    first_seed: int
    options: Options
    peers: bool
    output: Path
    jobs: int
    scheduler: str | None

    @contextmanager
    def runner(self) -> Iterator[Runner]:
        try:
            (self.output / "runs").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot write in {self.output}: {error.strerror}") from error
        with progress_bars() as update:
            yield Runner(self.output / "runs", self.jobs, update, self.scheduler)


def study_one(scenario: Scenario, request: Request, site: Site | None, recommends: bool) -> None:
    is_short = request.options.end or scenario.generated or scenario.control
    hint = "" if is_short else " All its demand is run; --end 600 gives a quick first look."
    say(f"{scenario.name}: signals {len(scenario.site.intersections)}, seeds {request.seeds}.{hint}")
    settings = request.policies, request.shares, request.seeds, request.options
    peers = (DEVICE_DEFAULT, DEVICE_TUNED) if request.peers else ()
    with request.runner() as runner:
        study = compare(
            scenario, *settings, peers=peers, runner=runner, first_seed=request.first_seed, site=site
        )
        recommendation = recommend(study, request.policies[0], runner) if recommends else None
    write_tables(study, request.output)
    write_atomically(request.output / "report.html", render(study, recommendation))
    _summarise_study(study)
    if recommendation:
        save_site(recommendation.site, request.output / RECOMMENDED_SITE)
        _summarise_recommendation(recommendation)


def study_many(scenarios: Sequence[Scenario], request: Request) -> None:
    signals = sum(len(each.site.intersections) for each in scenarios)
    say(f"{len(scenarios)} scenarios: signals {signals}, seeds {request.seeds}.")
    settings = request.policies, request.shares, request.seeds, request.options
    peers = (DEVICE_TUNED,) if request.peers else ()
    with request.runner() as runner:
        survey = Survey(
            compare_many(scenarios, *settings, peers=peers, runner=runner, first_seed=request.first_seed)
        )
    write_tables(survey, request.output)
    write_atomically(request.output / "report.html", render_survey(survey))
    _summarise_survey(survey)


def _summarise_study(study: Study) -> None:
    _show_arms(study)
    classes = ", ".join(study.unadvised[0].emission_classes)
    say(f"All vehicles, under {study.options.label}; ± is the 95% interval. Emission class: {classes}.")
    for caution in cautions(study):
        say(caution)


def _summarise_recommendation(recommendation: Recommendation) -> None:
    places = [
        f"approach {way}" if way else f"intersection {name}" for name, way in recommendation.switched_off
    ]
    say(f"{RECOMMENDED_SITE} switches off {', '.join(places) or 'nothing'}. On fresh seeds:")
    for arm in (check := recommendation.check).arms:
        names = (check.consumption, "travel_time")
        changes = ", ".join(f"{MEASURES[name].title.lower()} {check.difference(arm, name)}" for name in names)
        say(f"  with {arm.share:.0%} connected, {changes}")
    if not recommendation.is_harmless:
        say("That check still found harm. Run the study again with more seeds.")


def _summarise_survey(survey: Survey) -> None:
    rows = []
    for arm in survey.arms:
        spreads = (survey.spread(arm, name) for name in HEADLINE)
        changes = [f"{signed(each.mean)} ({signed(each.median)})" for each in spreads]
        rows.append([f"{arm.name}, {arm.share:.0%}", *changes, f"{survey.harmed(arm):.0%}"])
    show_table(["Advice, connected", *(MEASURES[name].title for name in HEADLINE), "Harmed"], rows)
    say(
        f"Mean (median) over {len(survey.studies)} scenarios, all vehicles, under {survey.options.label}.",
        f"Harmed: travel time up by over {HARM:g}%. Emission class: {', '.join(survey.emission_classes)}.",
    )
    for caution in survey_cautions(survey):
        say(caution)


def _show_arms(study: Study) -> None:
    measures = ("stops", study.consumption, "travel_time")
    rows = [
        [
            f"{arm.name}, {arm.share:.0%}",
            *(str(study.difference(arm, name)) for name in measures),
            overall_verdict(study, arm).word,
        ]
        for arm in study.arms
    ]
    show_table(["Advice, connected", *(MEASURES[name].title for name in measures), "Verdict"], rows)

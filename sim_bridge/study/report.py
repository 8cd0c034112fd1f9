"""A study as one offline page. The wording is in `templates/`."""

import base64
from functools import partial
from importlib import metadata

import jinja2

from sim_bridge.scenarios.control import control_of
from sim_bridge.scoring.passages import PASSAGE
from sim_bridge.scoring.sumo_files import CONFLICT_TTC
from sim_bridge.study import pictures
from sim_bridge.study.calibration import fifths
from sim_bridge.study.cautions import cautions, survey_cautions
from sim_bridge.study.comparison import NO_ADVICE, Arm, Study
from sim_bridge.study.measures import ADVICE, MEASURES, signed
from sim_bridge.study.recommendation import RECOMMENDED_SITE, Recommendation
from sim_bridge.study.reference import reference_for
from sim_bridge.study.survey import HARM, HEADLINE, Survey, change_in
from sim_bridge.study.verdict import harmed_places, overall_verdict, verdict_at
from sim_bridge.world.simulation import step_length
from state_estimation.effects.verdict import NOTABLE

_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader("sim_bridge.study"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_PAGES.filters.update(
    g="{:g}".format, percent="{:.0%}".format, base64=lambda content: base64.b64encode(content).decode()
)
_PAGES.globals.update(
    ADVICE=ADVICE,
    CONFLICT_TTC=CONFLICT_TTC,
    HARM=HARM,
    HEADLINE=HEADLINE,
    MEASURES=MEASURES,
    NOTABLE=NOTABLE,
    PASSAGE=PASSAGE,
    RECOMMENDED_SITE=RECOMMENDED_SITE,
    change_in=change_in,
    control_of=control_of,
    fifths=fifths,
    harmed_places=harmed_places,
    overall_verdict=overall_verdict,
    pictures=pictures,
    signed=signed,
    step_length=step_length,
    unadvised=partial(Arm, NO_ADVICE),
    verdict_at=verdict_at,
    version=metadata.version,
)


def render(study: Study, recommendation: Recommendation | None = None) -> str:
    return _PAGES.get_template("study.html").render(
        study=study, cautions=cautions(study), reference=reference_for(study), recommendation=recommendation
    )


def render_survey(survey: Survey) -> str:
    return _PAGES.get_template("survey.html").render(survey=survey, cautions=survey_cautions(survey))

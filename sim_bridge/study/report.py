"""A study as one offline page. The wording is in `templates/`."""

import base64
from functools import partial
from importlib import metadata

import jinja2

from sim_bridge.scoring.passages import PASSAGE
from sim_bridge.scoring.sumo_files import CONFLICT_TTC
from sim_bridge.study import pictures
from sim_bridge.study.comparison import NO_ADVICE, Arm, Study
from sim_bridge.study.measures import ADVICE, MEASURES
from sim_bridge.study.method import cautions
from sim_bridge.study.reference import reference_for
from sim_bridge.study.verdict import NOTABLE, harmed_places, overall_verdict, verdict_at
from sim_bridge.world.simulation import step_length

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
    MEASURES=MEASURES,
    NOTABLE=NOTABLE,
    PASSAGE=PASSAGE,
    harmed_places=harmed_places,
    overall_verdict=overall_verdict,
    pictures=pictures,
    step_length=step_length,
    unadvised=partial(Arm, NO_ADVICE),
    verdict_at=verdict_at,
    version=metadata.version,
)


def render(study: Study) -> str:
    page = _PAGES.get_template("study.html")
    return page.render(study=study, cautions=cautions(study), reference=reference_for(study))

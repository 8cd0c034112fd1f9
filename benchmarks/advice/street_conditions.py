"""What each street condition costs, and how much of the saving is the emission model's."""

import os
from collections.abc import Sequence
from typing import Any

from benchmarks.markdown import table
from sim_bridge.options import STREET, Options
from sim_bridge.scenarios import load_scenario, members
from sim_bridge.scoring.outcome import Scores
from sim_bridge.study.comparison import NO_ADVICE, Arm, compare_many
from sim_bridge.study.measures import mean
from sim_bridge.study.runner import Runner
from sim_bridge.study.survey import HEADLINE, Spread, Survey

GLIDE = Arm("glide", 1.0)
SECOND_MODEL = "PHEMlight5/PC_EU4_G"
IDLING = 0.493  # g/s; what SUMO's HBEFA4/PC_petrol_Euro-4 burns at a stand.
CONDITIONS = {
    "SUMO's own cars": ["street_cars"],
    "everyone follows": ["compliance"],
    "no reaction time": ["reaction"],
    "speed held exactly": ["speed_error"],
    "braking as advised": ["own_rates"],
    "no lowest speed": ["lowest_speed"],
    "advice for a wrong signal ignored": ["trusting"],
    "the turn is reported": ["send_turn"],
    "exact position": ["drift"],
    "exact speed and heading": ["speed_noise", "heading_noise"],
    "ids never change": ["id_lifetime"],
    "no limit to the radio's range": ["radio_range"],
}


def figure_street_conditions(runner: Runner) -> str:
    if not os.environ.get("RSU_TEST_DATA"):
        return ""
    return costs(runner, members("validation-real")[:6] + members("validation-generated")[:3], seconds=600)


def costs(runner: Runner, names: Sequence[str], seconds: float) -> str:
    """Street conditions with one of them made ideal at a time, and then under other emission models."""
    scenarios = [load_scenario(name) for name in names]

    def survey(conditions: str, **overrides: Any) -> Survey:
        options = Options.under(conditions, end=seconds, **overrides)
        return Survey(compare_many(scenarios, options=options, peers=(), runner=runner))

    ideal = Options().model_dump(include=set(STREET))
    usual = {name: survey(name.lower()) for name in ("Ideal", "Street")}
    surveys = usual | {
        f"Street, but {title}": survey("street", **{name: ideal[name] for name in fields})
        for title, fields in CONDITIONS.items()
    }
    surveys["Street, and no indicators"] = survey("street", indicators=0)
    rows = [
        [title, *(_show(each.spread(GLIDE, name)) for name in HEADLINE)] for title, each in surveys.items()
    ]
    models = [
        [
            title,
            _show(each.spread(GLIDE, "fuel")),
            _show(survey(title.lower(), emission_class=SECOND_MODEL).spread(GLIDE, "fuel")),
            _show(_fuel_without_cut_off(each)),
        ]
        for title, each in usual.items()
    ]
    return "\n\n".join(
        [
            table(["Conditions", "Fuel", "Travel time", "Stops"], rows),
            table(["Fuel", "HBEFA4", f"`{SECOND_MODEL}`", "HBEFA4, idling while coasting"], models),
        ]
    )


def _fuel_without_cut_off(survey: Survey) -> Spread:
    def fuel(runs: list[Scores]) -> float:
        return mean([run["fuel"] + IDLING * run["fuel_cut_off"] / run["distance"] for run in runs])

    pairs = [[fuel(study.scores(arm)) for arm in (Arm(NO_ADVICE, 1.0), GLIDE)] for study in survey.studies]
    return Spread([100 * (after / before - 1) for before, after in pairs])


def _show(spread: Spread) -> str:
    return f"{spread.mean:+.1f}% ±{spread.margin:.1f}".replace("-", "−")

"""The figures over the population: the README's headline, docs/results/test-set.md, and known harm."""

import itertools
import os
from collections.abc import Iterable, Sequence

from benchmarks.markdown import real_test_set, table
from sim_bridge.options import Options
from sim_bridge.scenarios import Scenario, load_scenario, members
from sim_bridge.scenarios.population.sets import CONTROLS
from sim_bridge.study.calibration import fifths
from sim_bridge.study.comparison import DEVICE_TUNED, FIRST_SEED, NO_ADVICE, Arm, compare, compare_many
from sim_bridge.study.jobs import GROUPS
from sim_bridge.study.measures import ADVICE, signed
from sim_bridge.study.recommendation import recommend
from sim_bridge.study.runner import Runner
from sim_bridge.study.survey import HARM, HEADLINE, Spread, Survey, change_in
from sim_bridge.study.tuning import best, population_device, sweep_many
from sim_bridge.world.simulation import NoDepartures

POLICY = "glide"
CONDITIONS = ("street", "ideal")
SHARES = (0.1, 0.25, 1.0)
CHANGES = ("Fuel", "Travel time", "Stops")
TUNING_SITES = 15  # The first so many of the validation set have each control at each load.
TEST_SEEDS, REPEAT_SEEDS = 6, 8
COLD_SEEDS, COLD_SECONDS = 60, 60
REMEDY = ("Travel time", "Fuel", "Switched off", "Travel time, fresh seeds", "Fuel, fresh seeds", "Harm left")
KNOWN_HARM = {
    "Turn in part of the red": "salt-lake-city:site=176,control=fixed,load=0.7,variant=7",
    "Short, busy approach": "salt-lake-city:site=258,control=fixed,load=0.85,variant=7",
}


def _surveys(runner: Runner, conditions: Sequence[str] = CONDITIONS) -> dict[str, Survey]:
    """The real test intersections, by conditions. Empty without the public data."""
    if not (scenarios := real_test_set()):
        return {}
    return {
        name: Survey(
            compare_many(scenarios, [POLICY], SHARES, TEST_SEEDS, Options.under(name), runner=runner)
        )
        for name in conditions
    }


def _table(head: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return table(head, rows) if rows else ""


def _title(arm: Arm) -> str:
    return "SUMO's device" if arm.is_peer else f"**`{arm.name}`**"


def _means(survey: Survey, arm: Arm) -> list[str]:
    return [signed(survey.spread(arm, name).mean) for name in HEADLINE]


def _runs_harmed(survey: Survey, arm: Arm) -> float:
    """As `Survey.harmed`, but judging each seed by itself."""
    changes = [
        100 * (after["travel_time"] / before["travel_time"] - 1)
        for study in survey.studies
        for before, after in zip(study.scores(Arm(NO_ADVICE, arm.share)), study.scores(arm), strict=True)
    ]
    return Spread(changes).share_above(HARM)


def figure_headline(runner: Runner) -> str:
    if not (surveys := _surveys(runner)):
        return ""
    street, ideal = surveys["street"], surveys["ideal"]
    rows = [
        [
            f"{arm.share:.0%}",
            _title(arm),
            *_means(street, arm),
            f"{street.harmed(arm):.0%}",
            _means(ideal, arm)[0],
        ]
        for arm in street.arms
    ]
    return table(["Connected", "Advice", *CHANGES, "Sites harmed", "Fuel, ideal conditions"], rows)


def figure_test_set(runner: Runner) -> str:
    rows = []
    for conditions, survey in _surveys(runner).items():
        for arm in survey.arms:
            spreads = (survey.spread(arm, name) for name in HEADLINE)
            changes = [f"{signed(each.mean, each.margin)} ({signed(each.median)})" for each in spreads]
            worst = signed(survey.spread(arm, "travel_time").worst)
            harmed = f"{survey.harmed(arm):.0%}", f"{_runs_harmed(survey, arm):.0%}"
            rows.append([conditions, f"{arm.share:.0%}", _title(arm), *changes, *harmed, worst])
    harm_head = ["Sites harmed", "Runs harmed", "Worst travel time"]
    return _table(["Conditions", "Connected", "Advice", *CHANGES, *harm_head], rows)


def figure_test_set_lead(runner: Runner) -> str:
    rows = []
    for (conditions, survey), share in itertools.product(_surveys(runner).items(), SHARES):
        leads = (survey.lead(Arm(POLICY, share), Arm(DEVICE_TUNED, share), name) for name in HEADLINE)
        rows.append([conditions, f"{share:.0%}", *(signed(each.mean, each.margin) for each in leads)])
    return _table(["Conditions", "Connected", *CHANGES], rows)


def figure_test_set_harm(runner: Runner) -> str:
    """Each case of harm on further seeds, to tell a fault from bad luck."""
    rows = []
    for (conditions, survey), share in itertools.product(_surveys(runner).items(), SHARES):
        arm, options = Arm(POLICY, share), survey.options
        for study in survey.studies:
            if (lost := change_in(study, arm, "travel_time")) > HARM:
                plan = study.scenario, [POLICY], [share], REPEAT_SEEDS, options
                again = compare(*plan, peers=(), runner=runner, first_seed=FIRST_SEED + TEST_SEEDS)
                case = [conditions, f"{share:.0%}", f"`{study.scenario.name}`"]
                rows.append([*case, signed(lost), again.difference(arm, "travel_time")])
    return _table(["Conditions", "Connected", "Scenario", "Travel time", "On further seeds"], rows)


def figure_test_set_by_control(runner: Runner) -> str:
    rows = [
        [conditions, control, _title(arm), *_means(part, arm)]
        for conditions, survey in _surveys(runner).items()
        for control, part in survey.by_control().items()
        for arm in (Arm(POLICY, 1.0), Arm(DEVICE_TUNED, 1.0))
    ]
    return _table(["Conditions", "Control", "Advice", *CHANGES], rows)


def figure_test_set_who_saves(runner: Runner) -> str:
    """At the smallest share, where what a connected vehicle does for the others matters most."""
    arm, rows = Arm(POLICY, SHARES[0]), []
    for (conditions, survey), group in itertools.product(_surveys(runner).items(), GROUPS[1:]):
        spreads = (survey.spread(arm, name, group) for name in HEADLINE)
        rows.append([conditions, group, *(signed(each.mean, each.margin) for each in spreads)])
    return _table(["Conditions", "Vehicles", *CHANGES], rows)


def figure_test_set_advice(runner: Runner) -> str:
    arms = [Arm(POLICY, share) for share in SHARES]
    rows = [
        [f"{measure.title} ({measure.unit})", *(measure.show(survey.mean(arm, name)) for arm in arms)]
        for survey in _surveys(runner, ["street"]).values()
        for name, measure in ADVICE.items()
    ]
    return _table(["Connected", *(f"{share:.0%}" for share in SHARES)], rows)


def _chance_table(surveys: Iterable[Survey]) -> str:
    rows = [
        [f"{each.low:.0%} to {each.high:.0%}", each.drivers, f"{each.stated:.0%}", f"{each.came_true:.0%}"]
        for survey in surveys
        for each in fifths(found for share in SHARES for found in survey.forecasts(Arm(POLICY, share)))
    ]
    return _table(["Stated chance", "Drivers", "Mean stated", "Came true"], rows)


def figure_test_set_chance(runner: Runner) -> str:
    return _chance_table(_surveys(runner, ["street"]).values())


def figure_test_set_cold_start(runner: Runner) -> str:
    """Many short runs, since a long one has only a few drivers at a site that is still new."""
    options, studies = Options.under("street", end=COLD_SECONDS), []
    for scenario in real_test_set():
        try:
            studies.append(compare(scenario, [POLICY], SHARES, COLD_SEEDS, options, peers=(), runner=runner))
        except NoDepartures as error:
            print(f"Left out {error}")
    return _chance_table([Survey(studies)])


def _remedy(scenario: Scenario, options: Options, runner: Runner) -> list[object]:
    """The cells under `REMEDY`: all connected, without and with the recommended site file."""
    study = compare(scenario, [POLICY], [1.0], TEST_SEEDS, options, peers=(), runner=runner)
    found = recommend(study, POLICY, runner)
    off = ", ".join(approach or "all" for _, approach in found.switched_off) or "nothing"
    before, after = (
        [each.difference(Arm(POLICY, 1.0), name) for name in ("travel_time", "fuel")]
        for each in (study, found.check)
    )
    return [*before, off, *after, "no" if found.is_harmless else "yes"]


def figure_worst_sites(runner: Runner) -> str:
    """The five that lose most time, all connected."""
    rows = [
        [f"`{each.scenario.name}`", *_remedy(each.scenario, survey.options, runner)]
        for survey in _surveys(runner, ["street"]).values()
        for each in survey.worst(Arm(POLICY, 1.0))
    ]
    return _table(["Scenario", *REMEDY], rows)


def figure_known_harm(runner: Runner) -> str:
    if not os.environ.get("RSU_TEST_DATA"):
        return ""
    rows = [
        [title, conditions, *_remedy(load_scenario(name), Options.under(conditions), runner)]
        for title, name in KNOWN_HARM.items()
        for conditions in CONDITIONS
    ]
    return table(["Case", "Conditions", *REMEDY], rows)


def figure_device_tuning(runner: Runner) -> str:
    if not os.environ.get("RSU_TEST_DATA"):
        return ""
    scenarios, rows = [load_scenario(name) for name in members("validation-real")[:TUNING_SITES]], []
    for conditions, control in itertools.product(CONDITIONS, CONTROLS):
        options, chosen = Options.under(conditions), [each for each in scenarios if each.control == control]
        used = sweep_many(chosen, options, runner)
        device = best(used)
        fuel = f"{used[device]:.1f} to {max(used.values()):.1f}"
        in_use = "yes" if device == population_device(chosen[0], options) else "no"
        rows.append([conditions, control, f"{device.range:g}", f"{device.add_switchtime:g}", fuel, in_use])
    found = ["Best range (m)", "Best added switch time (s)", "Fuel, best to worst setting (g/km)"]
    return table(["Conditions", "Control", *found, "In use"], rows)

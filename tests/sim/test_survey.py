import csv
import math
from dataclasses import replace

import pytest

from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario
from sim_bridge.study import jobs
from sim_bridge.study.calibration import Fifth, fifths
from sim_bridge.study.comparison import DEVICE_TUNED, Arm, compare_many
from sim_bridge.study.jobs import Job
from sim_bridge.study.report import render_survey
from sim_bridge.study.runner import Runner
from sim_bridge.study.survey import Spread, Survey, change_in
from sim_bridge.study.tables import write_tables
from sim_bridge.world.device import Device

NAMES = ("road", "generated:layout=1001,control=coordinated", "crossroads-actuated:flow=600")
GLIDE = Arm("glide", 1.0)


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    scenarios, options = [load_scenario(name) for name in NAMES], Options.under("street", end=90)
    return Survey(compare_many(scenarios, options=options, runner=Runner(tmp_path_factory.mktemp("runs"))))


def test_a_spread_gives_the_mean_the_median_and_the_share_above():
    spread = Spread([-4, -1, 5, 12])
    assert (spread.mean, spread.median, spread.worst, spread.share_above(5)) == (3, 2, 12, 0.25)
    assert math.isnan(Spread([]).median)


def test_each_scenario_keeps_its_own_runs_and_the_device_suits_its_control(survey):
    assert survey.arms == [GLIDE, Arm(DEVICE_TUNED, 1.0)]
    assert survey.studies[0].tuned.range > survey.studies[1].tuned.range
    trips = [
        {study.mean(arm, "trips") for arm in [Arm("none", 1.0), *study.arms]} for study in survey.studies
    ]
    assert [len(each) for each in trips] == [1, 1, 1]
    assert list(survey.by_control()) == ["fixed", "coordinated", "actuated"]
    delays = [change_in(study, GLIDE, "travel_time") for study in survey.worst(GLIDE)]
    assert delays == sorted(delays, reverse=True)


def test_a_spread_can_be_of_one_kind_of_vehicle(survey):
    everyone, connected, unconnected = (survey.spread(GLIDE, "fuel", group).changes for group in jobs.GROUPS)
    assert connected == everyone
    assert (len(connected), len(unconnected)) == (3, 0)


def test_a_lead_is_taken_scenario_by_scenario(survey):
    device = Arm(DEVICE_TUNED, 1.0)
    ours, theirs = (survey.spread(arm, "fuel") for arm in (GLIDE, device))
    assert survey.lead(GLIDE, device, "fuel").mean == pytest.approx(ours.mean - theirs.mean)
    assert ours.mean != theirs.mean
    assert survey.lead(GLIDE, GLIDE, "fuel").margin == 0 < ours.margin


def test_the_report_and_tables_name_the_conditions_and_keep_names_as_text(survey, tmp_path):
    first, *others = survey.studies
    named = Survey([replace(first, scenario=replace(first.scenario, name="=<script>")), *others])
    page = render_survey(named)
    assert "<script>" not in page
    assert all(text in page for text in ("street conditions", "HBEFA4", "=&lt;script&gt;", "Told go or slow"))
    write_tables(named, tmp_path)
    runs, spreads = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        for name in ("results.csv", "distribution.csv")
    )
    assert [row["scenario"] for row in runs[::3]] == ["'=<script>", *NAMES[1:]]
    assert {row["conditions"] for row in runs + spreads} == {"street conditions"}
    times = [float(row["travel_time"]) for row in runs]
    changes = [100 * (after / before - 1) for before, after in zip(times[::3], times[1::3], strict=True)]
    row = next(row for row in spreads if row["measure"] == "travel_time")
    assert float(row["mean_percent"]) == pytest.approx(sum(changes) / 3, abs=1e-4)


def test_forecasts_are_grouped_by_fifths_of_their_range():
    found = fifths([(1.0, True), (0.8, False), (0.1, False)])
    assert found == [Fifth(0, 0.2, 1, 0.1, 0), Fifth(0.8, 1, 2, 0.9, 0.5)]


def test_the_report_sets_the_stated_chance_beside_what_happened(survey):
    first = survey.studies[0]
    result = replace(first.arms[GLIDE][0], forecasts=[(0.93, True), (0.93, False)])
    page = render_survey(Survey([replace(first, arms={GLIDE: [result]})]))
    assert "<th>80% to 100%</th><td>2</td>\n<td>93%</td><td>50%</td>" in page


def test_a_change_to_the_engine_spares_unadvised_and_device_runs(monkeypatch):
    def keys():
        scenario = load_scenario("road")
        return [Job(scenario, 1, Options(), each).essential().key("") for each in (None, Device(), "glide")]

    before = keys()
    engine = {"policies", "state_estimation", "rsu_service"}
    real = jobs.code_digest
    monkeypatch.setattr(jobs, "code_digest", lambda *names: "new" if engine & set(names) else real(*names))
    assert [old == new for old, new in zip(before, keys(), strict=True)] == [True, True, False]

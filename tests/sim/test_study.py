import csv
import math
import multiprocessing
import os
import signal
from dataclasses import replace

import pytest

from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario
from sim_bridge.study.comparison import NO_ADVICE, Arm, compare
from sim_bridge.study.jobs import GROUPS, Job
from sim_bridge.study.measures import Difference
from sim_bridge.study.reference import lone_car
from sim_bridge.study.report import render
from sim_bridge.study.runner import Runner
from sim_bridge.study.tables import write_tables
from sim_bridge.study.tuning import best, sweep
from sim_bridge.study.verdict import judge, verdict_at
from sim_bridge.world.device import Device
from tests.support.sim import write_config
from v2x_messages import InputError

SHORT = Options(end=60)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    options = Options(end=240, conflicts=True, traces=True, noise=2, loss=0.1)
    runner = Runner(tmp_path_factory.mktemp("runs"))
    return compare(load_scenario("road"), ["glide", "silent"], [0.5, 1], 3, options, peers=(), runner=runner)


def test_a_policy_that_never_advises_scores_exactly_zero(study):
    assert {"fuel", "conflicts", "hard_braking", "travel_time"} < set(study.measures)
    for name in study.measures:
        found = [study.difference(Arm("silent", 0.5), name, group) for group in GROUPS]
        assert [(each.change, each.margin) for each in found] == [(0, 0)] * 3
    assert study.difference_at(Arm("silent", 1), "fuel", "J1", "in").change == 0


def test_groups_split_the_unadvised_run_as_they_do_the_advised_one(study):
    counts = [study.mean(Arm(name, 0.5), "trips", "connected") for name in (NO_ADVICE, "glide")]
    assert 0 < counts[0] == counts[1] < study.mean(Arm(NO_ADVICE, 0.5), "trips")


def test_verdicts_tell_advice_from_silence(study):
    assert [verdict_at(study, Arm(name, 1), "J1").word for name in ("glide", "silent")] == [
        "helps",
        "no clear effect",
    ]


def test_the_report_is_one_file_in_which_names_stay_text(study, tmp_path):
    named = replace(study, scenario=replace(study.scenario, name="=<script>$a$"))
    page = render(named)
    assert "<script>" not in page
    assert "http" not in page.replace("data:image", "").split("base64")[0]
    assert page.count("<img") == page.count('src="data:image/png') == 3
    write_tables(named, tmp_path)
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert len({(row["policy"], row["connected"], row["seed"]) for row in rows}) == len(rows) == 3 * 2 * 3
    assert rows[0]["scenario"] == "'=<script>$a$"
    assert float(rows[0]["fuel"]) == pytest.approx(study.scores(Arm(NO_ADVICE, 0.5))[0]["fuel"])


def test_the_interval_is_students_for_paired_differences():
    found = Difference.paired([10, 20, 30, math.nan], [9, 18, 24, 5])
    assert (found.change, found.percent) == (-3, -15)
    assert found.margin == pytest.approx(4.3027 * math.sqrt(7 / 3), rel=1e-4)
    assert found.percent_margin == pytest.approx(100 * 4.3027 * math.sqrt(1.75 / 3) / 20, rel=1e-4)
    assert not Difference.paired([10], [1]).is_clear
    assert not Difference.paired([0, 0, 1], [0, 0, 0]).is_clear


def test_one_clear_harm_outweighs_gains_but_a_tiny_or_unclear_one_does_not():
    gain = {"stops": Difference(1, 0.5, 0.1, 10)}
    assert judge({**gain, "travel_time": Difference(100, 105, 1, 1)}).word == "harms"
    assert judge({**gain, "travel_time": Difference(100, 100.5, 0.1, 0.1)}).word == "helps"
    assert judge({**gain, "travel_time": Difference(100, 105, 9, 9)}).word == "helps"


def test_a_study_resumes_and_remakes_only_what_is_missing_or_damaged(tmp_path):
    jobs, runner = [Job(load_scenario("road"), seed, SHORT) for seed in (1, 2, 3)], Runner(tmp_path, 1)

    def interrupt(_title, _done, _total):
        if list(tmp_path.glob("*.json")):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        replace(runner, on_progress=interrupt).results(jobs)
    assert not multiprocessing.active_children()
    (kept,) = tmp_path.glob("*.json")
    stamp, whole = kept.stat().st_mtime_ns, repr(runner.results(jobs))
    assert kept.stat().st_mtime_ns == stamp
    kept.write_text('{"version": 1, "gro')
    assert repr(runner.results(jobs)) == whole


def test_a_kept_run_is_not_used_after_an_input_option_or_model_changes(tmp_path):
    (model := tmp_path / "mine.onnx").write_bytes(b"one")
    config = write_config(tmp_path, "", '<include href="more.xml"/>')
    (tmp_path / "more.xml").write_text("<additional/>")

    def key(options=SHORT):
        scenario = load_scenario(config)
        return Job(scenario, 1, options, str(model)).essential().key(scenario.fingerprint())

    keys = [key(), key(), key(Options(end=60, noise=1))]
    for name in ("mine.onnx", "town.rou.xml", "town.net.xml", "more.xml"):
        with (tmp_path / name).open("a") as file:
            file.write("\n")
        keys.append(key())
    assert keys[0] == keys[1]
    assert len(set(keys)) == len(keys) - 1


def test_a_crash_of_sumo_gives_one_line(tmp_path):
    def crash(_title, done, _total):
        for worker in multiprocessing.active_children() if done else ():
            os.kill(worker.pid, signal.SIGKILL)

    with pytest.raises(
        InputError, match=r"^SUMO crashed or was killed \(signal 9\) on seed 5 with no advice"
    ):
        Runner(tmp_path, 1, crash).results([Job(load_scenario("road"), 5, Options(end=1e5))])


def test_the_device_at_one_share_does_not_leak_into_the_next(tmp_path):
    jobs = [
        Job(load_scenario("road"), 1, Options(end=200, connected=share), Device(500)) for share in (0.2, 0.8)
    ]
    few, many = Runner(tmp_path, 1).results(jobs)
    assert many.groups[0.8]["all"]["stops"] < few.groups[0.2]["all"]["stops"]


@pytest.mark.slow
def test_the_tuned_device_is_a_serious_peer(tmp_path):
    scenario, options, runner = load_scenario("road"), Options(end=600), Runner(tmp_path)
    tuned = best(sweep(scenario, options, runner))
    plain, fitted = (
        each.groups[1]["all"]
        for each in runner.results([Job(scenario, 1000, options, d) for d in (None, tuned)])
    )
    assert fitted["stops"] < 0.25 * plain["stops"]
    assert fitted["fuel"] < 0.95 * plain["fuel"]


def test_the_reference_saves_fuel_only_where_there_is_red():
    def reference(green):
        return lone_car(
            500, 500, 13.89, "HBEFA4/PC_petrol_Euro-4", [(90 * n, 90 * n + green) for n in range(4)]
        )

    assert -25 < reference(45).percent < -12
    assert reference(90).percent == pytest.approx(0, abs=1e-6)

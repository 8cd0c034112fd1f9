import csv
import json

import pytest

from sim_bridge.scenarios import load_scenario
from sim_bridge.study.comparison import compare
from sim_bridge.study.jobs import GROUPS, Result
from sim_bridge.study.recommendation import recommend
from tests.support.sim import rsu_sim
from v2x_messages import InputError
from v2x_messages.site import load_site, save_site

WAYS = ("east_in", "north_in", "south_in", "west_in")


class Scripted:
    """A runner in whose traffic advice on one approach adds seconds to trips on another, or the same."""

    def __init__(self, harms):
        self.harms, self.seeds = harms, []

    def results(self, jobs):
        self.seeds.append({job.seed for job in jobs})
        return [self._result(job) for job in jobs]

    def _result(self, job):
        settings = (job.site or job.scenario.site).advice_settings()
        seconds = dict.fromkeys(WAYS, 100.0)
        for (cause, victim), added in self.harms.items():
            seconds[victim] += added * (bool(job.advice) and settings[cause].on)
        seconds[""] = sum(seconds.values()) / len(WAYS)
        plain = dict.fromkeys(("stops", "fuel", "energy", "conflicts"), 1.0)
        places = {("J1", way): plain | {"travel_time": each} for way, each in seconds.items()}
        groups = {share: dict.fromkeys(GROUPS, places["J1", ""]) for share in (0.5, 1.0)}
        return Result(groups, places, {}, [], 0, 900)


@pytest.mark.parametrize(
    ("harms", "off"),
    [
        ({}, []),
        ({("east_in", "east_in"): 1}, []),
        ({("east_in", "east_in"): 30}, [("J1", "east_in")]),
        ({("east_in", "north_in"): 30}, [("J1", "")]),
    ],
)
def test_only_what_does_harm_is_switched_off_and_the_check_has_fresh_seeds(harms, off):
    runner = Scripted(harms)
    study = compare(load_scenario("crossroads"), ["glide"], [0.5, 1], 3, peers=(), runner=runner)
    found = recommend(study, "glide", runner)
    assert (found.switched_off, found.is_harmless) == (off, True)
    assert runner.seeds[-1].isdisjoint(set().union(*runner.seeds[:-1]))


def test_a_site_of_other_roads_is_refused():
    with pytest.raises(InputError, match="road has no approach 'east_in'"):
        compare(load_scenario("road"), site=load_scenario("crossroads").site, peers=())


def test_a_given_site_file_is_obeyed_and_kept_in_the_recommended_one(tmp_path):
    save_site(load_scenario("road").site, site := tmp_path / "site.json")
    content = json.loads(site.read_text())
    content["intersections"][0]["approaches"][0]["advice"] = False
    site.write_text(json.dumps(content))
    quick = ("--end", 100, "--seeds", 1, "--connected", 1, "--no-peers")
    done = rsu_sim("evaluate", "road", "--site", site, *quick, "-o", tmp_path)
    assert done.returncode == 0, done.stderr
    assert {row["change"] for row in csv.DictReader((tmp_path / "summary.csv").read_text().splitlines())} == {
        "0"
    }
    assert load_site(tmp_path / "recommended-site.json") == load_site(site)
    assert "checked on fresh seeds, 1001 to 1001" in (tmp_path / "report.html").read_text()

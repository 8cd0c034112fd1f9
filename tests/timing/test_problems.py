"""Whatever lastingly stops advice at a signal is named in its state."""

import pytest

from policies import Advisor
from tests.support.engine import car, green_between, spat, step, straight_site, until
from v2x_messages.site import load_site, save_site

PLAN = green_between(0, 40)


def problems(advisor):
    (state,) = advisor.states()
    return {problem.reason: problem.groups for problem in state.problems}


def test_a_working_feed_has_none():
    advisor = Advisor(straight_site())
    step(advisor, 0, spat(*PLAN, others={2: PLAN}))
    assert problems(advisor) == {}


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        (None, "group_missing"),
        ([{"state": "dark"}], "signal_off"),
        ([{"state": "red"}], "timing_unknown"),
        ([until("red", 10), until("green", 10.0), until("red", 50)], "timing_unknown"),
        ([until("red", 10) | {"max_end": None, "unbounded": True}], "no_sure_green"),
    ],
)
def test_a_groups_cause_is_named_for_that_group_alone(second, reason):
    advisor = Advisor(straight_site())
    step(advisor, 0, spat(*PLAN, others=second and {2: second}))
    assert problems(advisor) == {reason: [2]}
    assert [group.reason for group in advisor.states()[0].groups] == [None, reason]


def test_a_feed_that_never_came_is_told_from_one_that_stopped():
    advisor = Advisor(straight_site())
    step(advisor, 0)
    assert problems(advisor) == {"no_feed": [1, 2]}
    step(advisor, 1, spat(*PLAN, at=1))
    step(advisor, 4)
    assert problems(advisor) == {"feed_silent": [1, 2]}


def test_a_red_of_unknown_length_between_sure_greens_is_no_lasting_problem():
    advisor = Advisor(straight_site())
    for second in range(30):
        events = [until("green", 10)] if second < 10 else [{"state": "red"}]
        step(advisor, second, spat(*events, at=second, others={2: events}))
    assert problems(advisor) == {}
    assert advisor.states()[0].groups[0].reason == "timing_unknown"


@pytest.mark.parametrize(
    ("ignored", "named"), [([], "failureFlash"), (["off"], "failureFlash"), (["failureFlash"], None)]
)
def test_a_status_flag_is_named_and_the_site_file_can_overrule_it(ignored, named, tmp_path):
    site, report = straight_site(), spat(*PLAN, others={2: PLAN})
    site.intersections[0].ignore_faults = ignored
    save_site(site, tmp_path / "site.json")
    advisor, report.faults = Advisor(load_site(tmp_path / "site.json")), ["failureFlash"]
    step(advisor, 0, report, car(100))
    details = [(problem.reason, named in problem.detail) for problem in advisor.states()[0].problems]
    assert details == ([("controller_fault", True)] if named else [])
    assert advisor.advisory("car").action == ("none" if named else "go")

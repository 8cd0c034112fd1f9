"""The estimate while its own advice is followed."""

import pytest

from policies import Advisor
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario

pytestmark = pytest.mark.slow


def unseen_flows(scenario, **options):
    advisor, flows = Advisor(scenario.site, "glide"), []
    lanes = advisor.traffic.lanes.values()
    options = Options(drain=0, **options)
    run(
        scenario,
        2,
        options,
        advisor,
        lambda _: flows.append(sum(lane.queues.unseen_rate for lane in lanes) * 3600),
    )
    return flows


def test_advice_does_not_make_the_rate_drift():
    flows = unseen_flows(load_scenario("road", duration=2400), connected=0.25)
    assert 300 < min(flows[1200:]) < max(flows[1200:]) < 650


def test_noise_and_mistaken_lanes_invent_no_vehicles():
    assert max(unseen_flows(load_scenario("crossroads"), noise=3, end=400)) == 0

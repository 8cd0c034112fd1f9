"""No advice for a signal that a vehicle is driving away from."""

from pathlib import Path

import pytest

from policies import Advisor
from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario
from sim_bridge.world.simulation import World
from tests.support.engine import advise, car, lane, signal_at, spat, until
from v2x_messages import Site

CASE = Path(__file__).parents[1] / "cases/advice-when-leaving/x.sumocfg"
GREEN = until("green", 5000)


def site_of(*lanes):
    movements = [("in", "straight", 1)]
    return Site(area="test", intersections=[signal_at("J1", 0, *movements)], lanes=list(lanes))


@pytest.mark.parametrize("conditions", ["ideal", "street"])
def test_a_u_turn_at_each_dead_end_brings_no_advice_to_cars_that_drive_away(conditions):
    scenario = load_scenario(CASE)
    advisor, roads = Advisor(scenario.site), set()
    with World(scenario, 1, Options.under(conditions, end=200, drain=0), scored=False) as world:
        while not world.finished:
            world.step()
            for report in world.messages():
                advisor.ingest(report)
            advised = [each for each in advisor.step(world.now) if each.action != "none"]
            roads.update(world.vehicle_of(each.station_id).lane for each in advised)
    assert {name for name in roads if not name.startswith(":")} == {"Win_0"}
    # Every car went straight on, which the site's exit lanes have shown.
    shares = {way.turn: share for way, share in advisor.traffic.lanes["Win_0"].movement_shares()}
    assert shares["straight"] > 0.9


def test_a_u_turn_that_the_signal_does_not_feed_is_no_way_to_it_until_it_is_made():
    site = site_of(lane("in", (-200, 0), (0, 0)), lane("away", (-20, 10), (-200, 10), next=["in"]))
    assert advise(car(100, beside=10, heading=270), spat(GREEN), site=site).reason == "no_signal_ahead"
    assert advise(car(190), spat(GREEN), site=site).action == "go"


def test_a_way_round_the_block_counts_only_once_it_leads_back():
    site = site_of(
        lane("in", (-60, 0), (0, 0), next=["out"]),
        lane("out", (0, 0), (60, 0), next=["up"]),
        lane("up", (60, 0), (60, 60), next=["back"]),
        lane("back", (60, 60), (-60, 60), next=["down"]),
        lane("down", (-60, 60), (-60, 0), next=["in"]),
    )
    assert advise(car(-30), spat(GREEN), site=site).reason == "no_signal_ahead"
    assert advise(car(60, beside=30, heading=180), spat(GREEN), site=site).action == "go"


def test_a_winding_approach_is_advised_where_it_points_away():
    site = site_of(
        lane("far", (-50, 60), (-150, 60), next=["bend"]),
        lane("bend", (-150, 60), (-150, 0), next=["in"]),
        lane("in", (-150, 0), (0, 0)),
    )
    assert advise(car(100, beside=60, heading=270), spat(GREEN), site=site).distance == pytest.approx(
        260, abs=0.1
    )

"""Sites made from SUMO networks."""

import pytest

from benchmarks.estimation.matching import score_matching
from sim_bridge.scenarios import load_scenario
from sim_bridge.site_import import site_from_network
from sim_bridge.world.network import Network


@pytest.mark.slow
def test_on_bologna_98_percent_of_noisy_reports_match_the_right_approach(public_data):
    scenario = load_scenario(public_data / "sumo/bologna-acosta/run.sumocfg")
    matching = score_matching(scenario, 180, noise=2, send_turn=False)
    assert matching.reports > 15_000
    assert matching.right_approach >= 0.98
    assert matching.distance_error < 1.5


def test_a_georeferenced_network_keeps_its_place_and_has_only_its_road_signals(public_data):
    site = site_from_network(Network(public_data / "sumo/wildau/Netzmodell2.net.xml", origin=(0, 0)))
    assert [node.id for node in site.intersections] == ["31511424", "891707410", "gneJ5"]
    assert all(52.30 < node.lat < 52.36 and 13.59 < node.lon < 13.66 for node in site.intersections)


def test_a_network_without_a_projection_lies_at_the_origin_given():
    site = site_from_network(Network(load_scenario("road").network.path, origin=(-33.9, 151.2)), area="here")
    (node,) = site.intersections
    assert (site.area, node.lat) == ("here", pytest.approx(-33.9))
    assert node.lon == pytest.approx(151.2 + 500 / 92_480, abs=1e-5)
    assert [(m.lane, m.turn, m.signal_group) for m in node.approaches[0].movements] == [
        ("in_0", "straight", 1)
    ]

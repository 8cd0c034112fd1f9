import contextlib
import math

import pytest

from benchmarks.speed.processes import free_port, rsu_serve, wait_ready
from policies import Advisor
from rsu_service.mqtt import BrokerAddress, MqttClient
from rsu_service.mqtt.broker import embedded_broker
from sim_bridge.bridge.discovery import find_service
from sim_bridge.bridge.link import ServiceLink
from sim_bridge.bridge.local_service import local_service
from sim_bridge.bridge.play import Player
from sim_bridge.bridge.wire import JsonWire
from sim_bridge.options import Options
from sim_bridge.run import drive, run
from sim_bridge.scenarios import load_scenario
from sim_bridge.world.simulation import World
from v2x_messages import InputError
from v2x_messages.site import save_site
from v2x_messages.topics import Topics

HOUR = 1767225600.0


def over_mqtt(scenario, seed, options, uper=False):
    with local_service(scenario.site, "glide", "ticks") as local:
        return Player(scenario, options, local.broker, local.service, uper).in_lockstep(seed)


class Tap:
    """A roadside whose advisories are kept."""

    def __init__(self, roadside):
        self.ingest, self._step, self.heard = roadside.ingest, roadside.step, []

    def step(self, now):
        self.heard.append(self._step(now))
        return self.heard[-1]


def test_ticks_over_mqtt_give_the_same_advisories_as_the_engine_in_process():
    scenario = load_scenario("crossroads:flow=1200,loops=true")
    options = Options.under("street", end=90, noise=1, loss=0.1, id_lifetime=30, delay=0.3)
    direct = Tap(Advisor(scenario.site))
    expected = run(scenario, 1000, options, direct)
    with (
        local_service(scenario.site, "glide", "ticks") as local,
        ServiceLink(local.broker, JsonWire(Topics("crossroads")), ticks=True) as link,
    ):
        found = run(scenario, 1000, options, served := Tap(link))
    assert sum(map(len, direct.heard)) > 100
    assert served.heard == direct.heard
    assert found.trips == expected.trips


def test_glide_over_mqtt_cuts_stops_and_fuel_on_one_lane_without_costing_time():
    scenario, options = load_scenario("road"), Options(end=1200, noise=2)
    before, after = run(scenario, 1000, options).scores(), over_mqtt(scenario, 1000, options).scores()
    assert after["stops"] <= 0.15 * before["stops"]
    assert after["fuel"] <= 0.94 * before["fuel"]
    assert after["travel_time"] <= 1.015 * before["travel_time"]


@pytest.mark.slow
def test_uper_scores_like_json_across_the_hour_and_many_wraps_of_cam_time():
    scenario, options = load_scenario("road"), Options(end=600, send_turn=False, epoch=HOUR - 200)
    before = run(scenario, 1000, options).scores()
    plain, standard = (over_mqtt(scenario, 1000, options, uper).scores() for uper in (False, True))
    assert standard["stops"] <= 0.15 * before["stops"]
    assert standard["met_red"] <= plain["met_red"] + 0.02
    for name, tolerance in (("fuel", 0.02), ("travel_time", 0.01), ("advisories", 0.1)):
        assert standard[name] == pytest.approx(plain[name], rel=tolerance)


@pytest.mark.slow
def test_street_conditions_score_alike_in_uper_and_in_process():
    scenario, options = load_scenario("road"), Options.under("street", end=400, id_lifetime=30)
    direct = run(scenario, 1000, options, Advisor(scenario.site)).scores()
    standard = over_mqtt(scenario, 1000, options, uper=True).scores()
    assert standard["followed"] > 0.3
    for name, tolerance in (("fuel", 0.03), ("travel_time", 0.02), ("followed", 0.15)):
        assert standard[name] == pytest.approx(direct[name], rel=tolerance)


def test_a_missing_broker_or_service_is_named():
    with pytest.raises(InputError, match=r"cannot use the broker at .*refused"):
        find_service(BrokerAddress.parse(f"mqtt://127.0.0.1:{free_port()}"), "road", or_only=True, wait=1)
    with embedded_broker() as url, pytest.raises(InputError, match=r"no service for area 'road'.*rsu serve"):
        find_service(BrokerAddress.parse(url), "road", or_only=True, wait=3)


def test_a_status_lost_on_subscribing_is_asked_for_again(monkeypatch):
    listeners = []

    def deaf_at_first(broker, filters, note, **more):
        listeners.append(note)
        return MqttClient(broker, filters, note if len(listeners) > 1 else lambda _: None, **more)

    with local_service(load_scenario("road").site, "glide", "ticks") as local:
        monkeypatch.setattr("sim_bridge.bridge.discovery.MqttClient", deaf_at_first)
        assert find_service(local.broker, "road", or_only=False, wait=30).clock == "ticks"


def step_until(world, link, condition, most=150):
    for _ in range(most):
        world.step()
        for report in world.messages():
            link.ingest(report)
        world.apply(link.step(world.now))
        if condition():
            return
    pytest.fail("the condition never held")


@pytest.mark.slow
def test_the_bridge_outlives_service_and_broker_and_advice_expires_meanwhile(tmp_path, caplog):
    scenario, port = load_scenario("road:flow=900"), free_port()
    save_site(scenario.site, tmp_path / "site.json")
    url, options = f"mqtt://127.0.0.1:{port}", ("--clock", "ticks")
    link = ServiceLink(BrokerAddress.parse(url), JsonWire(Topics("road")), ticks=True, patience=math.inf)

    def advised():
        return world.drivers.advice

    with World(scenario, 1, Options(end=1e4)) as world, contextlib.ExitStack() as stack:
        with embedded_broker(port), rsu_serve(tmp_path / "site.json", "--broker", url, *options) as service:
            wait_ready(service.http)
            stack.enter_context(link)
            step_until(world, link, lambda: any(each.speed for each in advised().values()))
            service.kill()
            step_until(world, link, lambda: not advised(), most=12)
            step_until(world, link, lambda: True)
            assert all(world.sumo.vehicle.getMaxSpeed(name) > 50 for name in world.vehicles)
        step_until(world, link, lambda: True)
        with embedded_broker(port), rsu_serve(tmp_path / "site.json", "--broker", url, *options):
            step_until(world, link, advised)
    assert link.unserved_steps > 2
    assert "the service is back" in caplog.messages


def test_lockstep_gives_up_on_a_service_that_stays_away():
    with (
        embedded_broker() as url,
        ServiceLink(BrokerAddress.parse(url), JsonWire(Topics("road")), ticks=True, patience=0.1) as link,
        World(load_scenario("road"), 1) as world,
    ):
        with MqttClient(url) as broker:
            broker.wait_ready(30)
            broker.publish(Topics("road").status, '{"online": false}')
        with pytest.raises(InputError, match="the service is offline; gave up"):
            drive(world, link)

import itertools
import math

import pytest

from sim_bridge.options import Options
from sim_bridge.scenarios import load_scenario
from sim_bridge.world.signals import COLOURS
from sim_bridge.world.simulation import World
from sim_bridge.world.sumo_process import run_tool
from tests.support.sim import case, lone_car, messages_of, write_config
from v2x_messages import SignalReport


def watch(scenario, **options):
    """The reports, and for each light the state under which vehicles moved from each time on."""
    reports, met = [], {}
    with World(scenario, 1, Options(connected=0, drain=0, epoch=0, **options), scored=False) as world:
        while not world.finished:
            began = world.time
            world.step()
            for node in world.site.intersections:
                met.setdefault(node.id, []).append(
                    (began, world.sumo.trafficlight.getRedYellowGreenState(node.id))
                )
            reports += [each for each in world.messages() if isinstance(each, SignalReport)]
    return reports, met


def check_against_truth(reports, met):
    """Every event must come, in order and within its bounds. Returns how many were checked."""
    runs, checked = {}, 0
    for light, states in met.items():
        for link in range(len(states[0][1])):
            colours = [(time, COLOURS[state[link]]) for time, state in states]
            ends = itertools.pairwise(colours)
            runs[light, link + 1] = [(old, time) for (_, old), (time, new) in ends if old != new]
    for report in reports:
        for group in report.groups:
            real = [run for run in runs[report.intersection_id, group.id] if run[1] >= report.time]
            if real and real[0][1] == report.time and real[0][0] != group.events[0].state:
                del real[0]  # A switch at this very moment was reported as made.
            for event, (colour, end) in zip(group.events, real, strict=False):
                assert event.state == colour, (report.time, group)
                assert event.min_end - 1e-6 <= end <= (event.max_end or math.inf) + 1e-6, (report.time, group)
                checked += 1
    return checked


@pytest.mark.parametrize(
    "name", ["crossroads:flow=10", "road:cycle=47.3,green=20.6,offset=11", "road:step=0.5,offset=3"]
)
def test_fixed_times_are_exactly_those_that_drivers_meet(name):
    reports, met = watch(load_scenario(name), end=250)
    assert check_against_truth(reports, met) > 500
    for events in (group.events for report in reports for group in report.groups):
        assert sum(event.state == "green" for event in events[1:]) == 2
        assert all(event.min_end == event.likely_end == event.max_end for event in events)
    assert all(group.events[0].min_end > report.time for report in reports for group in report.groups)


def test_an_actuated_signal_sends_bounds_that_hold_and_no_guess():
    reports, met = watch(load_scenario("crossroads-actuated:flow=1500"), end=300)
    assert check_against_truth(reports, met) > 5000
    greens = [
        group.events[0] for report in reports for group in report.groups if group.events[0].state == "green"
    ]
    assert all(green.max_end is not None for green in greens)
    assert (
        sum(green.likely_end is None and green.max_end > green.min_end for green in greens) > len(greens) / 2
    )


@pytest.mark.parametrize("kind", ["NEMA", "delay_based", "actuated"])
def test_other_controllers_promise_only_what_holds(tmp_path, kind):
    built = load_scenario("crossroads:flow=1200").config.parent
    sources = ["-n", "nodes.xml", "-e", "edges.xml", "--tls.default-type", kind, "--no-turnarounds"]
    run_tool("netconvert", *sources, "-o", str(tmp_path / "made.net.xml"), folder=built)
    routes = (built / "routes.xml").read_text().removeprefix("<routes>").removesuffix("</routes>")
    reports, met = watch(
        load_scenario(write_config(tmp_path, routes, network=tmp_path / "made.net.xml")), end=240
    )
    assert check_against_truth(reports, met) > 1000
    assert any(group.events[0].min_end > report.time for report in reports for group in report.groups)


def test_a_links_own_minimum_lengthens_the_latest_end():
    reports, met = watch(case("link-min-dur"), end=200)
    assert check_against_truth(reports, met) > 1000
    assert reports[0].groups[1].events[0].max_end == pytest.approx(30, abs=1)


def logic(kind, green="", more="", name="b"):
    phases = f'<phase duration="9" state="G" {green}/>'
    phases += '<phase duration="3" state="y"/><phase duration="9" state="r"/>'
    return f'<tlLogic id="J1" programID="{name}" type="{kind}">{more}{phases}</tlLogic>'


VARIES = 'minDur="5" maxDur="10"'
TIMETABLE = (
    '<WAUT id="w" refTime="0" startProg="b">'
    '<wautSwitch time="47" to="0"/><wautSwitch time="110" to="b"/></WAUT>'
    '<wautJunction wautID="w" junctionID="J1"/>'
)


@pytest.mark.parametrize(
    "signal",
    [
        logic("actuated", f'{VARIES} earliestEnd="30" latestEnd="40"', '<param key="cycleTime" value="60"/>'),
        logic("static") + TIMETABLE,
    ],
    ids=["earliestEnd", "WAUT"],
)
def test_no_end_is_sent_that_the_controller_may_overrule(tmp_path, signal):
    flow = '<flow id="f" begin="0" end="60" period="2" from="in" to="out" departPos="380"/>'
    reports, met = watch(load_scenario(write_config(tmp_path, flow, signal, network="road")), end=200)
    assert check_against_truth(reports, met) > 100


def test_a_green_that_may_outlast_its_maximum_has_no_latest_end(tmp_path):
    signal = logic("delay_based", VARIES, '<param key="extendMaxDur" value="true"/>')
    reports, met = watch(lone_car(tmp_path, signal=signal), end=30)
    assert {state for _, state in met["J1"]} == {"G"}
    assert {report.groups[0].events[0].max_end for report in reports} == {None}


def test_the_active_programme_is_read_with_its_jumps(tmp_path):
    phases = (
        '<phase duration="9" state="G"/><phase duration="2" state="y" next="3"/>'
        '<phase duration="50" state="O"/>'
        '<phase duration="5" state="r"/><phase duration="4" state="r"/><phase duration="1" state="u"/>'
    )
    reports, met = watch(
        lone_car(tmp_path, signal=f'<tlLogic id="J1" programID="b" type="static">{phases}</tlLogic>')
    )
    first = [(event.state, event.min_end) for event in reports[0].groups[0].events[:5]]
    assert first == [("green", 9), ("yellow", 11), ("red", 20), ("red_yellow", 21), ("green", 30)]
    assert check_against_truth(reports, met) > 100


def test_a_green_that_never_ends_is_promised_well_ahead(tmp_path):
    reports, _ = watch(lone_car(tmp_path))
    for report in reports:
        (event,) = report.groups[0].events
        assert (event.state, event.max_end) == ("green", None)
        assert event.min_end > report.time + 60


def test_a_feed_may_carry_colours_alone_or_nothing():
    reports, _ = watch(load_scenario("road"), end=70, feed="colours")
    assert [report.groups[0].events[0].state for report in reports[25:31]] == [
        "green",
        *["yellow"] * 3,
        "red",
        "red",
    ]
    assert all(event.min_end is None for report in reports for event in report.groups[0].events)
    with World(load_scenario("road"), 1, Options(end=20, drain=0, feed="none")) as world:
        assert not list(messages_of(world, SignalReport))


@pytest.mark.slow
@pytest.mark.parametrize("config", ["wildau/flow1_Spaet.sumocfg", "bologna-acosta/run.sumocfg"])
def test_real_networks_send_true_bounds(public_data, config):
    assert check_against_truth(*watch(load_scenario(public_data / "sumo" / config), end=200)) > 10_000


@pytest.mark.parametrize("control", ["fixed", "actuated", "coordinated"])
@pytest.mark.parametrize("layout", [1004, 1012])
def test_the_populations_controllers_send_only_what_holds(layout, control):
    reports, met = watch(load_scenario("generated", layout=layout, control=control), end=240)
    assert check_against_truth(reports, met) > 500

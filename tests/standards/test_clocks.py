import pytest

from tests.support.standards import RED, T0, bsm, build_site, cam, event, gateway_cam, signals, spatem
from v2x_messages import VehicleReport
from v2x_messages.standards.clocks import CLOCKS, ClockWatch
from v2x_messages.standards.edge import StandardEdge

SITE, _ = build_site()


def listen(build, offsets):
    """The edge after a message a second with these clock offsets, and the age of each report."""
    edge, ages = StandardEdge(SITE), []
    for second, offset in enumerate(offsets):
        (report,) = edge.read(build(T0 + second + offset), T0 + second)
        ages.append(round(T0 + second - report.time, 2))
    return edge, ages


@pytest.mark.parametrize(
    ("build", "offset", "sender"),
    [
        (lambda at: cam(at=at), -12, "station 7"),
        (lambda at: bsm(second=round(at % 60 * 1000)), 18, "station 00000007"),
        (lambda at: spatem(signals(event(RED), at=at)), 3600, "intersection 1"),
    ],
)
def test_a_steady_offset_is_reported_once_and_not_hidden(build, offset, sender):
    edge, ages = listen(build, [offset - 0.1, offset + 0.1] * 10)
    assert edge.clock_offsets() == {sender: offset}
    (warning,) = edge.clock_warnings()
    assert sender in warning and ("ahead" if offset > 0 else "behind") in warning
    assert edge.clock_warnings() == []
    assert ages[-1] == pytest.approx(-offset - 0.1)


@pytest.mark.parametrize("offsets", [[-0.3] * 9, [0, -4, -9, 0, -3, -12, -7, -2, -8], [-9] * 6 + [0]])
def test_delay_and_a_clock_put_right_are_not_reported(offsets):
    assert listen(lambda at: cam(at=at), offsets)[0].clock_offsets() == {}


def test_omitted_leap_seconds_are_put_back_and_reported():
    edge, ages = listen(lambda at: cam(at=at), [-5.1] * 6)
    assert ages == [0.1] * 6
    assert "leap seconds" in edge.clock_warnings()[0]


def test_a_late_message_from_a_good_clock_stays_late():
    assert listen(lambda at: cam(at=at), [0, 0, -5.1])[1] == [0, 0, 5.1]


def test_a_gateways_time_stands_in_for_a_cars_bad_clock():
    edge, ages = listen(lambda at: gateway_cam(heard=at + 20, at=at), [-20] * 6)
    assert (ages, edge.clock_offsets()) == ([0] * 6, {"station 7": -20})


def test_a_gateways_time_shows_a_message_one_wrap_old():
    assert listen(lambda at: gateway_cam(heard=at, at=at), [-65.536])[1] == [65.54]


def test_native_senders_are_watched_too():
    edge = StandardEdge(SITE)
    for second in range(6):
        edge.note(VehicleReport(station_id="a", time=T0 + second + 40, lat=0, lon=0, speed=0), T0 + second)
    assert edge.clock_offsets() == {"station a": 40}


@pytest.mark.parametrize(("later", "found"), [(0.0, {}), (4.0, {"car": 4.0})])
def test_a_good_clock_that_is_heard_ten_times_a_second_is_still_watched(later, found):
    watch = ClockWatch()
    for tenth in range(85):
        claimed = tenth / 10 + later * (tenth >= 55)
        assert watch.observe("car", claimed, tenth / 10) == claimed
    assert watch.offsets() == found


def test_a_sender_that_falls_silent_is_forgotten():
    watch = ClockWatch()
    for second in range(6):
        watch.observe("off", second + 9, second)
    assert watch.offsets() == {"off": 9}
    watch.observe("other", CLOCKS.forget_after + 6, CLOCKS.forget_after + 6)
    assert watch.offsets() == {}


def test_when_our_own_clock_is_wrong_all_are_listed_but_few_are_named():
    watch, named = ClockWatch(), []
    for second in range(30):
        for sender in range(50):
            watch.observe(str(sender), second + 9, second)
            named += watch.take_warnings()
    assert (len(watch.offsets()), len(named)) == (50, CLOCKS.warnings_a_minute)

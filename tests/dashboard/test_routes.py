import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files

import pytest

from rsu_service.http.dashboard import sharing, snapshot
from rsu_service.http.dashboard.drawing import site_drawing
from tests.support.engine import T0, car, lane, signal_at, spat
from tests.support.service import PLAN, running_service
from v2x_messages import Site

LIVE = "/dashboard/live"


@pytest.fixture
def rsu(broker):
    with running_service(broker) as driver:
        yield driver


@pytest.fixture
def taken(monkeypatch):
    """Grows by one with each snapshot that is taken."""
    calls = []
    monkeypatch.setattr(sharing, "take_snapshot", lambda it: calls.append(1) or snapshot.take_snapshot(it))
    return calls


def vehicles(live):
    return {row[0]: dict(zip(live["columns"], row, strict=True)) for row in live["vehicles"]}


def test_files_are_open_and_locked_down_while_data_needs_the_token(broker):
    with running_service(broker, token="secret") as rsu:
        for file in (files("rsu_service.http.dashboard") / "static").iterdir():
            answer = rsu.http.get("/" if file.name == "index.html" else f"/static/{file.name}")
            assert answer.content == file.read_bytes()
            assert answer.headers["content-security-policy"].startswith("default-src 'none'")
            assert not re.search(r"https?://(?!www\.w3\.org/2000/svg)", answer.text), file.name
        assert rsu.http.get("/static/routes.py").status_code == 404
        for path in (LIVE, "/dashboard/site"):
            assert rsu.http.get(path).status_code == 401
            assert rsu.http.get(path, headers={"Authorization": "Bearer secret"}).status_code == 200
        public = rsu.http.get("/openapi.json").json()["paths"]
        assert not [path for path in public if path == "/" or path.startswith(("/dashboard", "/static"))]


def test_a_snapshot_holds_the_advice_that_was_sent(rsu):
    sent = {item["station_id"]: item for item in rsu.tick(0, spat(*PLAN), car(250), car(1, 0, station="q"))}
    live = rsu.http.get(LIVE).json()
    shown = vehicles(live)["car"]
    assert (shown["action"], shown["advised_speed"]) == ("slow", sent["car"]["speed"])
    assert (shown["x"], shown["y"], shown["distance"]) == pytest.approx((-250, 0, 250), abs=0.2)
    (node,) = live["intersections"]
    assert node["groups"]["1"]["colour"] == "red"
    assert node["groups"]["1"]["greens"][0]["start"] == T0 + 25
    assert [name for name, _ in node["queues"]] == ["in_0"]


def test_an_unbounded_red_is_still_json(rsu):
    rsu.tick(0, spat({"state": "red", "min_end": T0 + 5}, {"state": "green"}), car(250))
    answer = rsu.http.get(LIVE)
    assert answer.json()["intersections"][0]["groups"]["1"]["greens"][0]["sure_start"] is None
    assert "Infinity" not in answer.text


def test_too_many_vehicles_leave_those_nearest_a_stop_line(rsu, monkeypatch):
    monkeypatch.setattr(snapshot, "MOST_VEHICLES", 2)
    rsu.tick(0, car(50, station="off", beside=80), *(car(at, station=str(at)) for at in (300, 100, 200)))
    live = rsu.http.get(LIVE).json()
    assert (set(vehicles(live)), live["status"]["vehicles"]) == ({"100", "200"}, 4)


def test_browsers_share_one_snapshot(rsu, taken, monkeypatch):
    monkeypatch.setattr(sharing, "LEAST_LIFE", 600)
    monkeypatch.setattr(sharing, "MOST_LIFE", 600)
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: rsu.http.get(LIVE).raise_for_status().content, range(16)))
    assert len(taken) == len(set(answers)) == 1


def test_a_stalled_browser_causes_no_work_and_holds_nobody_up(rsu, taken, monkeypatch):
    monkeypatch.setattr(sharing, "MOST_LIFE", 0)
    rsu.tick(0, spat(*PLAN), car(250))
    assert not taken
    with socket.create_connection((rsu.http.base_url.host, rsu.http.base_url.port), 60) as stalled:
        stalled.sendall(f"GET {LIVE} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert stalled.recv(12, socket.MSG_PEEK) == b"HTTP/1.1 200"
        for at in range(1, 6):
            rsu.tick(at, spat(*PLAN, at=at), car(250 - 10 * at, 10, at))
            time.sleep(0.1)
        assert len(taken) == 1
        assert rsu.http.get(LIVE).json()["status"]["time"] == T0 + 5


def test_a_queue_is_drawn_up_the_straight_road_in_driven_metres():
    lanes = [
        lane("side", (-20, -90), (-20, 0), next=["last"]),
        lane("main", (-120, 0), (-20, 0), length=110, next=["last"]),
        lane("last", (-20, 0), (0, 0), road="in"),
        lane("pocket", (-20, 3), (0, 3), road="in"),
    ]
    node = signal_at("J1", 0, ("last", "straight", 1), ("pocket", "left", 2))
    drawing = site_drawing(Site(area="a", intersections=[node], lanes=lanes))
    ends = [way["path"][-1] for way in drawing["intersections"][0]["approaches"][0]["lanes"]]
    assert ends == [pytest.approx([-120, 0, 130], abs=0.05)] * 2

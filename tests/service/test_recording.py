import json
import stat
from pathlib import Path

import pytest

from rsu_service.storage.recording.replay import replay
from tests.support.engine import car, spat
from tests.support.service import PLAN, live_traffic, reports_now, running_service
from v2x_messages import InputError
from v2x_messages.standards.encode import encode_cam


def record(broker, path, **settings):
    with running_service(broker, record=path, policy="glosa", **settings) as rsu:
        for at in range(8):
            rsu.peer.send(rsu.topics.of("cam", "7"), encode_cam(car(400 - 12 * at, 12.0, at, 7)))
            rsu.peer.send(rsu.topics.of("cam", "bad"), b"\xff{")
            rsu.tick(at, spat(*PLAN, at=at), car(250 - 12 * at, 12.0, at))
            rsu.post(car(320 - 12 * at, 12.0, at, "posted"))
    assert {item["station_id"] for item in rsu.advisories()} == {"7", "car", "posted"}
    return rsu


def replayed(path, rsu, policy=None):
    return [advisory.model_dump() for advisory in replay(path, rsu.site, policy)]


@pytest.fixture(scope="module")
def recorded(broker, tmp_path_factory):
    path = tmp_path_factory.mktemp("recorded") / "run.jsonl"
    return path, record(broker, path)


def test_a_replay_gives_the_same_advisories(recorded):
    path, rsu = recorded
    assert replayed(path, rsu) == rsu.advisories()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_replay_of_the_wall_clock_gives_the_same_advisories(broker, tmp_path):
    with running_service(broker, clock="wall", record=tmp_path / "run") as rsu, live_traffic(rsu):
        rsu.peer.wait_for(rsu.topics.every("advisory"), action="slow")
        rsu.post(reports_now()[1])
    assert replayed(tmp_path / "run", rsu) == rsu.advisories()


def test_a_replay_can_try_another_policy(recorded):
    assert {item["policy"] for item in replayed(*recorded, "glide")} == {"glide"}


def test_rotated_parts_replay_as_one(broker, tmp_path):
    rsu = record(broker, tmp_path / "run", record_size=0.004, record_keep=50)
    assert len(list(tmp_path.iterdir())) > 2
    assert replayed(tmp_path / "run", rsu) == rsu.advisories()


def test_only_the_newest_parts_are_kept(broker, tmp_path, caplog):
    rsu = record(broker, tmp_path / "run", record_size=0.003, record_keep=2)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run", "run.1", "run.2"]
    assert replayed(tmp_path / "run", rsu)
    assert "mid-run" in caplog.text


def test_a_cut_off_recording_replays_and_is_appended_to(broker, recorded, tmp_path, caplog):
    path, rsu = recorded
    cut = tmp_path / "cut"
    cut.write_bytes(path.read_bytes()[:-9])
    before_shutdown = [item for item in rsu.advisories() if item["reason"] != "shutdown"]
    assert replayed(cut, rsu) == before_shutdown
    assert "cut off" in caplog.text
    record(broker, cut, area=rsu.site.area)
    assert replayed(cut, rsu) == before_shutdown + rsu.advisories()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recording_saved_by_an_editor_reads_the_same(recorded, tmp_path, encoding):
    path, rsu = recorded
    (tmp_path / "saved").write_bytes(path.read_text().replace("\n", "\r\n\r\n").encode(encoding))
    assert replayed(tmp_path / "saved", rsu) == rsu.advisories()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: [], "not a recording"),
        (lambda lines: lines[1:], "not a recording"),
        (lambda lines: ["hello", "world"], "not a recording"),
        (lambda lines: [*lines[:3], "[1", *lines[3:]], "line 4: damaged"),
        (lambda lines: [json.dumps(json.loads(lines[0]) | {"version": 2})], "upgrade"),
        (lambda lines: [json.dumps(json.loads(lines[0]) | {"area": "other"})], "area 'other'"),
        (lambda lines: [json.dumps(json.loads(lines[0]) | {"learned": {"a": 1}})], "header is damaged"),
    ],
)
def test_a_file_that_cannot_be_replayed_says_why(recorded, tmp_path, change, message):
    path, rsu = recorded
    (tmp_path / "changed").write_text("\n".join(change(path.read_text().splitlines())))
    with pytest.raises(InputError, match=message):
        replayed(tmp_path / "changed", rsu)


def test_another_file_is_never_recorded_over(broker, site_file):
    before = site_file.read_bytes()
    with pytest.raises(InputError, match="not a recording"):
        record(broker, site_file)
    assert site_file.read_bytes() == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_disk_that_is_full_at_the_start_does_not_stop_advice(broker):
    with running_service(broker, record=Path("/dev/full")) as rsu:
        assert rsu.tick(0, spat(*PLAN), car(250))[0]["action"] == "slow"
        assert rsu.status()["recording"] is False

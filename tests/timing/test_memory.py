"""What was learned survives a restart, and a bad file costs nothing else."""

import copy
import json
from pathlib import Path

import pytest

from benchmarks.estimation.synthetic_signals import (
    T0,
    actuated,
    fixed,
    new_timing,
    promised,
    show,
    traffic,
    watch,
)
from state_estimation.memory import load_memory, save_memory
from state_estimation.traffic import Traffic
from tests.support.engine import straight_site
from v2x_messages import InputError

PLAN = [fixed(60, (10, 35)), fixed(60, (40, 65))]


def restarted(timing):
    again = new_timing()
    again.restore(json.loads(json.dumps(timing.learned(), allow_nan=False)))
    return again


@pytest.fixture
def saved(tmp_path):
    before = Traffic(straight_site())
    show(before.timings["J1"], PLAN, range(300))
    save_memory(tmp_path / "memory.json", before)
    return tmp_path / "memory.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_plan_is_used_from_the_first_report_after_a_restart(saved, encoding):
    saved.write_text(json.dumps(json.loads(saved.read_text()), indent=1), encoding, newline="\r\n")
    after = Traffic(straight_site())
    assert load_memory(saved, after)
    assert promised(show(after.timings["J1"], PLAN, [345]))[0].start == T0 + 370


def test_a_plan_from_long_ago_must_prove_itself():
    timing = new_timing()
    show(timing, PLAN, range(300))
    same, moved = restarted(timing), restarted(timing)
    assert not promised(show(same, PLAN, range(7200, 7204)))
    assert promised(show(same, PLAN, range(7204, 7215)))
    later = [fixed(60, (14, 39)), fixed(60, (44, 69))]
    assert not any(promised(show(moved, later, [time])) for time in range(7200, 7260))


def test_an_actuated_signals_history_and_record_survive():
    timing, signals = new_timing(), actuated(1, 700)
    show(timing, signals, range(600))
    again = restarted(timing)
    assert again.learned() == timing.learned()
    assert any(promised(show(again, signals, [time])) for time in range(610, 670))


def test_an_estimate_from_vehicles_survives_and_names_no_vehicle():
    timing = new_timing()
    watch(timing, traffic(PLAN, 0, 900), range(900))
    assert "car" not in json.dumps(timing.learned())
    assert promised(watch(restarted(timing), {}, [930])) == promised(timing.forecast(1)) != []
    assert not promised(watch(restarted(timing), {}, [90_000]))


DEEP = b'{"a":' * 45_000 + b"1" + b"}" * 45_000  # With an 8 MB stack, Python reads this but cannot write it.
DAMAGE = {
    "empty": lambda data: b"",
    "cut off": lambda data: data[: len(data) // 2],
    "binary": lambda data: b"\xff\x00\x80" * 50,
    "a list": lambda data: b"[]",
    "deep": lambda data: b"[" * 100_000,
    "too deep to check": lambda data: data.replace(b'"learned":{', b'"learned":{"a":%s,' % DEEP),
    "one digit": lambda data: data.replace(b'"cycle":60', b'"cycle":61'),
    "newer": lambda data: data.replace(b'"version":1', b'"version":2'),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_set_aside_with_a_warning(saved, caplog, damage):
    damaged = DAMAGE[damage](saved.read_bytes())
    after = Traffic(straight_site())
    for name in ("memory.json.damaged", "memory.json.damaged-2"):
        saved.write_bytes(damaged)
        assert not load_memory(saved, after)
        assert saved.with_name(name).read_bytes() == damaged and not saved.exists()
        assert name in caplog.records[-1].getMessage() and caplog.records[-1].levelname == "WARNING"
    assert after.learned() == Traffic(straight_site()).learned()


def test_nothing_is_half_restored(saved):
    class Faulty(Traffic):
        def learned(self):
            return json.loads(saved.read_text())["learned"] | {"queues": None}

    save_memory(saved, Faulty(straight_site()))
    after = Traffic(straight_site())
    assert not load_memory(saved, after)
    assert after.learned() == Traffic(straight_site()).learned()


def test_nothing_is_half_restored_when_a_part_is_nested_too_deep(saved):
    class Overflowing(Traffic):
        def restore(self, learned):
            super().restore(learned)
            if learned != fresh:
                raise RecursionError

    after = Overflowing(straight_site())
    fresh = after.learned()
    assert not load_memory(saved, after)
    assert after.learned() == fresh


def test_another_sites_memory_is_not_used(saved, caplog):
    assert not load_memory(saved, Traffic(straight_site(lanes=2)))
    assert "other stop lines" in caplog.text


def test_a_missing_file_is_no_error_and_a_site_file_or_folder_is_left_alone(tmp_path):
    after, site = Traffic(straight_site()), tmp_path / "site.json"
    assert not load_memory(tmp_path / "none.json", after)
    site.write_text(after.site.model_dump_json())
    for path in (site, tmp_path):
        with pytest.raises(InputError, match="name"):
            load_memory(path, after)
        assert path.exists()


def test_a_failed_save_leaves_the_old_file(saved, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    old = saved.read_bytes()
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(InputError, match="No space"):
        save_memory(saved, Traffic(straight_site()))
    assert saved.read_bytes() == old and list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("colours", "plan", "cycle"), 0),
        (("colours", "plan", "anchor"), float("nan")),
        (("colours", "switches", 0, 2), "G"),
        (("colours", "groups"), [1, 7]),
        (("vehicles", "crossings"), [[[9], [T0]]]),
    ],
)
def test_values_that_cannot_be_are_refused(path, value):
    timing = new_timing()
    show(timing, PLAN, range(200))
    good = timing.learned()
    part = bad = copy.deepcopy(good)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    with pytest.raises(ValueError):
        timing.restore(bad)
    assert timing.learned() == good

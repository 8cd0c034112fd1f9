"""A controller's event log, as it is exported and as spreadsheets save it."""

import gzip
from datetime import datetime, timedelta

import pytest
from typer.testing import CliRunner

from rsu_service.cli import app
from tests.support.engine import straight_site
from v2x_messages import InputError
from v2x_messages.site import save_site
from v2x_messages.standards.signals import event_log
from v2x_messages.standards.signals.event_log import is_event_log, read_event_log

START = datetime(2026, 4, 5, 23, 50)  # The log runs past midnight, on a date that reads both ways.
# A 60 s plan for phases 1 and 2, and a detector's event.
CYCLE = [(0.5, 1, 1), (25, 8, 1), (28, 10, 1), (29, 82, 7), (30, 1, 2), (55, 8, 2), (58, 10, 2)]
EVENTS = [(START + timedelta(seconds=60 * n + at), *rest) for n in range(15) for at, *rest in CYCLE]


def text(stamp=lambda time: f"{time:%Y-%m-%d %H:%M:%S.%f}"[:-3], between=",", device="7", events=EVENTS):
    rows = [(stamp(time), device, str(code), str(phase)) for time, code, phase in events]
    return "".join(
        between.join(row) + "\n" for row in [("TimeStamp", "DeviceId", "EventId", "Parameter"), *rows]
    )


def tenths(time):
    return f"{time:%S.%f}"[:4]


def saved(folder, content, name="log.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


FORMS = {
    "clean": text(),
    "gzip": gzip.compress(text().encode()),
    "utf-16, tabs": text(between="\t").replace("\n", "\r\n").encode("utf-16"),
    "a title in a code page": f"Café Road,,,\n,,,\n{text()},,,\n".encode("cp1252"),
    "german": "\ufeffsep=;\n"
    + text(lambda time: f"{time:%d.%m.%Y %H:%M}:" + tenths(time).replace(".", ","), ";"),
    "american": text(
        lambda time: f"{time.month}/{time.day}/{time.year} {time:%I:%M}:{tenths(time)} {time:%p}"
    ),
    "british": text(lambda time: f"{time:%d/%m/%y %H:%M}:{tenths(time)}"),
    "with a zone": text(lambda time: f"{time.isoformat()}-05:00"),
    "minutes only, as Excel saves tenths": text(lambda time: f"{time:%M}:{tenths(time)}"),
    "day numbers": text(lambda time: f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.9f}"),
    "sorted by phase": text(events=sorted(EVENTS, key=lambda event: event[2])),
    "other names": text().replace("DeviceId,EventId,Parameter", '"Signal ID",EventCode, event_param'),
    "exponents and a total": text().replace(",8,2", ",8E+00,2.0") + "Total,,,105\n",
    "two files joined": text(events=EVENTS[:20]) + text(events=EVENTS[20:]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_switches(form, tmp_path):
    path = saved(tmp_path, FORMS[form], "export")
    assert is_event_log(path)
    (log,) = read_event_log(path)
    colours = {1: "green", 8: "yellow", 10: "red"}
    expected = [((time - START).total_seconds(), n, colours[code]) for time, code, n in EVENTS if code < 80]
    began = log.switches[0].time - 0.5
    assert (log.device, [(time - began, *rest) for time, *rest in log.switches]) == ("7", expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text(lambda time: f"{time:%m/%d/%Y %H:%M}"), "line 2: .* has no seconds"),
        (text(lambda time: f"{time:%Y-13-%d %H:%M:%S}"), "line 2: .* date"),
        (text().replace(",8,2", ",yellow,2"), "line 7: the EventId 'yellow'"),
        (text().replace(",8,2", ",8,900"), "line 7: phase 900"),
        (text().replace("Parameter", "Notes"), "needs the columns"),
        (text(events=[]), "no switch of colour"),
        (text() + "x" * 20_000, "too long"),
        (gzip.compress(text().encode())[:-30], "cut off"),
        (b"PK\x03\x04", "save the log as CSV"),
    ],
    ids=lambda value: value if len(value) < 40 and isinstance(value, str) else "",
)
def test_a_bad_log_is_refused_with_its_cause(content, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read_event_log(saved(tmp_path, content))


def test_a_log_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(event_log, "MOST_SWITCHES", 50)
    with pytest.raises(InputError, match="over 50 switches"):
        read_event_log(saved(tmp_path, text()))


def test_a_gap_of_years_is_skipped(tmp_path):
    later = [(time + timedelta(days=900), *rest) for time, *rest in EVENTS[:7]]
    (log,) = read_event_log(saved(tmp_path, text(events=EVENTS[:7] + later)))
    reports = list(log.reports())
    assert (len(reports), log.seconds) == (116, 115)
    assert [group.events[0].state for group in reports[0].groups] == ["green", "red"]


def replay(*arguments):
    return CliRunner().invoke(app, ["replay", *map(str, arguments)], catch_exceptions=False).stdout


def test_replay_finds_a_fixed_plan_predictable(tmp_path):
    lines = replay(saved(tmp_path, text())).splitlines()
    assert lines[0].startswith("Controller 7:")
    for phase, line in zip(("1", "2", "All"), lines[2:5], strict=True):
        cells = line.split()
        assert (cells[0], cells[2], cells[-4], cells[-2:]) == (phase, "0.0", "100%", ["100%", "predictable"])


def test_with_a_site_only_its_controllers_and_groups_are_scored(tmp_path):
    save_site(straight_site(lanes=2), tmp_path / "site.json")
    output = replay(saved(tmp_path, text() + text(device="J1")), "--site", tmp_path / "site.json")
    assert "Controller J1" in output and "Controller 7" not in output
    assert "no phase for these signal groups of the site: 3" in output
    with pytest.raises(InputError, match=r"DeviceId \(7, 8\)"):
        replay(saved(tmp_path, text() + text(device="8")), "--site", tmp_path / "site.json")


def test_anything_else_needs_a_site(tmp_path):
    with pytest.raises(InputError, match="give --site"):
        replay(saved(tmp_path, "{}\n", "run.jsonl"))

"""Which side streets count as junctions, as traffic shows how busy they are."""

import json
import math

import pytest

from state_estimation.memory import load_memory, save_memory
from state_estimation.traffic import Traffic
from state_estimation.viewing import SceneBuilder
from tests.support.engine import T0, car, lane, signal_at
from v2x_messages import Site

# Each is a list of (metres before the line, metres to the left, heading), one for each second.
LAST = [(metres, 0, 90) for metres in range(145, -20, -10)]
MIDDLE = [(metres, 0, 90) for metres in range(295, 150, -10)]
FAR = [(metres, 0, 90) for metres in range(345, 300, -10)]
THROUGH = FAR + MIDDLE + LAST
JOINING = [(150, metres, 0) for metres in range(-45, 0, 10)] + LAST
LEAVING = FAR + [(300, metres, 180) for metres in range(-5, -50, -10)]
ONCOMING = [(metres, 8, 270) for metres in range(155, 290, 10)]


def street(side_length=80):
    """One side street leaves 300 m out. Another joins 150 m out, where drivers may also turn round."""
    lanes = [
        lane("far", (-500, 0), (-300, 0), next=["middle", "leaving"]),
        lane("leaving", (-300, 0), (-300, -80)),
        lane("middle", (-300, 0), (-150, 0), next=["last", "back"]),
        lane("back", (-150, 8), (-300, 8)),
        lane("joining", (-150, -side_length), (-150, 0), next=["last"]),
        lane("last", (-150, 0), (0, 0), next=["out"]),
        lane("out", (0, 0), (100, 0)),
    ]
    return Traffic(
        Site(area="test", intersections=[signal_at("J1", 0, ("last", "straight", 1))], lanes=lanes)
    )


def drive(traffic, ways):
    for way in ways:
        start = max(traffic.now - T0, 0) + 20
        for at, (metres, beside, heading) in enumerate(way, int(start)):
            traffic.update([car(metres, 10, at, f"car{start}", beside, heading)], T0 + at)
    return traffic


def junction(traffic):
    return SceneBuilder(traffic).scene().intersections["J1"][0].junction


@pytest.mark.parametrize(
    ("ways", "metres"),
    [
        ([], 150),
        ([THROUGH] * 9, 150),
        ([THROUGH] * 11, math.inf),
        ([THROUGH] * 21 + [JOINING, LEAVING], math.inf),
        ([THROUGH, THROUGH, THROUGH, JOINING] * 4, 150),
        ([THROUGH, THROUGH, THROUGH, LEAVING] * 4, 300),
        ([THROUGH, ONCOMING] * 11, math.inf),
        ([THROUGH] * 11 + [JOINING], 150),
    ],
    ids=["new", "too few", "unused", "quiet", "many join", "many leave", "oncoming", "gets busy"],
)
def test_a_side_street_counts_until_it_proves_quiet(ways, metres):
    assert junction(drive(street(), ways)) == pytest.approx(metres, abs=0.5)


def test_a_road_that_vehicles_could_pass_unseen_never_proves_quiet():
    assert junction(drive(street(side_length=5), [THROUGH] * 11)) == pytest.approx(150, abs=0.5)


def test_a_long_quiet_past_fades():
    traffic = street()
    junctions = traffic.placer.junctions
    for number in range(5100):
        junctions.on_entered("last")
        junctions.on_entered("middle" if number < 5000 or number % 2 else "joining")
        junctions.on_crossed("J1_in")
    assert junction(traffic) == pytest.approx(150, abs=0.5)


def test_the_counts_survive_a_restart(tmp_path):
    save_memory(tmp_path / "state.json", drive(street(), [THROUGH] * 11))
    assert load_memory(tmp_path / "state.json", restarted := street())
    assert junction(restarted) == math.inf


@pytest.mark.parametrize("counts", ['{"": NaN}', '{"": Infinity}', '{"last": "many"}', "[1]"])
def test_damaged_counts_set_the_file_aside(tmp_path, counts):
    damaged = street()
    learned = damaged.learned() | {"junctions": {"J1_in": json.loads(counts)}}
    damaged.learned = lambda: learned
    save_memory(tmp_path / "state.json", damaged)
    assert not load_memory(tmp_path / "state.json", restarted := street())
    assert junction(restarted) == pytest.approx(150, abs=0.5)

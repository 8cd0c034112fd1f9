import pytest
from typer.testing import CliRunner

from policies import Advisor
from rsu_service.cli import app
from rsu_service.splitting import split_site
from tests.support.engine import car, lane, signal_at, spat, step
from tests.support.service import PLAN
from v2x_messages import InputError, Site, load_site
from v2x_messages.site import save_site

ROW = Site(
    area="row",
    intersections=[signal_at(f"J{n}", 300 * n, (f"to{n}", "straight", 1)) for n in (3, 0, 4, 1, 2)],
    lanes=[lane(f"to{n}", (300 * n - 300, 0), (300 * n, 0), next=[f"to{n + 1}"] * (n < 5)) for n in range(6)],
)


def test_neighbours_stay_together():
    parts = split_site(ROW, 2)
    assert [sorted(node.id for node in part.intersections) for part in parts] == [
        ["J0", "J1"],
        ["J2", "J3"],
        ["J4"],
    ]
    assert len(parts[2].lanes) < len(ROW.lanes)


@pytest.mark.parametrize("x", [-200, 100, 290, 310, 1100])
def test_exactly_one_part_gives_the_advice_of_the_whole(x):
    def advice(site):
        signals = [spat(*PLAN, intersection=node.id) for node in site.intersections]
        return step(Advisor(site), 0, *signals, car(-x))

    assert [advisory for part in split_site(ROW, 1) for advisory in advice(part)] == advice(ROW) != []


def test_the_command_writes_site_files_into_an_empty_folder_only(tmp_path):
    save_site(ROW, tmp_path / "row.json")
    arguments = ["split", str(tmp_path / "row.json"), "-o", str(tmp_path / "parts"), "--size", "3"]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    assert [load_site(path).area for path in sorted((tmp_path / "parts").iterdir())] == ["row-1", "row-2"]
    assert isinstance(CliRunner().invoke(app, arguments).exception, InputError)

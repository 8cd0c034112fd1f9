import json
from pathlib import Path

import pytest

from tests.support.engine import advise, car, green_between, spat, straight_site
from v2x_messages import InputError, load_site
from v2x_messages.files import write_atomically
from v2x_messages.site import save_site

VERSION_1 = Path(__file__).with_name("site-v1.json")


def test_a_version_1_file_opens_whole(tmp_path):
    site = load_site(VERSION_1)
    assert advise(car(300), spat(*green_between(30, 60)), site=site).action == "slow"
    save_site(site, tmp_path / "again.json")
    assert load_site(tmp_path / "again.json") == site == straight_site(lanes=2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(tmp_path, encoding):
    path = tmp_path / "site.json"
    path.write_bytes(("\n" + VERSION_1.read_text()).replace("\n", "\r\n\r\n").encode(encoding))
    assert load_site(path) == load_site(VERSION_1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda site: site.update(version=2), "upgrade rsu-advisory"),
        (lambda site: site.pop("format"), "not a site file"),
        (lambda site: site.update(min_sped=5), "min_sped"),
        (lambda site: site["lanes"][0].update(speed_limit=0), "lanes.0.speed_limit"),
        (lambda site: site["lanes"][0].update(next=["nowhere"]), "'nowhere'"),
        (lambda site: site["lanes"].append(site["lanes"][0]), "'in_0' is used 2 times"),
    ],
)
def test_a_faulty_site_is_refused_with_the_cause(tmp_path, change, cause):
    content = json.loads(VERSION_1.read_text())
    change(content)
    (tmp_path / "site.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=cause):
        load_site(tmp_path / "site.json")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not JSON"),
        (b"<net/>", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b'{\n"a": "\xe9"}', "line 2"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "site.json").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        load_site(tmp_path / "site.json")


def test_a_failed_write_names_the_file_and_leaves_nothing_behind(tmp_path):
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match=r"cannot write .*folder"):
        write_atomically(tmp_path / "folder", "text")
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]

"""The demo from a real install. Dependencies are borrowed from this environment, to keep it cheap."""

import importlib.util
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from benchmarks.speed.processes import clean_environment

CHECKOUT = Path(__file__).parents[2]
BUILD = ["--no-build-isolation"] if importlib.util.find_spec("hatchling") else []
pytestmark = pytest.mark.slow


def output_of(*command, cwd):
    environment = clean_environment(PYTHONPATH="")
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_outside_the_checkout(tmp_path, source):
    pip = (sys.executable, "-m", "pip", "--disable-pip-version-check")
    if source == "wheel":
        output_of(*pip, "wheel", "--no-deps", *BUILD, "-w", tmp_path, CHECKOUT, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
    elif (CHECKOUT / ".git").exists():
        package = f"git+{CHECKOUT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    venv.create(tmp_path / "env", symlinks=True)
    python = tmp_path / "env/bin/python"
    # A folder named in a .pth file is searched, but its own .pth files, and so the editable install, are not.
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install = ("install", "--no-deps", *BUILD, "--ignore-installed", package)
    output_of(*pip, "--python", python, *install, cwd=tmp_path)
    where = output_of(python, "-c", "import policies; print(policies.__file__)", cwd=tmp_path)
    assert where.startswith(str(packages))
    assert "Stops" in output_of(tmp_path / "env/bin/rsu-sim", "demo", "road", "--end", 120, cwd=tmp_path)
    for shipped in (
        [*CHECKOUT.glob("sim_bridge/**/*.css"), *CHECKOUT.glob("policies/models/*.onnx")]
        if source == "wheel"
        else ()
    ):
        assert (packages / shipped.relative_to(CHECKOUT)).is_file()

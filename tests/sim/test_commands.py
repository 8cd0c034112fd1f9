import csv
import os
import re
import signal
import subprocess
import sys

import pytest

from benchmarks.speed.processes import Process, free_port, http_client, rsu_serve, wait_ready, wait_until
from sim_bridge.requirements import missing_library
from sim_bridge.scenarios import load_scenario
from sim_bridge.world.sumo_process import binary, run_tool
from tests.support.sim import RSU_SIM, listing, rsu_sim, write_config
from v2x_messages import load_site
from v2x_messages.site import save_site


def change_in_stops(output):
    return float(re.search(r"Stops .* (\S+)%", output)[1].replace("−", "-"))


def processes_naming(folder):
    rows = subprocess.run(["ps", "-A", "-ww", "-o", "args="], capture_output=True, text=True).stdout
    return [row for row in rows.splitlines() if str(folder) in row]


def test_a_site_from_a_scenario_is_that_of_its_network_with_the_loops(tmp_path):
    scenario = load_scenario("corridor")
    assert "loops 12" in rsu_sim("site", "corridor", "-o", tmp_path / "a.json").stdout
    assert load_site(tmp_path / "a.json") == scenario.site
    rsu_sim("site", scenario.net_file, "-o", tmp_path / "b.json", "--area", "x", "--origin", "-33.9,151.2")
    moved = load_site(tmp_path / "b.json")
    assert (moved.area, moved.detectors, len(moved.intersections)) == ("x", [], 6)
    assert moved.intersections[0].lat == pytest.approx(-33.9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("evaluate nowhere.sumocfg -o out", "nowhere.sumocfg is neither a file nor"),
        ("evaluate town.sumocfg -o out", "has no traffic lights"),
        ("evaluate road -o out --connected 25", "shares from 0 to 1"),
        ("evaluate road -o out --policy fast", "policy 'fast'"),
        ("demo --loss 2", "--loss: .* 1"),
        ("site road -o s.json --origin north", "not LAT,LON"),
    ],
)
def test_bad_input_gives_one_line(tmp_path, arguments, cause):
    sources = ["-s", str(load_scenario("road").net_file), "--tls.unset", "J1"]
    run_tool("netconvert", *sources, "-o", str(tmp_path / "plain.net.xml"))
    write_config(tmp_path, "", network=tmp_path / "plain.net.xml")
    done = rsu_sim(*arguments.split(), cwd=tmp_path)
    assert done.returncode == 2
    assert re.fullmatch(f"error: .*{cause}.*\n", done.stderr)


def test_what_is_not_installed_is_named_with_its_command():
    program = "import sys; sys.modules['libsumo'] = None; from sim_bridge.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", program, "demo"], capture_output=True, text=True)
    assert re.fullmatch(r"error: .*pip install.*\[sim\].*\n", done.stderr)
    assert "apt-get install" in missing_library("libGL.so.1: cannot open shared object file: No such file")


@pytest.mark.slow
def test_the_demo_compares_and_draws(tmp_path):
    done = rsu_sim("demo", "--end", 200, cwd=tmp_path, RSU_BROKER="mqtt://127.0.0.1:1")
    assert done.returncode == 0, done.stderr
    assert change_in_stops(done.stdout) < -30
    assert all(word in done.stdout for word in ("Waiting", "Fuel", "Travel time", "HBEFA4"))
    assert (tmp_path / "out/demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_live_demo_serves_advice_and_leaves_nothing_however_it_ends(tmp_path, ending):
    command = [*RSU_SIM, "demo", "road", "--live", "--conditions", "street", "--no-own-rates"]
    with Process(command, {"TMPDIR": str(tmp_path)}, start_new_session=True) as demo:
        with http_client(demo.expect(r"Dashboard: (\S+)\n")[1]) as http:
            wait_until(lambda: http.get("/v1/advisories").json(), "advice")
        assert processes_naming(tmp_path)
        os.killpg(demo.pid, ending)
        assert demo.wait(60) == (0 if ending == signal.SIGINT else -ending)
        assert "street conditions with own_rates=false" in demo.output
        assert "Traceback" not in demo.output
    wait_until(lambda: not processes_naming(tmp_path), "the service and the broker to end")
    left = "rsu-*" if ending == signal.SIGINT else "rsu-[bd]*"  # A killed SUMO cannot clear its own folder.
    wait_until(lambda: not list(tmp_path.glob(left)), "their folders to be cleared")


@pytest.mark.slow
def test_play_finds_the_area_and_drives_a_sumo_elsewhere(tmp_path):
    scenario, port = load_scenario("road"), free_port()
    save_site(scenario.site.model_copy(update={"area": "renamed"}), tmp_path / "site.json")
    with rsu_serve(tmp_path / "site.json", "--clock", "ticks") as service:
        wait_ready(service.http)
        play = ("play", "road", "--broker", service.broker, "--end", 60)
        assert "choose with --area from renamed" in rsu_sim(*play, "--area", "other", "--wait", 3).stderr
        assert re.search(r"area renamed in lockstep(.|\n)*Advisories", rsu_sim(*play).stdout)
        with Process([binary("sumo"), "-c", scenario.config, "--remote-port", port]) as sumo:
            done = rsu_sim(*play, "--drain", 0, "--remote", f"127.0.0.1:{port}")
            assert (done.returncode, sumo.wait(30)) == (0, 0), done.stderr
        assert service.http.get("/v1/advisories").json()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "cuts_stops"), [("bologna-acosta/run.sumocfg", True), ("wildau/flow1_Spaet.sumocfg", False)]
)
def test_real_networks_run_with_nothing_written_beside_them(tmp_path, public_data, config, cuts_stops):
    before, config = listing(public_data / "sumo"), public_data / "sumo" / config
    done = rsu_sim("demo", config, "--end", 100, "--drain", 150, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert change_in_stops(done.stdout) < (-5 if cuts_stops else 50)
    quick = ("--end", 30, "--drain", 30, "--seeds", 1, "--connected", 0.5, "--no-peers")
    done = rsu_sim("evaluate", config, *quick, "-o", tmp_path)
    assert done.returncode == 0, done.stderr
    assert [row["policy"] for row in csv.DictReader((tmp_path / "results.csv").read_text().splitlines())] == [
        "none",
        "glide",
    ]
    assert "Verdict for each intersection" in (tmp_path / "report.html").read_text()
    assert listing(public_data / "sumo") == before

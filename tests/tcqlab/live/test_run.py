"""`tcqlab run`: a real uvicorn and real handset processes."""

import json
import os
import pty
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import httpx
import numpy as np
import psutil
import pytest
from live import assert_gone, command, handset, started, station, wait_for

import tcqlab

SMALL = ("--antennas", 16, "--users", 2, "--json")
ENDLESS = (*SMALL, "--intervals", 1_000_000, "--warmup", 0, "--interval-ms", 20)
A_THREAD = "import threading; threading.Thread(target=threading.Event().wait, daemon=True).start()"


def running(run):
    """Its child processes, once REST shows a rate for both users."""
    url = f"{run.address()}/v1/users"
    wait_for(lambda: sum(bool(u["rate"]) for u in httpx.get(url, trust_env=False).json()) == 2)
    return psutil.Process(run.pid).children()


@pytest.fixture(params=["forked", "spawned"])
def first(request):
    """Python to run before the command. With a second thread, it starts fresh processes."""
    return A_THREAD if request.param == "spawned" else ""


def test_lockstep_equals_the_simulator(tmp_path, first):
    flags = "--clock lockstep --seed 7 --intervals 100 --users 3 --processes 2 --loss 0.1 --delay 1"
    with command("run", *flags.split(), "--json", "--out=-.json", cwd=tmp_path, first=first) as run:
        run.address()
        children = psutil.Process(run.pid).children()
        is_fork = [child.name().startswith("tcqlab ") for child in children]
        live = run.summary()
    offline = tcqlab.simulate(live["scenario"])
    assert live["sum_rate"] == pytest.approx(offline.sum_rate, abs=1e-5)
    if sys.platform == "linux":
        assert is_fork[0] == (not first)
    series = json.loads((tmp_path / "-.json").read_text())["series"]
    assert series["sum_rate"] == pytest.approx(offline.series["sum_rate"], abs=1e-5)
    assert len(children) == 3
    assert_gone(children)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_a_run_that_is_stopped(stop, first):
    with command("run", *ENDLESS, "--processes", 2, first=first) as run:
        children = running(run)
        run.send_signal(stop)
        output = run.communicate(timeout=60)[0]
        assert_gone(children)
        if stop != signal.SIGKILL:
            assert (run.returncode, "Traceback" in run.log()) == (130, False)
            assert json.loads(output)["sum_rate"] > 0


@pytest.mark.parametrize(("victim", "cause"), [("bs", "the station was"), ("ue", "every handset")])
def test_a_run_fails_cleanly_when_a_side_is_killed(victim, cause, first):
    with command("run", *ENDLESS, "--processes", 1, first=first) as run:
        children = running(run)
        started(victim, by=run.pid)[0].kill()
        assert (run.wait(60), cause in run.log()) == (1, True), run.log()
        assert_gone(children)


def test_a_port_in_use_is_a_users_mistake_and_leaves_no_recording(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with command("run", *SMALL, "--port", port, "--record", tmp_path / "run.db") as run:
            assert (run.wait(120), f"port: {port} is in use" in run.log()) == (2, True), run.log()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--score-every=0"], "should be 1 to"),
        (["--score-every=2", "--clock=lockstep"], "scores every interval"),
        (["--score-every=150", "--intervals=200"], "only 100 intervals follow the warm-up"),
    ],
)
def test_a_step_of_scoring_that_cannot_be_kept_is_refused(flags, cause):
    with command("run", *SMALL, *flags) as run:
        assert (run.wait(120), cause in run.log()) == (2, True), run.log()


def test_a_terminal_shows_the_table_and_an_impossible_interval_is_called_out():
    flags = "--users 2 --processes 1 --interval-ms 0.02 --intervals 3000 --speed-kmh 100"
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
    arguments = [sys.executable, "-m", "tcqlab", "run", *flags.split()]
    with subprocess.Popen(arguments, stdout=theirs, stderr=theirs, env=environment) as run:
        os.close(theirs)
        screen = ""
        with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while output := terminal.read(4096):
                screen += output.decode(errors="replace")
    assert run.returncode == 0, screen
    for text in ("SINR dB", "diff-tcq", "did not keep up", "on_time_fraction"):
        assert text in screen


def test_in_lockstep_a_slow_handset_is_waited_for_and_a_killed_one_is_counted():
    flags = (*ENDLESS, "--clock=lockstep", "--expiry-s=0.2")
    with command("run", *flags) as run:
        running(run)
        slow = started("ue", by=run.pid)[0]

        def expired():
            return httpx.get(f"{run.address()}/v1/summary", trust_env=False).json()["users_expired"]

        slow.suspend()
        time.sleep(1.5)
        assert expired() == 0
        slow.kill()
        wait_for(expired)
        run.send_signal(signal.SIGHUP)
        assert json.loads(run.communicate(timeout=60)[0])["users_expired"] == 1
        assert "1 user(s) expired" in run.log()


def test_the_token_reaches_every_process_and_no_other_variable_does(first):
    variables = {"TCQLAB_TOKEN": "sesame", "TCQLAB_SPEED_KMH": "30"}
    with command("run", *ENDLESS, "--epsilon=0.9", env=variables, first=first) as run:
        running(run)
        with httpx.Client(base_url=run.address(), trust_env=False) as client:
            assert client.post("/v1/users", json={}).status_code == 401
            assert client.get("/v1/cell").json()["scenario"]["speed_kmh"] is None


AS_ON_WINDOWS = """
import os, signal
os.listdir = lambda path=".", listdir=os.listdir: [] if "/proc/" in str(path) else listdir(path)
kill = os.kill
os.kill = lambda process, number: kill(process, signal.SIGKILL)
"""


def test_a_run_ends_well_where_every_signal_between_processes_kills(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(AS_ON_WINDOWS)
    with command("run", *SMALL, "--clock=lockstep", "--intervals=40", path=[tmp_path]) as run:
        assert run.summary()["sum_rate"] > 0


def test_a_handset_that_expects_another_band_is_refused(tmp_path):
    np.save(tmp_path / "h.npy", np.ones((4, 1, 3, 8), complex))
    trace = ("--trace", tmp_path / "h.npy", "--axes=time,user,subcarrier,antenna")
    with station("--channel=umi", "--antennas=8", "--subcarriers=2") as bs:
        for flags, cause in [
            (["--subbands=1"], "subbands: this handset was given 1, but the cell has 2"),
            (trace, "it has 3 subcarriers and the cell 2"),
        ]:
            with handset(bs.url, *flags) as ue:
                assert (ue.wait(120), cause in ue.log()) == (2, True), ue.log()

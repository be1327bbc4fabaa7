"""`tcqlab.live_cell`: what a user's own tests can rely on."""

import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psutil
import pytest
from live import assert_gone, has_ended, started

import tcqlab
from tcqlab.live import child

SMALL = {"antennas": 16, "users": 2, "clock": "lockstep", "intervals": 60}
LONG = SMALL | {"clock": "realtime", "interval_ms": 20, "intervals": 1_000_000}


def processes():
    return [*started("run"), *started("bs"), *started("ue")]


def test_the_station_answers_from_the_start_of_the_block_to_its_end(monkeypatch):
    monkeypatch.setenv("TCQLAB_TOKEN", "not for the API")
    monkeypatch.setenv("TCQLAB_SNR_DB", "-30")
    monkeypatch.setenv("HTTP_PROXY", "not an address")
    with tcqlab.live_cell(tcqlab.Scenario(**SMALL)) as live:
        assert len(live.client.get("/v1/users").json()) == 2
        summary = live.wait()
        assert live.wait() == summary
        served = httpx.get(f"{live.url}/v1/summary", trust_env=False).json()
        assert live.client.post("/v1/users", json={}).status_code == 410
    assert served["sum_rate"] == summary.sum_rate > 0
    assert summary.scenario["snr_db"] == tcqlab.Scenario().snr_db
    with pytest.raises(tcqlab.RunError, match="inside its `with` block"):
        live.wait()


def test_an_exception_in_the_block_passes_through_and_leaves_no_process():
    def fail():
        with tcqlab.live_cell(LONG):
            raise KeyError(processes())

    with pytest.raises(KeyError) as raised:
        fail()
    (running,) = raised.value.args
    assert len(running) == 4
    assert all(map(has_ended, running))


HOLDS_A_CELL = f"""
import time, tcqlab
with tcqlab.live_cell({LONG}) as live:
    print(live.url, flush=True)
    time.sleep(600)
"""


def test_no_process_outlives_a_program_that_is_killed():
    with subprocess.Popen([sys.executable, "-c", HOLDS_A_CELL], stdout=subprocess.PIPE) as program:
        try:
            assert program.stdout.readline().startswith(b"http://127.0.0.1:")
            running = psutil.Process(program.pid).children(recursive=True)
        finally:
            program.kill()
    assert len(running) == 4
    assert_gone(running)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_cell_stops_though_a_fork_of_the_program_holds_its_pipes(monkeypatch):
    # Its launcher would be killed after this long, which the block would raise.
    monkeypatch.setattr(child, "STOP_S", 30)
    fork = multiprocessing.get_context("fork").Process(target=time.sleep, args=[600])
    try:
        with tcqlab.live_cell(LONG):
            running = processes()
            fork.start()
    finally:
        fork.kill()
        fork.join()
    assert all(map(has_ended, running))


def test_threads_run_cells_side_by_side():
    def rate(seed):
        with tcqlab.live_cell(SMALL | {"seed": seed}) as live:
            return live.wait().sum_rate

    with ThreadPoolExecutor() as threads:
        rates = list(threads.map(rate, [1, 2]))
    offline = [tcqlab.simulate(SMALL | {"seed": seed, "drops": 1}).sum_rate for seed in (1, 2)]
    assert rates == pytest.approx(offline, abs=1e-5)


def test_a_wait_can_time_out_and_the_cell_goes_on():
    with tcqlab.live_cell(LONG) as live:
        with pytest.raises(tcqlab.RunError, match=r"timeout: after 0\.2 s"):
            live.wait(timeout=0.2)
        assert live.client.get("/v1/clock").json()["state"] == "running"


def test_an_endless_cell_is_not_waited_for():
    with tcqlab.live_cell(LONG | {"intervals": None}) as live:
        assert live.client.get("/v1/cell").json()["scenario"]["intervals"] is None
        with pytest.raises(tcqlab.ScenarioError, match="endless"):
            live.wait()


@pytest.mark.parametrize(
    ("victim", "cause"),
    [("bs", "the station was stopped"), ("ue", "every handset"), ("run", "launcher was stopped")],
)
def test_a_killed_process_is_named_once_by_wait(victim, cause):
    with tcqlab.live_cell(LONG, processes=1) as live:
        running = processes()
        started(victim)[0].kill()
        with pytest.raises(tcqlab.RunError, match=cause):
            live.wait()
    assert_gone(running)


def test_a_failure_that_nobody_waited_for_is_raised_as_the_block_ends():
    with pytest.raises(tcqlab.RunError, match="the station was stopped"), tcqlab.live_cell(LONG):
        started("bs")[0].kill()


@pytest.mark.parametrize(
    ("options", "arguments", "kind", "cause"),
    [
        ({"users": 0}, {}, tcqlab.ScenarioError, "^users: "),
        ({"trace": "missing.npy"}, {}, tcqlab.TraceError, "missing.npy"),
        (SMALL, {"processes": 0}, tcqlab.ScenarioError, "^processes: got 0"),
        (SMALL, {"record": __file__}, tcqlab.TcqlabError, "^record: "),
    ],
)
def test_a_mistake_is_raised_before_the_block(options, arguments, kind, cause):
    with pytest.raises(kind, match=cause), tcqlab.live_cell(options, **arguments):
        pytest.fail("the block ran")
    assert not processes()


def test_a_plug_in_on_this_programs_path_runs_in_fresh_processes(tmp_path):
    (installed := tmp_path / "sign_delta-1.0.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: sign-delta\nVersion: 1.0\n")
    (installed / "entry_points.txt").write_text("[tcqlab.codecs]\nsigns = sign_delta:SignDelta\n")
    program = f"""
import sys, psutil, tcqlab
sys.path += {[str(tmp_path), str(Path(__file__).parents[3] / "examples/sign_delta")]}
with tcqlab.live_cell({SMALL | {"scheme": "signs"}}, processes=1) as live:
    station = psutil.Process().children()[0].children()[0]
    print("bs" in station.cmdline(), live.wait().bits_per_report)
"""
    assert subprocess.check_output([sys.executable, "-B", "-c", program]) == b"True 32\n"

"""A first run, with nothing in Numba's cache."""

import os
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from live import assert_gone, command, started, wait_for

from tcqlab.simulation.workers import worker_count

pytestmark = pytest.mark.slow

CELL = ("--antennas=8", "--users=2", "--intervals=40", "--clock=lockstep", "--json")
# Forks inherit the listener. A kernel that only another kernel calls is left out.
LOG_COMPILATIONS = """
import os
os.environ.update(OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
from numba.core import event

class Log(event.Listener):
    depth = 0

    def on_start(self, _):
        self.depth += 1

    def on_end(self, compilation):
        self.depth -= 1
        kernel, types = compilation.data["dispatcher"], compilation.data["args"]
        if self.depth == 0 and tuple(types) in kernel.signatures:
            with open("compiled", "a") as file:
                print(os.getpid(), kernel.py_func.__qualname__, types, file=file)

event.register("numba:compile", Log())
"""

in_parallel = pytest.mark.skipif(
    sys.platform != "linux" or worker_count(None) < 2, reason="it needs fork and two cores"
)


@pytest.fixture(autouse=True)
def _empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))


@in_parallel
def test_each_kernel_is_compiled_once_by_two_processes_and_only_that_is_announced(tmp_path):
    logs = []
    for _ in range(2):
        with command("run", *CELL, first=LOG_COMPILATIONS, cwd=tmp_path) as run:
            assert run.summary()["sum_rate"] > 0
            logs.append(run.log())
    lines = [line.split(" ", 1) for line in (tmp_path / "compiled").read_text().splitlines()]
    assert set(Counter(kernel for _, kernel in lines).values()) == {1}
    assert len({process for process, _ in lines}) >= 2
    assert logs[0].startswith("Compiling kernels for this and later runs: ")
    assert "\r" not in logs[0]
    assert "Compiling" not in logs[1]


@in_parallel
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_no_compiler_outlives_the_run(stop):
    with command("run", *CELL, "--scheme=predictive-tcq") as run:
        compilers = wait_for(lambda: started("compile", by=run.pid))
        run.send_signal(stop)
        assert run.wait(60) == (130 if stop == signal.SIGINT else -stop)
        assert_gone(compilers)
        assert "Traceback" not in run.log()
    assert not list(advance_caches())


def advance_caches():
    """The files of the slowest kernel, which a compiler that went on would have written."""
    return Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*advance*.nbc")


@in_parallel
def test_a_program_that_is_killed_while_its_cell_compiles_leaves_no_process():
    code = "import tcqlab\nwith tcqlab.live_cell({'scheme': 'predictive-tcq'}): pass"
    with subprocess.Popen([sys.executable, "-c", code]) as program:
        try:
            running = wait_for(lambda: started("compile", by=program.pid))
            running += started("run", by=program.pid)
        finally:
            program.kill()
    assert_gone(running)
    assert not list(advance_caches())

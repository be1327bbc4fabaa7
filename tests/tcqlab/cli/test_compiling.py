"""What a command shows while kernels compile."""

import io
import sys
import time

import numba
import pytest

from common.numerics import jit  # noqa: F401 (it listens to Numba)
from common.numerics.compiling import Compiling, announce
from tcqlab.cli.compiling import compile_progress
from tcqlab.cli.console import progress_bar


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    return Terminal()


def test_a_terminal_has_one_line_that_is_cleared_and_none_for_compiled_code(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal)
    inner = numba.njit(lambda x: x + 1)

    @numba.njit
    def outer(x):
        return inner(x)

    with compile_progress():
        outer(1)
        shown = terminal.getvalue()
        outer(2)
    *updates, last = filter(None, shown.split("\r"))
    assert len(updates) >= 2
    assert all(update.startswith("Compiling kernels: outer (") for update in updates)
    assert (last.strip(), "\n" in shown, terminal.getvalue()) == ("", False, shown)


def test_a_progress_bar_carries_that_line(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal)
    with compile_progress(), progress_bar("Simulating"):
        announce(Compiling("search", will_be_cached=True))
    assert "later runs: search (0 s)" in terminal.getvalue()
    assert "\rCompiling" not in terminal.getvalue()


def test_a_log_has_a_line_every_ten_seconds(capsys, monkeypatch):
    with compile_progress():
        for second in range(25):
            monkeypatch.setattr(time, "monotonic", lambda second=second: 1000 + second)
            announce(Compiling(f"kernel_{second}", will_be_cached=True))
            announce(None)
    assert capsys.readouterr().err.splitlines() == [
        f"Compiling kernels for this and later runs: kernel_{second} ({second} s)"
        for second in (0, 10, 20)
    ]

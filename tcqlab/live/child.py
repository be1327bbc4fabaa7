"""A `tcqlab` command in another process, which never outlives the one that started it."""

import os
import runpy
import secrets
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any

from common.errors import RunError, TcqlabError
from tcqlab.live.forking import Fork

if TYPE_CHECKING:
    from common.scenario.scenario import Scenario

# A child stops at this line, or when its standard input closes, as it does however the parent
# ends. Closing alone would not do where a fork of the parent still holds the pipe.
STOP = "stop"
STOP_S = 60
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_ROLES = {"bs": "the station", "ue": "a handset", "run": "the cell's launcher"}
_ERROR = "tcqlab: error: "


class Child:
    """It has a process group of its own, so that Ctrl-C reaches only its parent.

    It is killed when `stack` closes. Of the TCQLAB_* variables it has only those in `variables`.
    """

    def __init__(
        self,
        stack: ExitStack,
        command: str,
        flags: Mapping[str, Any],
        variables: Mapping[str, str],
        fork: bool = False,
    ) -> None:
        self.role, self.label = _ROLES[command], secrets.token_hex(4)
        arguments = [command, *_spelled({**flags, "child": self.label})]
        inherited = {name: v for name, v in os.environ.items() if not name.startswith("TCQLAB_")}
        environment = {**inherited, **ONE_THREAD, **variables}
        self._log = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        (stdin, our_input), (our_output, stdout) = os.pipe(), os.pipe()
        self._input = stack.enter_context(open(our_input, "wb", buffering=0))  # noqa: SIM115
        self._output = stack.enter_context(open(our_output, "rb"))  # noqa: SIM115
        streams = (stdin, stdout, self._log.fileno())
        try:
            self.process = (_forked if fork else _spawned)(arguments, environment, streams)
        finally:
            os.close(stdin)
            os.close(stdout)
        stack.callback(self.process.wait)
        stack.callback(self.process.kill)

    def read_line(self) -> str:
        """Its next line of output. If it ends instead, raise the reason."""
        if line := self._output.readline().decode().strip():
            return line
        raise self.failure()

    def write_line(self, line: str) -> None:
        with suppress(OSError):
            self._input.write(line.encode() + b"\n")

    def ends_within(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while self.process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.025)
        return self.process.poll() is not None

    def stop(self) -> bytes:
        """The rest of its output, once it has had time to complete its files."""
        if not self._input.closed:
            self.write_line(STOP)
            self._input.close()
        limit = threading.Timer(STOP_S, self.process.kill)
        limit.daemon = True
        limit.start()
        try:
            output = self._output.read()
            self.process.wait()
            return output
        finally:
            limit.cancel()

    def failure(self) -> TcqlabError:
        """Why it ended: an error in its own words, or else its last output."""
        status = self.process.wait()
        self._log.seek(0)
        log = self._log.read().decode(errors="replace").strip()
        if status in (1, 2) and _ERROR in log:
            return (RunError if status == 1 else TcqlabError)(log.partition(_ERROR)[2])
        if status <= 0:
            return RunError(f"{self.role} was stopped" + f" by signal {-status}" * (status < 0))
        return RunError(f"{self.role} failed with status {status}:\n{log[-4000:]}")


def scenario_flags(scenario: "Scenario") -> dict[str, Any]:
    """The options that were set, and those for which a command has defaults of its own."""
    sizes = {"users": scenario.users, "intervals": scenario.intervals}
    return scenario.model_dump(exclude_unset=True) | sizes


def _spawned(
    arguments: list[str], environment: dict[str, str], streams: tuple[int, int, int]
) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        # -P keeps a common.py in the working folder from hiding ours.
        [sys.executable, "-P", "-m", "tcqlab", *arguments],
        stdin=streams[0],
        stdout=streams[1],
        stderr=streams[2],
        env=environment,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _forked(
    arguments: list[str], environment: dict[str, str], streams: tuple[int, int, int]
) -> Fork:
    def command() -> None:
        os.environ.clear()
        os.environ.update(environment)
        sys.argv[1:] = arguments
        runpy.run_module("tcqlab", run_name="__main__")

    return Fork(f"tcqlab {arguments[0]}", command, streams)


def _spelled(flags: Mapping[str, Any]) -> Iterable[str]:
    """With an equals sign, so that no value is taken for a flag."""
    for name, value in flags.items():
        flag = f"--{name.replace('_', '-')}"
        if value is not None and value is not False:
            yield flag if value is True else f"{flag}={value}"

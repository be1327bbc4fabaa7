"""A copy of this process, which starts with its libraries and kernels already loaded."""

import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn


def can_fork() -> bool:
    """Only on Linux, and with no other thread, whose locks the copy would find held for ever."""
    with suppress(OSError):
        return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1
    return False


class Fork:
    """Runs `job` in a session of its own, and is handled like a `subprocess.Popen`.

    Of this process's files it keeps only `streams`, as its standard input, output and error.
    `name` is what `ps -e` and `top` show.
    """

    def __init__(self, name: str, job: Callable[[], object], streams: tuple[int, int, int]) -> None:
        self.returncode: int | None = None
        # A collection in the copy would write to, and so duplicate, every page of objects.
        gc.freeze()
        stops = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, stops)
        try:
            self.pid = os.fork()
            if self.pid == 0:
                _run_and_exit(lambda: _leave_parent(name, streams, stops), job)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self) -> int:
        return self._reap(0) or 0

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)

    def _reap(self, options: int) -> int | None:
        if self.returncode is None:
            try:
                ended, status = os.waitpid(self.pid, options)
            except ChildProcessError:
                # Where SIGCHLD is ignored, the system keeps no status.
                ended, status = self.pid, 0
            if ended:
                self.returncode = os.waitstatus_to_exitcode(status)
        return self.returncode


def _leave_parent(name: str, streams: tuple[int, int, int], stops: set[signal.Signals]) -> None:
    import fcntl

    os.setsid()
    with suppress(OSError):
        Path("/proc/self/comm").write_text(name)
    # A parent that was started with a stream closed may have given out its number again.
    for number, stream in enumerate([fcntl.fcntl(each, fcntl.F_DUPFD, 3) for each in streams]):
        os.dup2(stream, number)
    os.closerange(3, max(map(int, os.listdir("/proc/self/fd"))) + 1)
    sys.stdout, sys.stderr = (
        open(number, "w", errors="backslashreplace", closefd=False)  # noqa: SIM115
        for number in (1, 2)
    )
    for stop in stops:
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, stops)


def _run_and_exit(*steps: Callable[[], object]) -> NoReturn:
    """Never unwind into the parent's frames, whose clean-up is the parent's to do."""
    status = 1
    try:
        for step in steps:
            step()
        status = 0
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except BaseException:
        traceback.print_exc()
    finally:
        try:
            sys.stderr.flush()
            sys.stdout.flush()
        finally:
            os._exit(status)

"""What the live commands share: their flags, scenario, token, log and signals."""

import argparse
import logging
import os
import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from common.errors import ScenarioError
from common.numerics.compiling import watching
from common.scenario.limits import EXPIRY_S, MAX_REPORT_PERIOD
from tcqlab.cli.console import note
from tcqlab.live.child import STOP

if TYPE_CHECKING:
    from common.scenario.scenario import Scenario

GRACE_S = 3


def add_station_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--record", metavar="FILE", help="write the run to a new SQLite file")
    parser.add_argument(
        "--expiry-s",
        type=seconds,
        default=EXPIRY_S,
        metavar="SECONDS",
        help=f"remove a user who owes a report for this long ({EXPIRY_S:g})",
    )
    parser.add_argument(
        "--score-every",
        type=int,
        metavar="N",
        help="in real time, score one interval in N (as many as there is time for)",
    )


def check_score_every(args: argparse.Namespace, scenario: "Scenario") -> None:
    if args.score_every is None:
        return
    if not 1 <= args.score_every <= MAX_REPORT_PERIOD:
        raise ScenarioError(
            f"score_every: got {args.score_every}, but it should be 1 to {MAX_REPORT_PERIOD}"
        )
    if args.score_every > 1 and scenario.clock == "lockstep":
        raise ScenarioError("score_every: the lockstep clock scores every interval; leave it out")
    if scenario.intervals and args.score_every > (
        counted := scenario.intervals - scenario.warmup_intervals
    ):
        raise ScenarioError(
            f"score_every: got {args.score_every}, but only {counted} intervals follow the "
            "warm-up; lower it, or raise --intervals"
        )


def add_child_option(parser: argparse.ArgumentParser) -> None:
    """For a process that a launcher starts, which ends when its standard input closes."""
    parser.add_argument("--child", metavar="LABEL", help=argparse.SUPPRESS)


def seconds(text: str) -> float:
    if not 0 < float(text) < 1e9:
        raise argparse.ArgumentTypeError(f"got {text}, but it should be a positive time")
    return float(text)


def token() -> str | None:
    """The station's secret. It has no flag, since any user of a machine can read those."""
    secret = os.environ.get("TCQLAB_TOKEN", "").strip()
    if not (secret.isascii() and secret.isprintable()):
        raise ScenarioError("TCQLAB_TOKEN: use printable ASCII only")
    return secret or None


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def show_log() -> None:
    log = logging.getLogger("tcqlab")
    log.handlers, log.propagate = [_Notes()], False
    log.setLevel(logging.INFO)


@contextmanager
def exit_on_sigterm() -> Iterator[None]:
    """Unwind on SIGTERM, and after GRACE_S exit regardless.

    Python runs no handler during a name lookup, and that of a stopped container can take longer
    than the engine waits. The wake-up socket hears the signal at once.
    """
    heard, wake_up = socket.socketpair()

    def watch() -> None:
        with heard:
            while signals := heard.recv(64):
                if signal.SIGTERM in signals:
                    time.sleep(GRACE_S)
                    os._exit(0)

    with wake_up:
        wake_up.setblocking(False)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        earlier = signal.set_wakeup_fd(wake_up.fileno())
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            signal.set_wakeup_fd(earlier)


def hang_up_as_sigterm() -> None:
    """A closed terminal ends the command as SIGTERM does, unless `nohup` asked it not to."""
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))


def follow_parent() -> set[str]:
    """Stop as on SIGTERM once standard input closes, as it does however the parent ends.

    Unlike a signal, that also works on Windows. Each line from the parent but STOP lists the
    handsets that are running, and the set returned follows it.
    """
    living: set[str] = set()
    # On Windows, loading a library can block while another thread waits on descriptor 0.
    pipe = open(os.dup(0), encoding="ascii")  # noqa: SIM115
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)

    def follow() -> None:
        for line in pipe:
            if line.strip() == STOP:
                break
            living.update(line.split())
            living.intersection_update(line.split())
        signal.raise_signal(signal.SIGTERM)

    threading.Thread(target=follow, daemon=True).start()
    return living


@contextmanager
def compile_for_parent() -> Iterator[None]:
    """Stop compiling when the parent stops this process, with no thread to prevent a fork."""

    def check(_: object) -> None:
        if sys.platform != "win32" and select.select([0], [], [], 0)[0]:
            raise KeyboardInterrupt

    with watching(check):
        yield

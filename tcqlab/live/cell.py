"""A live cell for a Python program, such as a user's own tests."""

import math
import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import httpx

from common.errors import RunError, ScenarioError, TcqlabError
from common.scenario.scenario import Scenario
from common.wire.summary import Summary
from tcqlab.live.checks import checked_for_live
from tcqlab.live.child import Child, scenario_flags
from tcqlab.live.rest import StationClient, loopback_client
from tcqlab.live.sharing import process_count

POLL_S = 0.1


class LiveCell:
    """A running cell, as `live_cell` gives it.

    Attributes
    ----------
    url : str
        The station's address, such as `http://127.0.0.1:45337`.
    client : httpx.Client
        For the station's REST routes, by path: `client.get("/v1/users")`.
    """

    def __init__(self, stack: ExitStack, launcher: Child, is_endless: bool) -> None:
        self.url = launcher.read_line()
        self.client: httpx.Client = stack.enter_context(closing(loopback_client(self.url)))
        self._station = stack.enter_context(closing(StationClient(self.url, launcher)))
        self._launcher, self._is_endless = launcher, is_endless
        self._has_ended = self._has_told = False

    def wait(self, timeout: float | None = None) -> Summary:
        """Wait for the run's last interval. The station goes on answering until the block ends.

        Parameters
        ----------
        timeout
            The most seconds to wait. By default, as long as the run takes.

        Returns
        -------
        Summary
            The figures of `tcqlab run --json`, as attributes or by key.

        Raises
        ------
        RunError
            If the station or the handsets have failed, or the time is up.
        ScenarioError
            If the run is endless.
        """
        if self._has_ended:
            raise RunError("the cell has been stopped; call wait() inside its `with` block")
        if self._is_endless:
            raise ScenarioError(
                "intervals: an endless run cannot be waited for; give a number, or read "
                "/v1/summary for the figures so far"
            )
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while (clock := self._get("/v1/clock"))["state"] != "finished":
            if time.monotonic() > deadline:
                raise RunError(
                    f"timeout: after {timeout:g} s the run is only at interval {clock['interval']}"
                )
            time.sleep(POLL_S)
        return Summary(**self._get("/v1/summary"))

    def _get(self, path: str) -> Any:
        try:
            return self._station.get(path)
        except TcqlabError:
            self._has_told = True
            raise

    def _stop(self) -> TcqlabError | None:
        """The failure, if there is one that `wait` has not raised."""
        self._has_ended = True
        self._launcher.stop()
        has_failed = self._launcher.process.returncode != 0
        return self._launcher.failure() if has_failed and not self._has_told else None


@contextmanager
def live_cell(
    scenario: Scenario | Mapping[str, Any] | None = None,
    *,
    processes: int | None = None,
    record: str | os.PathLike[str] | None = None,
) -> Iterator[LiveCell]:
    """Run a real cell for the length of a `with` block: a station and its handset processes.

    It is `tcqlab run` on a free loopback port. The block begins once every user has attached. No
    process outlives it, or the program if that is killed. Any thread may use it, and several
    cells may run at once.

    Parameters
    ----------
    scenario
        A `Scenario`, or its options as a dict. By default, the paper's cell. A live cell is the
        first drop. With `clock="lockstep"` its figures are those of `simulate` on any machine,
        and with `intervals=None` it runs until the block ends. A scheme of your own must be
        installed as a plug-in.
    processes
        Handset processes that share the users. By default one for each user, and 2 past 16 users.
    record
        A new SQLite file for `tcqlab replay`, which is complete when the block ends.

    Yields
    ------
    LiveCell
        With `url`, the station's address; `client`, an `httpx.Client` for its REST routes; and
        `wait(timeout=None)`, which returns the summary once the last interval is over.

    Raises
    ------
    ScenarioError, TraceError
        Before anything starts, if the scenario cannot be run.
    TcqlabError
        In a process's own words, if it cannot start or later fails. A failure that `wait` has
        not raised is raised as the block ends.

    Examples
    --------
    >>> cell = {"antennas": 16, "users": 2, "clock": "lockstep"}
    >>> with live_cell(cell) as live:
    ...     summary = live.wait()
    ...     users = live.client.get("/v1/users").json()
    >>> summary.intervals, [user["bits_per_report"] for user in users]
    (100, [16, 16])
    """
    if not isinstance(scenario, Scenario):
        scenario = Scenario(**(scenario or {}))
    scenario = checked_for_live(scenario)
    flags = scenario_flags(scenario) | {"record": record and os.fspath(record)}
    flags["processes"] = process_count(processes, scenario.users)
    # A test runner may have added the folder of a plug-in, or of tcqlab itself.
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    with ExitStack() as stack:
        # A fresh process can fork, whatever threads and files this one has.
        launcher = Child(stack, "run", flags, {"PYTHONPATH": path})
        stack.callback(launcher.stop)
        live = LiveCell(stack, launcher, is_endless=scenario.intervals is None)
        try:
            yield live
        finally:
            failure = live._stop()
        if failure:
            raise failure

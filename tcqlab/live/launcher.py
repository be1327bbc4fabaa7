"""Starts and stops the processes of a live cell."""

import json
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any, Self

from common.codecs.registry import BUILT_IN
from common.errors import TcqlabError
from common.scenario.options import TRACE_OPTIONS
from common.scenario.scenario import Scenario
from common.wire.summary import Summary
from tcqlab.live.child import Child, scenario_flags
from tcqlab.live.forking import can_fork
from tcqlab.live.kernels import load_kernels
from tcqlab.live.rest import loopback_client
from tcqlab.live.sharing import shares


class Launcher:
    """A station on loopback, and handset processes that share the scenario's users.

    Where it is safe they are forks of this process, and so import and load nothing again.
    """

    def __init__(
        self,
        scenario: Scenario,
        processes: int,
        station_flags: Mapping[str, Any],
        token: str | None,
    ) -> None:
        self._scenario = scenario
        self._processes = processes
        self._station_flags = station_flags
        self._variables = {"TCQLAB_TOKEN": token} if token else {}

    def load_kernels(self) -> None:
        """Before entering, so that no two processes compile the same kernel."""
        load_kernels(self._scenario, self._may_fork())

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            options, fork = scenario_flags(self._scenario), self._may_fork()
            flags = {**options, **self._station_flags, "host": "127.0.0.1", "json": True}
            self.station = Child(stack, "bs", flags, self._variables, fork)
            stack.callback(self.station.stop)
            self.url = self.station.read_line()
            # httpx imports its transport with the first client, which each fork would repeat.
            loopback_client(self.url).close()
            flags = {name: options.get(name) for name in ("trace", *TRACE_OPTIONS)}
            self.handsets = [
                Child(stack, "ue", {"url": self.url, "count": n, **flags}, self._variables, fork)
                for n in shares(self._scenario.users, self._processes)
            ]
            self.vouch_for(self.handsets)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def vouch_for(self, running: Iterable[Child]) -> None:
        """In lockstep, have the station wait for these handsets however slow they are."""
        if self._scenario.clock == "lockstep":
            self.station.write_line(" ".join(child.label for child in running))

    def finish(self) -> tuple[Summary, TcqlabError | None]:
        """Stop the station. Its last summary, and the error that it ended with, if any."""
        output = self.station.stop()
        if not output:
            raise self.station.failure()
        error = self.station.failure() if self.station.process.returncode else None
        return Summary(**json.loads(output)), error

    def _may_fork(self) -> bool:
        """A plug-in may hold files, a device or random state, which no two processes may share."""
        return self._scenario.scheme in BUILT_IN and can_fork()

"""Follows a launched cell over REST until its run ends."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any

from common.errors import RunError
from tcqlab.live.launcher import Launcher
from tcqlab.live.rest import StationClient

POLL_S, BRIEF_POLL_S = 0.5, 0.02
WARNING_S = 30

log = logging.getLogger("tcqlab")


class Monitor:
    def __init__(self, cell: Launcher) -> None:
        self._cell = cell
        self._station = StationClient(cell.url, cell.station)
        self._running = list(cell.handsets)
        self._warned: dict[str, float] = {}

    def wait_for_start(self) -> None:
        """Return once every user has attached."""
        while self._station.get("/v1/clock")["state"] == "waiting":
            self._check_handsets(started=False)
            time.sleep(BRIEF_POLL_S)

    def follow(self, show: Callable[[dict[str, Any], list[dict[str, Any]]], None] | None) -> None:
        """Call `show` with the cell and its users twice a second."""
        while True:
            view = self._station.get("/v1/cell")
            self._warn(view["warnings"])
            if show:
                show(view, self._station.get("/v1/users"))
            if view["clock"]["state"] == "finished":
                return
            self._check_handsets(started=view["clock"]["state"] == "running")
            if self._running:
                self._running[0].ends_within(POLL_S)
            else:
                time.sleep(BRIEF_POLL_S)

    def close(self) -> None:
        self._station.close()

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            kind = warning.partition(":")[0]
            if time.monotonic() > self._warned.get(kind, -WARNING_S) + WARNING_S:
                self._warned[kind] = time.monotonic()
                log.warning(warning)

    def _check_handsets(self, started: bool) -> None:
        """A handset that fails ends the run. One that is killed leaves the others running."""
        for handset in [child for child in self._running if child.process.poll() is not None]:
            self._running.remove(handset)
            self._cell.vouch_for(self._running)
            status = handset.process.wait()
            if status > 0 or not (started or self._station.get("/v1/clock")["state"] != "waiting"):
                raise handset.failure()
            if status < 0:
                log.warning("The run goes on without some users: %s.", handset.failure())
        if not self._running:
            view = self._station.get("/v1/cell")
            clock, end = view["clock"], view["scenario"]["intervals"]
            if clock["interval"] < (end or math.inf) - 1 and clock["state"] != "finished":
                raise RunError("every handset has stopped before the end of the run")

"""What closes an interval: its deadline, or its last report."""

import math
import secrets
from collections.abc import Callable

from bs_server.cell.cell import Cell
from common.scenario.limits import PROBE_BACKLOG
from common.wire.messages import ClockReading

# Time for a handset to learn of its first interval and to draw its channel.
LEAD_S = 0.25
# How long the last intervals of a run wait for their late reports.
GRACE_S = 1.0


class Clock:
    """Drives a cell. On the realtime clock, interval t lasts from t·T to (t + 1)·T."""

    def __init__(self, cell: Cell, now: Callable[[], float]) -> None:
        self.cell = cell
        self.realtime = cell.scenario.clock == "realtime"
        self.period_s = cell.scenario.interval_ms / 1e3
        self.end = cell.scenario.intervals or math.inf
        self.slipped_s = 0.0
        self._now = now
        self._epoch: float | None = None
        self._run = secrets.token_hex(8)

    @property
    def started(self) -> bool:
        return self._epoch is not None

    @property
    def is_ticking(self) -> bool:
        """Whether deadlines are passing."""
        return self.realtime and self.started and self.cell.open < self.end

    def start(self) -> None:
        if self._epoch is None:
            self._epoch = self._now() + LEAD_S

    def position(self) -> float:
        """The time in intervals. In lockstep, and before the start, the open interval."""
        if self._epoch is None or not self.realtime:
            return float(self.cell.open)
        return (self._now() - self._epoch) / self.period_s

    def first_interval(self) -> int:
        """Where a user who attaches now begins."""
        if not (self.started and self.realtime):
            return self.cell.open
        return max(math.ceil(self.position() + LEAD_S / self.period_s), self.cell.open)

    def advance(self) -> None:
        """Close each interval that is past its deadline, or that has begun and has every report.

        Closing a complete interval early gives the same precoder, and lets the meter and the
        queries work while the link is idle.
        """
        cell = self.cell
        if self._epoch is None or cell.finished:
            return
        position = self.position() if self.realtime else math.inf
        excess = min(position, self.end) - cell.open - PROBE_BACKLOG
        if self.realtime and excess > 0:
            # A station that was held up this long lets its clock slip, and so loses no probe.
            excess = position - cell.open - PROBE_BACKLOG
            self._epoch += excess * self.period_s
            self.slipped_s += excess * self.period_s
            position -= excess
        while cell.open < self.end and cell.open <= position:
            if not ((self.realtime and cell.open + 1 <= position) or cell.is_complete()):
                return
            cell.close_interval()
        if cell.open == self.end and (
            not cell.scorer.is_waiting or (position - self.end) * self.period_s > GRACE_S
        ):
            cell.finish()

    def reading(self) -> ClockReading:
        return ClockReading(
            run=self._run,
            mode=self.cell.scenario.clock,
            state="finished" if self.cell.finished else "running" if self.started else "waiting",
            interval=self.cell.open,
            position=self.position(),
            interval_ms=self.cell.scenario.interval_ms,
        )

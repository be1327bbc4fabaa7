"""When reports arrive within their interval, and whether the link keeps up."""

import logging
import time
from collections.abc import Callable

from bs_server.cell.clock import Clock

BINS_PER_INTERVAL = 20
BINS = 2 * BINS_PER_INTERVAL
KEEPING_UP = 0.9
# Reports come in a burst, so a station that is this busy makes the last of them late.
BUSY = 0.45
_REVIEWS_BETWEEN_WARNINGS = 30

log = logging.getLogger("tcqlab")


class Timing:
    """A histogram of arrival times over two intervals, with a last bin for later ones."""

    def __init__(self, clock: Clock, now: Callable[[], float]) -> None:
        self.counts = [0] * (BINS + 1)
        self.total_s = 0.0
        self.warning: str | None = None
        self.decoding_s = 0.0
        self.busy_share: float | None = None
        self._clock, self._now = clock, now
        self._reviewed = self._totals()
        self._quiet_reviews = 0

    def edges_s(self) -> list[float]:
        """The upper edge of each bin but the last."""
        return [(i + 1) * self._clock.period_s / BINS_PER_INTERVAL for i in range(BINS)]

    def note(self, age: float, count: int) -> None:
        """Count reports that arrived `age` intervals after their own began."""
        if self._clock.realtime:
            age = max(age, 0.0)
            self.counts[min(int(age * BINS_PER_INTERVAL), BINS)] += count
            self.total_s += count * age * self._clock.period_s

    def review(self) -> None:
        """Set or clear the warning from what happened since the last review."""
        before, self._reviewed = self._reviewed, self._totals()
        changes = (a - b for a, b in zip(self._reviewed, before, strict=True))
        due, on_time, slipped_s, elapsed_s, decoding_s, running_s = changes
        # The one includes waiting for a core or for the meter, and the other HTTP and queries.
        busy = self.busy_share = min(max(decoding_s, running_s) / (elapsed_s or 1), 1.0)
        self._quiet_reviews -= 1
        if not self._clock.realtime or (on_time >= KEEPING_UP * due and not slipped_s):
            self.warning = None
            return
        slip = f", and the clock slipped by {slipped_s:.2f} s" if slipped_s else ""
        cause = (
            "The station is short of time: it was busy for {:.0%} of it. Use fewer users or "
            "processes, a longer interval or the lockstep clock."
            if slipped_s or busy >= BUSY
            else "The handsets are short of time, or have stopped or are far away: the station was "
            "busy for only {:.0%} of it. Give them more cores, or use fewer users, a longer "
            "interval or the lockstep clock."
        )
        self.warning = (
            f"The cell cannot keep up: {on_time} of the last {due} reports met their deadline"
            f"{slip}. {cause.format(busy)}"
        )
        if self._quiet_reviews <= 0:
            log.warning(self.warning)
            self._quiet_reviews = _REVIEWS_BETWEEN_WARNINGS

    def _totals(self) -> tuple[float, ...]:
        counts = self._clock.cell.roster.counts()
        times = self._clock.slipped_s, self._now(), self.decoding_s, time.thread_time()
        return counts.due, counts.on_time, *times

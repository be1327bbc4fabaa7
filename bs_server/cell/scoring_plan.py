"""Chooses n, where a realtime cell is too large for every interval to be scored."""

import itertools
import math

from bs_server.cell.clock import Clock
from common.radio.band import Dimensions
from common.scenario.limits import REPORT_WINDOW
from common.scenario.options import Precoder

# What scoring may take: a share of one core, and probes on the link.
METER_SHARE = 0.2
PROBE_BYTES_S = 20e6
# The meter's complex multiplications a second, on a usual core.
_PRODUCTS_S = 3e9
# A short run is scored at least about this often after its warm-up.
FEWEST_SCORED = 10
# Handsets draw their channels in blocks of this many intervals, so some phases are busier.
_BLOCK = 10


def meter_seconds(users: int, sizes: Dimensions, precoder: Precoder) -> float:
    """About what one interval costs: its precoders, and what each user hears of each beam."""
    layers, rows = users * sizes.rank, users * sizes.subcarriers * sizes.rx_antennas
    solving = 0 if precoder == "mf" else sizes.subbands * layers**2 * (2 * sizes.antennas + layers)
    return 2 * (solving + rows * layers * sizes.antennas) / _PRODUCTS_S


def coprime_from(least: int, period: int) -> int:
    """A step that meets every phase of the period equally often, and so every age of a report.

    >>> coprime_from(4, period=10), coprime_from(4, period=70), coprime_from(1, period=70)
    (7, 9, 1)
    """
    return next(n for n in itertools.count(least) if math.gcd(n, period) == 1)


class ScoringPlan:
    """A new n holds from an interval that no one has reported yet, so lateness cannot steer it."""

    def __init__(self, clock: Clock, wanted: int | None) -> None:
        """With `wanted`, n does not follow the load."""
        self._clock, self._cell, self._wanted = clock, clock.cell, wanted
        self._effort = self._cell.scorer.effort
        self._slowness = 1.0

    def revise(self) -> None:
        """After a change of the users or the precoder, and just before the clock starts."""
        cell, clock = self._cell, self._clock
        if not clock.realtime or cell.finished:
            return
        periods = {user.codec.period for user in cell.users.values()}
        if self._wanted:
            every = coprime_from(self._wanted, math.lcm(*periods))
        else:
            every = coprime_from(self._needed(), math.lcm(_BLOCK, *periods))
        if every != cell.scorer.sampling.latest[1]:
            since = max(clock.first_interval(), cell.open + REPORT_WINDOW) if clock.started else 0
            cell.score(max(since, cell.scorer.sampling.latest[0]), every)

    def review(self) -> None:
        """Score less often if the meter takes twice its share, and more often again under half."""
        scorer = self._cell.scorer
        (before, spent_before), self._effort = self._effort, scorer.effort
        count, spent_s = self._effort[0] - before, self._effort[1] - spent_before
        allowed_s = METER_SHARE * self._clock.period_s * scorer.sampling.latest[1]
        least_s = allowed_s / 2 if self._slowness > 1 else 0.0
        if count and self._cell.users and not least_s <= spent_s / count <= 2 * allowed_s:
            self._slowness = max(spent_s / count / self._meter_s(), 1.0)
            self.revise()

    def _meter_s(self) -> float:
        scenario = self._cell.scenario
        return 1e-4 + meter_seconds(len(self._cell.users), scenario.dimensions, scenario.precoder)

    def _needed(self) -> int:
        scenario, period_s = self._cell.scenario, self._clock.period_s
        probes_s = len(self._cell.users) * scenario.dimensions.probe_bytes / PROBE_BYTES_S
        needed = max(self._slowness * self._meter_s() / METER_SHARE, probes_s) / period_s
        longest = (self._clock.end - scenario.warmup_intervals) / FEWEST_SCORED
        return max(math.ceil(min(needed, longest, 2**31)), 1)

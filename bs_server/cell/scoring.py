"""Scores closed intervals once their probes are in. Nothing here feeds back into precoding."""

import logging
import math
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from bs_server.cell.roster import NEVER, Screening
from bs_server.cell.transmission import Transmission
from bs_server.cell.worker import Worker
from bs_server.meter.history import Figures, History
from bs_server.meter.measure import measure
from bs_server.meter.reading import Reading
from bs_server.meter.tally import Tally, decibels
from common.radio.band import Dimensions
from common.scenario.limits import PROBE_BACKLOG
from common.types import Array, Complex, Mask
from common.wire.reports import Reports
from common.wire.sampling import Sampling, longest_lag

TRACK_DEPTH = 100
_TRACK_BYTES = 32 * 2**20
_BACKLOG_BYTES = 64 * 2**20
_GOLDEN = (5**0.5 - 1) / 2

log = logging.getLogger("tcqlab")


class Score(NamedTuple):
    sent: Transmission
    h: Complex  # [K, F, R, M], zero where the user was absent or its probe is missing
    probed: Mask  # [K]
    reading: Reading


class _Probes(NamedTuple):
    ids: Array
    since: Array  # for each user, the first interval whose probe is taken from this report
    h: Complex


class _Closed(NamedTuple):
    """An interval that waits for its row of the history."""

    interval: int
    figures: Figures  # with nothing measured
    sent: Transmission | None  # None unless it is to be scored
    stands_for: int


class Scorer:
    """Takes transmissions and probes in any order, and has the worker score them in order."""

    def __init__(
        self,
        dimensions: Dimensions,
        warmup: int,
        history: History,
        scored: Callable[[int, Figures], None],
    ) -> None:
        self.worker, self.sampling = Worker(), Sampling()
        self.tally = Tally(rank=dimensions.rank)
        self.history = history
        self.recent: deque[Score] = deque()
        self.latest: Figures | None = None  # of the intervals chosen for scoring
        self.unscored = 0
        self.longest_step = 1
        self.effort = (0, 0.0)  # intervals measured, and the processor time that they took
        self.error: str | None = None
        self._dimensions, self._warmup = dimensions, warmup
        self._scored = scored
        self._probes: defaultdict[int, list[_Probes]] = defaultdict(list)
        self._waiting: deque[_Closed] = deque()
        self._ready: list[tuple[_Closed, list[_Probes]]] = []
        self._ready_users = 0
        self._settled, self._start_after = 0, NEVER

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    def take_probes(self, reports: Reports, screening: Screening, firsts: Array) -> None:
        """`firsts` holds each user's first interval, by its index."""
        ids, own = reports.records["id"], reports.interval
        for interval, h in reports.probes.items():
            since = screening.next
            if self.sampling.step(interval) > 1:
                since = np.where(since <= own, firsts[ids], NEVER)
            if interval >= self._settled:
                self._probes[interval].append(_Probes(ids, since, h))
        if screening.absent and own >= self._settled and self.sampling.includes(own):
            absent = reports.records["absent"] != 0
            nothing = np.zeros((absent.sum(), self._dimensions.entries), np.complex64)
            self._probes[own].append(_Probes(ids[absent], screening.next[absent], nothing))

    def take(self, sent: Transmission) -> None:
        step = self.sampling.step(sent.interval)
        self.longest_step = max(self.longest_step, step)
        chosen = sent if sent.users and sent.interval % step == 0 else None
        figures = Figures(users=sent.due, on_time=sent.on_time)
        self._waiting.append(_Closed(sent.interval, figures, chosen, step))
        if chosen and len(self._waiting) > 2:
            # Probes are slow to come, and directions take far less memory than states.
            self.worker.give(partial(_aim, chosen), PROBE_BACKLOG)

    def settle(self, unprobed: int, flush: bool = False) -> None:
        """Score each interval whose probes all leave before `unprobed`, or have taken too long."""
        while self._waiting:
            last_chance = self._waiting[0].interval + longest_lag(self._waiting[0].stands_for)
            if last_chance >= unprobed and len(self._waiting) <= PROBE_BACKLOG:
                break
            closed = self._waiting.popleft()
            self._ready.append((closed, self._probes.pop(closed.interval, [])))
            self._settled = closed.interval + 1
            if closed.sent:
                self._ready_users += len(closed.sent.users)
                self._start_after = min(self._start_after, _staggered(closed))
        # Rows with nothing to measure go along with the next that has.
        users = self._ready_users
        is_time = self._settled > self._start_after if users else len(self._ready) >= PROBE_BACKLOG
        if is_time or flush:
            room = _BACKLOG_BYTES // (4 * max(users, 1) * self._dimensions.probe_bytes)
            ready, self._ready, self._ready_users, self._start_after = self._ready, [], 0, NEVER
            self.worker.give(partial(self._add_rows, ready), min(room, PROBE_BACKLOG))

    def _add_rows(self, ready: list[tuple[_Closed, list[_Probes]]]) -> None:
        for closed, probes in ready:
            figures = closed.figures
            if closed.sent:
                begun = time.thread_time()
                try:
                    figures = self._score(closed, closed.sent, probes)
                except Exception as error:  # a plug-in's `direction` may raise anything
                    self._fail(closed.interval, error)
                self.effort = self.effort[0] + 1, self.effort[1] + time.thread_time() - begun
            if closed.interval % closed.stands_for == 0:
                self.latest = figures
            self.history.append(figures)
            self._scored(closed.interval, figures)

    def _fail(self, interval: int, error: Exception) -> None:
        self.unscored += 1
        if self.error is None:
            self.error = f"scheme: interval {interval} could not be scored: {error}"
            log.warning(self.error)

    def _score(self, closed: _Closed, sent: Transmission, probes: list[_Probes]) -> Figures:
        h, probed = self._channels(sent, probes)
        reading = measure(h, sent.directions, sent.scenario.precoder, sent.scenario.snr_db)
        # A beam sent to a user whose absence was reported late reached no one.
        reading = reading._replace(served=reading.served & h.reshape(len(h), -1).any(axis=1))
        self._remember(Score(sent, h, probed, reading))
        if not probed.all():
            self.unscored += 1
            return closed.figures
        if sent.interval >= self._warmup:
            self.tally.add(reading, closed.stands_for)
        served = np.count_nonzero(reading.served) or math.nan
        return closed.figures._replace(
            sum_rate=float(reading.sum_rate),
            sum_rate_perfect=float(reading.sum_rate_perfect),
            beamforming_gain_db=float(decibels(reading.gain.sum() / served)),
            sgcs=float(reading.sgcs[:, 0].sum() / served),
        )

    def _channels(self, sent: Transmission, probes: list[_Probes]) -> tuple[Complex, Mask]:
        h = np.zeros((len(sent.ids), self._dimensions.entries), np.complex64)
        probed = np.zeros(len(h), np.bool_)
        if probes:
            ids, since, values = map(np.concatenate, zip(*probes, strict=True))
            if not (is_new := since <= sent.interval).all():
                ids, values = ids[is_new], values[is_new]
            rows = np.searchsorted(sent.ids, ids)
            h[rows], probed[rows] = values, True
        return h.reshape(-1, *self._dimensions.channel), probed

    def _remember(self, score: Score) -> None:
        depth = _TRACK_BYTES // (score.h.nbytes + score.sent.nbytes)
        self.recent.append(score)
        while len(self.recent) > min(max(depth, 1), TRACK_DEPTH):
            self.recent.popleft()


def _staggered(closed: _Closed) -> int:
    """The interval after which to score it: any of those that it stands for, equally often.

    The meter's own work makes reports late. Begun at once, it would spare the next to be scored.
    """
    step = closed.stands_for
    return closed.interval + int(closed.interval // step * _GOLDEN % 1 * step)


def _aim(sent: Transmission) -> None:
    with suppress(Exception):  # it comes again when the interval is scored
        sent.directions  # noqa: B018

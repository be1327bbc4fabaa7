"""Turns channels into reports, and their statuses into the next state. No I/O and no clock."""

import random
from collections import deque
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from common.codecs.adapter import CellCodec
from common.codecs.base import coast
from common.codecs.state import checksums, select
from common.scenario.limits import PROBE_BACKLOG
from common.types import Complex
from common.wire.reports import (
    ACCEPTED,
    NO_CHECKSUM,
    NO_DELAY,
    RECORD,
    RESYNC,
    UNANSWERED,
    Answer,
    Reports,
    token_words,
)
from common.wire.sampling import Sampling, longest_lag
from common.wire.sizes import earlier_probes_that_fit
from ue_client.estimation.handset_filter import HandsetFilter
from ue_client.estimation.observation import Observation

# Of the intervals that a late handset skips, its filter takes this many, and the rest as a gap.
LONGEST_CATCH_UP = 32


class _Probe(NamedTuple):
    interval: int
    h: Complex
    leaves: int  # with the first report from this interval on


class Reporter:
    """Some users as one batch of a codec. In an interval, call `build`, `hear` and then `settle`.

    Each report builds on the last state that the station acknowledged.
    """

    def __init__(
        self,
        codec: CellCodec,
        tokens: Mapping[int, str],
        first_interval: int,
        observations: Iterator[Observation],
        probes: bool = True,
        handset_filter: HandsetFilter | None = None,
        drawn_ahead: int = 0,
    ) -> None:
        """Batches with different numbers of intervals `drawn_ahead` draw at different times."""
        self.interval = first_interval  # the next to report
        self.state = self._sent = codec.start(len(tokens))
        self._codec, self._first = codec, first_interval
        self._records = np.zeros(len(tokens), RECORD)
        self._records["id"], self._records["token"] = list(tokens), token_words(tokens.values())
        # Views, since finding a field by its name is slow in a process that has just woken.
        self._bases, self._checksums = self._records["base"], self._records["checksum"]
        self._bases[:], self._records["delay"] = first_interval - 1, NO_DELAY
        self._present = b""
        self._statuses = bytearray([UNANSWERED]) * len(tokens)
        self._probes, self._filter, self._sampling = probes, handset_filter, Sampling()
        self._frames = _frames(observations, drawn_ahead)
        self._frame = self._filtered(next(self._frames))
        self._coming: Observation | None = None
        earlier = max(earlier_probes_that_fit(codec.dimensions.probe_bytes, codec.bits), 0)
        self._held: deque[_Probe] = deque(maxlen=earlier + 1)
        self._lags = random.Random(min(tokens))
        self._hold_probe()

    @property
    def is_due(self) -> bool:
        """Whether this interval has a report. The others send only the probe."""
        return (self.interval - self._first) % self._codec.period == 0

    def build(self, is_last: bool = False) -> Reports:
        """The last reports carry every probe that is still held."""
        _, estimate, present = self._frame
        records = self._records
        if self._present != (who := present.tobytes()):
            self._present, records["absent"] = who, ~present
        if self.is_due:
            bits = self._codec.encode(
                self.state, self._filter.output() if self._filter else estimate
            )
            self._sent = self._codec.advance(self.state, bits, received=present)
            packed, self._checksums[:] = np.packbits(bits, axis=1), checksums(self._sent)
            if self._filter:
                records["delay"] = self._filter.delay
            if 0 in who:
                packed[~present] = 0
                self._checksums[~present], records["delay"][~present] = NO_CHECKSUM, NO_DELAY
        else:
            packed = np.empty((len(records), 0), np.uint8)
            self._checksums[:], records["delay"] = NO_CHECKSUM, NO_DELAY
        now = self.interval
        probes = {
            t: h
            for t, h, leaves in self._held
            if (leaves <= now or is_last) and t >= now - PROBE_BACKLOG
        }
        return Reports(self.interval, records, packed, probes)

    def hear(self, answer: Answer, first_row: int = 0) -> None:
        """The answer to the reports from that row on."""
        self._statuses[first_row : first_row + len(answer.statuses)] = answer.statuses.tobytes()
        self._sampling.follow(answer.score_from, answer.score_every)
        if self._filter and answer.delay is not None:
            self._filter.delay = answer.delay

    def look_ahead(self, filtered: bool = True) -> None:
        """Draw and filter the next interval's channel, which needs no answer."""
        if self._coming is None:
            self._coming = self._filtered(next(self._frames, self._frame), filtered)

    def settle(self) -> None:
        """End the interval. Reports that had no answer count as not sent, and keep their probes."""
        statuses, users = self._statuses, len(self._statuses)
        if statuses.count(ACCEPTED) == users:
            self.state = self._sent
            self._bases.fill(self.interval)
        elif self.is_due:
            accepted, restarted = np.array(statuses) == ACCEPTED, np.array(statuses) == RESYNC
            self.state = select(accepted, self._sent, coast(self._codec, self.state))
            if restarted.any():
                self.state = select(restarted, self._codec.start(users), self.state)
            self._bases[accepted | restarted] = self.interval
        if UNANSWERED not in statuses:
            later = [probe for probe in self._held if probe.leaves > self.interval]
            self._held.clear()
            self._held.extend(later)
        self.look_ahead()
        self._frame, self._coming = self._coming or self._frame, None
        self._statuses = bytearray([UNANSWERED]) * users
        self.interval += 1
        self._hold_probe()

    def skip_to(self, interval: int) -> None:
        """Send nothing for the intervals before this one."""
        while self.interval < interval:
            # A filter that is itself the cause of the lag would otherwise never catch up.
            self.look_ahead(filtered=interval - self.interval <= LONGEST_CATCH_UP + 1)
            self.settle()

    def _hold_probe(self) -> None:
        now, step = self.interval, self._sampling.step(self.interval)
        if self._probes and now % step == 0:
            may_wait = step > 1 and self._held.maxlen != 1
            lag = self._lags.randint(0, longest_lag(step)) if may_wait else 0
            h = self._frame.true.reshape(len(self._records), -1)
            self._held.append(_Probe(now, h, now + lag))

    def _filtered(self, frame: Observation, filtered: bool = True) -> Observation:
        if self._filter:
            self._filter.take(frame.estimate, frame.present & filtered)
        return frame


def _frames(observations: Iterator[Observation], ahead: int) -> Iterator[Observation]:
    """One interval at a time, without the axis of time."""
    drawn: deque[Observation] = deque()
    for block in observations:
        drawn.extend(map(Observation, *block))
        while len(drawn) > ahead:
            yield drawn.popleft()
    yield from drawn

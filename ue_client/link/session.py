"""A handset's loop from one attach to the end of the run, or until the station forgets it."""

import itertools
import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from common.errors import LinkError
from common.scenario.limits import MAX_DELAY, PROBE_BACKLOG, REPORT_WINDOW
from common.wire import binary_form, json_form
from common.wire.messages import Attachment, ClockReading
from common.wire.reports import Answer
from common.wire.sizes import users_that_fit
from ue_client.link.client import Finished, Link, refusal
from ue_client.link.pace import Pace
from ue_client.link.poster import Poster
from ue_client.link.reporter import Reporter
from ue_client.link.share import Share

POLL_S = 0.03
LONGEST_DOZE_S = 0.01
_FAILURES_BEFORE_WAITING = 3
# One batch is encoded while the station decodes another.
_CONNECTIONS = 2
# A batch that has been left out for this many intervals goes however late, to carry its probes.
LONGEST_PAUSE = PROBE_BACKLOG // 3


class Detached(LinkError):
    """The station has restarted, or has let a user expire."""


class _Request(NamedTuple):
    reporter: Reporter
    rows: range
    body: bytes
    poster: Poster
    asked: float


class Session:
    def __init__(
        self,
        link: Link,
        users: Sequence[Attachment],
        reporters: Sequence[Reporter],
        end: float,
        binary: bool = True,
    ) -> None:
        self._link, self._end = link, end
        # In the order of their turns, each with the interval that it last reported.
        self._reporters = dict.fromkeys(reporters, users[0].first_interval)
        self._run = users[0].clock.run
        self._realtime = users[0].clock.mode == "realtime"
        self._pace = Pace(users[0].clock.interval_ms)
        self._share = Share(len(reporters))
        self._form = binary_form if binary else json_form
        self._posters = [Poster(link.url) for _ in range(min(len(reporters), _CONNECTIONS))]
        self._turns = itertools.cycle(self._posters)
        self._waiting: deque[_Request] = deque()
        # Waking costs as much as a report, so a lone user reads its answer when it next wakes.
        self._dozes = self._realtime and len(users) == 1
        path = self._form.PATH + "?wait" * (binary and self._dozes)
        self._head = self._posters[0].head(path, self._form.MEDIA_TYPE)
        self._interval = users[0].first_interval
        self._open = 0.0
        self._failures = 0
        self._late: set[Reporter] = set()

    def run(self) -> None:
        """Report every interval before `end`. In real time, one that is already over is skipped."""
        pace = self._pace
        try:
            while self._read_clock().state == "waiting":
                time.sleep(POLL_S)
            for poster in self._posters:
                poster.open(pace.timeout_s)
            while self._interval < self._end:
                if self._realtime:
                    while not pace.sleep_until(self._interval, longest_s=1):
                        self._read_clock()
                    self._interval = max(int(min(pace.position(), self._end - 1)), self._interval)
                else:
                    self._wait_for_window()
                self._report()
                self._interval += 1
        finally:
            for poster in self._posters:
                poster.close()

    def _report(self) -> None:
        """Batches that there is no time for are left out, and go first in the next interval."""
        now, reporters = self._interval, list(self._reporters)
        for reporter in reporters:
            reporter.skip_to(now)
        may_shed = self._realtime and reporters[0].is_due and now + 1 < self._end
        allowed, sent = self._share.batches() if may_shed else len(reporters), 0
        self._late.clear()
        for reporter in reporters:
            is_over = may_shed and sent > 0 and self._pace.position() >= now + 1
            if (sent >= allowed or is_over) and now - self._reporters[reporter] < LONGEST_PAUSE:
                break
            self._send(reporter)
            sent += 1
            if reporter.is_due:
                del self._reporters[reporter]
                self._reporters[reporter] = now
        while self._waiting:
            self._receive()
        if may_shed:
            self._share.review(sent, sent - len(self._late))
        for reporter in reporters:
            reporter.settle()

    def _send(self, reporter: Reporter) -> None:
        reports = reporter.build(is_last=self._interval + 1 >= self._end)
        (users, size), probes = reports.bits.shape, list(reports.probes.values())
        step = users_that_fit(probes[0][0].nbytes if probes else 0, len(probes), 8 * size) or 1
        for start in range(0, users, step):
            rows = range(start, min(start + step, users))
            some = reports if step >= users else reports.rows(slice(start, rows.stop))
            body = self._form.pack(some)
            if len(self._waiting) == len(self._posters):
                self._receive()
            poster, asked = next(self._turns), time.monotonic()
            poster.send(self._head, body, self._pace.timeout_s)
            self._waiting.append(_Request(reporter, rows, body, poster, asked))

    def _receive(self) -> None:
        """In real time a failed report is given up, unless no other follows to carry its probe."""
        pace, (reporter, rows, body, poster, asked) = self._pace, self._waiting.popleft()
        while True:
            timed = pace.needs_timing or not self._dozes
            if not timed:
                reporter.look_ahead()
                pace.sleep_until(self._interval + 1, longest_s=LONGEST_DOZE_S)
            status, content = poster.receive(asked + pace.timeout_s) or (503, b"")
            answered = time.monotonic()
            if status == 200:
                answer = self._read(content, len(rows))
                reporter.hear(answer, rows.start)
                self._open, self._failures = answer.position, 0
                if answer.position >= self._interval + 1:
                    self._late.add(reporter)
                pace.observe(answer.position, asked, answered, timed)
                return pace.answered_in(answered - asked)
            # After a refusal, only a new connection gets the station's fast path again.
            poster.close()
            self._late.add(reporter)
            if not self._should_repeat(status, content):
                return None
            asked = time.monotonic()
            poster.send(self._head, body, pace.timeout_s)

    def _should_repeat(self, status: int, content: bytes) -> bool:
        if status in (403, 404):
            raise Detached(str(refusal(status, content)))
        if status == 409:
            self._read_clock()
            self._wait_for_window()
            return True
        if status < 500:
            raise refusal(status, content)
        self._pace.unanswered()
        self._failures += 1
        if self._failures >= _FAILURES_BEFORE_WAITING:
            self._read_clock()
        return not (self._realtime and self._interval + 1 < self._end)

    def _read(self, content: bytes, count: int) -> Answer:
        try:
            answer: Answer = self._form.unpack_answer(content)
        except ValueError:
            pass
        else:
            is_delay = answer.delay is None or answer.delay in range(MAX_DELAY + 1)
            if len(answer.statuses) == count and is_delay and answer.score_every > 0:
                return answer
        raise LinkError("url: what answers there is not a tcqlab station")

    def _wait_for_window(self) -> None:
        while self._interval >= int(self._open) + REPORT_WINDOW:
            time.sleep(POLL_S)
            self._read_clock()

    def _read_clock(self) -> ClockReading:
        asked = time.monotonic()
        clock = self._link.clock()
        if clock.run != self._run:
            raise Detached("the station has restarted")
        if clock.state == "finished":
            raise Finished("the run has finished")
        self._open = clock.interval
        if clock.state == "running":
            self._pace.observe(clock.position, asked, time.monotonic())
        return clock

"""A running cell: who may join and report, the clock, and users who fall silent."""

import asyncio
import itertools
import logging
import math
import time
from collections.abc import Callable, Container, Iterator, Sequence
from typing import Any

from bs_server.cell.cell import Cell
from bs_server.cell.checks import check
from bs_server.cell.clock import Clock
from bs_server.cell.codecs import ready_codec
from bs_server.cell.refusals import Refusal
from bs_server.cell.roster import User
from bs_server.cell.scoring_plan import ScoringPlan
from bs_server.cell.sessions import Session, Sessions, check_token
from bs_server.cell.timing import Timing
from common.scenario.indoors import indoors
from common.scenario.limits import EXPIRY_S, MAX_USERS, REPORT_WINDOW
from common.scenario.options import later_options
from common.scenario.rules import zero_forcing_problem
from common.scenario.settling import unsettled
from common.types import Array
from common.wire.messages import Attachment, AttachRequest
from common.wire.reports import NO_DELAY, Answer, Reports

ROUND_S = 0.1
# The event loop's timers are no finer.
_GLANCE_S = 0.001
# How long a user who cannot expire may hold the cell up before the station says so.
HELD_UP_S = 30

log = logging.getLogger("tcqlab")


class Station:
    """Every method checks its whole request, and raises `Refusal`, before it changes anything."""

    def __init__(
        self,
        cell: Cell,
        *,
        token: str | None = None,
        expiry_s: float = EXPIRY_S,
        living: Container[str] = (),
        score_every: int | None = None,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        """`living` holds the handsets that are known to be running, whose users never expire.

        A handset is named by the start of its users' keys, up to the first dot.
        """
        self.cell = cell
        self.clock = Clock(cell, now)
        self.timing = Timing(self.clock, now)
        self.plan = ScoringPlan(self.clock, score_every)
        self.token = token
        self.expiry_s = expiry_s
        self.fast_reports = 0
        self.probe_bytes = cell.scenario.dimensions.probe_bytes
        self._living, self._now = living, now
        self.sessions = Sessions(cell.roster)
        self._anyone_predicts = False

    def user(self, id: int) -> User:
        return self.sessions[id].user

    def users(self) -> list[User]:
        return [user for user in self.cell.users.values() if user.id in self.sessions.by_id]

    def needs(self) -> list[str]:
        """The options that a handset must know, and that the first release's does not."""
        return later_options(self.cell.scenario.as_record())

    def warnings(self) -> list[str]:
        texts = [self.timing.warning, self.cell.journal.error, self.cell.scorer.error]
        texts.append(unsettled(self.cell.unsettled))
        if self.cell.expired:
            texts.append(
                f"Users have expired: {self.cell.expired} sent nothing for {self.expiry_s:g} s, so "
                "the figures are partly those of a smaller cell. If they were only slow, raise "
                "--expiry-s."
            )
        if silent := self.sessions.silent(max(HELD_UP_S, self.expiry_s)):
            texts.append(f"The cell is waiting: user {silent[0]}'s handset is slow or suspended.")
        return [text for text in texts if text]

    async def attach(
        self, requests: Sequence[AttachRequest], token: str | None
    ) -> list[Attachment]:
        """Admit all of these users from the same interval on, or none."""
        self._authorise(token)
        options = [request.options() for request in requests]
        kinds = {tuple(own.items()): self.cell.scenario_of(own) for own in options}
        self._check_knowledge(requests)
        # Whether a user is indoors depends on its index, which is not chosen yet.
        await asyncio.to_thread(
            lambda: [(ready_codec(each), ready_codec(indoors(each))) for each in kinds.values()]
        )
        known = {each.key: each for each in self.sessions.by_id.values() if each.key}
        keys = [request.key for request in requests if request.key]
        if len(set(keys)) < len(keys):
            raise Refusal(422, "key: two users have the same; give each its own")
        self.clock.advance()
        first = self.clock.first_interval()
        self._check_room(sum(request.key not in known for request in requests), first)
        free = (id for id in range(MAX_USERS) if id not in self.cell.users)
        sessions = [
            known.get(request.key or "") or self._admit(request, own, first, free)
            for request, own in zip(requests, options, strict=True)
        ]
        if self.clock.started or len(self.sessions.by_id) >= self.cell.scenario.users:
            self.plan.revise()
            self.clock.start()
            self.clock.advance()
        return self._attachments(sessions)

    def leave(self, id: int, token: str | None) -> None:
        self.sessions.authorise(id, token)
        self.clock.advance()
        self._remove(id)

    def report(self, batches: Sequence[Reports], arrivals: Sequence[float] = ()) -> list[Array]:
        """Take all of these reports, or none. Gives each batch's statuses.

        Reports are on time only if they are taken so. `arrivals`, if it has a position for each,
        serves the histogram.
        """
        begun, cell = self._now(), self.cell
        self.clock.advance()
        position = self.clock.position()
        for reports in batches:
            self.sessions.authorise_all(reports.records)
        check(cell.roster, batches)
        self._check_interval(max([reports.interval for reports in batches]))
        statuses = []
        for reports in batches:
            before = cell.delivered
            statuses.append(cell.report(reports))
            new = cell.delivered - before
            times, count = (arrivals, 1) if len(arrivals) == new else ([position], new)
            for arrived in times:
                self.timing.note(arrived - reports.interval, count)
        self.clock.advance()
        self.timing.decoding_s += self._now() - begun
        return statuses

    def answer(self, batches: Sequence[Reports], statuses: Array) -> Answer:
        """To one request. It has the cell's delay if any of its users predicts."""
        delays = self.cell.roster.table["delay"]
        predicts = self._anyone_predicts and any(
            (delays[reports.records["id"]] != NO_DELAY).any() for reports in batches
        )
        delay = self.cell.scenario.delay if predicts else None
        return Answer(statuses, self.clock.position(), delay, *self.cell.scorer.sampling.latest)

    def change(self, changes: dict[str, Any], token: str | None) -> None:
        self._authorise(token)
        changed = self.cell.scenario.model_copy(update=changes)
        if problem := zero_forcing_problem(changed, len(self.cell.users)):
            raise Refusal(409, f"precoder: {problem}")
        self.clock.advance()
        if any(getattr(self.cell.scenario, name) != value for name, value in changes.items()):
            if self.cell.finished:
                raise Refusal(409, "the run has finished; start a new station")
            self.cell.change(**changes)
            self._revise_plan()

    async def keep_time(self) -> None:
        """Close the intervals that a missing report leaves open, until the run ends."""
        while self.clock.realtime and not self.cell.finished:
            self.clock.advance()
            to_deadline = (1 - self.clock.position() % 1) * self.clock.period_s
            await asyncio.sleep(min(max(to_deadline, _GLANCE_S), ROUND_S))

    async def lull(self) -> None:
        """Wait until the present interval has all its reports, or at most until its deadline."""
        begun = self.clock.position()
        for _ in range(math.ceil(min(self.clock.period_s, ROUND_S) / _GLANCE_S)):
            if self.cell.open > begun or not self.clock.is_ticking:
                return
            await asyncio.sleep(_GLANCE_S)

    async def supervise(self) -> None:
        """Expire silent users and judge the link. Rounds, not wall time, measure a silence, so
        that a station which was itself held up blames no one."""
        for round in itertools.count(1):
            await asyncio.sleep(ROUND_S)
            if self.cell.finished:
                log.info("The run has finished. The station answers queries until it is stopped.")
                return
            if self.clock.started:
                self._expire()
            if round % 10 == 0:
                self.timing.review()
                self.plan.review()

    def _expire(self) -> None:
        # On the realtime clock a report is not owed before its interval has begun.
        owed = min(self.cell.open, self.clock.position(), self.clock.end - 1)
        self.sessions.add_silence(owed, ROUND_S)
        for id in self.sessions.silent(self.expiry_s):
            if (self.sessions[id].key or "").partition(".")[0] not in self._living:
                log.warning("User %d expired after %g s without a report.", id, self.expiry_s)
                self._remove(id, expired=True)

    def _admit(
        self, request: AttachRequest, options: dict[str, Any], first: int, free: Iterator[int]
    ) -> Session:
        id = next(free) if request.id is None or request.id in self.cell.users else request.id
        scenario = self.cell.scenario_of(options, id)
        user = self.cell.attach(ready_codec(scenario), id, request.name, options, first)
        self._anyone_predicts |= scenario.filters(user.codec)
        return self.sessions.open(user, request.key)

    def _remove(self, id: int, expired: bool = False) -> None:
        self.sessions.close(id)
        self.cell.leave(id, expired)
        self.clock.advance()
        self._revise_plan()

    def _revise_plan(self) -> None:
        if self.clock.started:
            self.plan.revise()

    def _authorise(self, token: str | None) -> None:
        if self.token:
            check_token(token, self.token, "the station's TCQLAB_TOKEN")

    def _check_room(self, newcomers: int, first_interval: int) -> None:
        users = len(self.cell.users) + newcomers
        if newcomers and (self.cell.finished or first_interval >= self.clock.end):
            raise Refusal(410, "the run has finished; start a new station")
        if users > MAX_USERS:
            raise Refusal(409, f"users: a cell holds at most {MAX_USERS}; let some leave first")
        if problem := zero_forcing_problem(self.cell.scenario, users):
            raise Refusal(409, f"users: {problem}")

    def _check_knowledge(self, requests: Sequence[AttachRequest]) -> None:
        """A handset that ignored one of the cell's options would run another experiment."""
        known = set.intersection(*(set(request.knows or ()) for request in requests))
        if unknown := [name for name in self.needs() if name not in known]:
            raise Refusal(
                422,
                f"knows: this cell sets {', '.join(unknown)}, which this handset does not know; "
                "upgrade it to the station's tcqlab or, in a client of your own that honours "
                "them, list them in `knows`",
            )

    def _check_interval(self, interval: int) -> None:
        if interval >= self.clock.end:
            raise Refusal(410, f"interval: the run ends with interval {self.clock.end - 1}")
        if interval >= self.cell.open + REPORT_WINDOW:
            raise Refusal(
                409,
                f"interval: {interval} is too far ahead of the open one, {self.cell.open}; "
                f"stay fewer than {REPORT_WINDOW} ahead",
            )

    def _attachments(self, sessions: Sequence[Session]) -> list[Attachment]:
        scenarios = {id(user.scenario): user.scenario for user, _, _ in sessions}
        records = {key: scenario.as_record() for key, scenario in scenarios.items()}
        clock = self.clock.reading()
        return [
            Attachment(
                id=user.id,
                token=token,
                scenario=records[id(user.scenario)],
                bits_per_report=user.codec.bits,
                epsilon=max(user.scenario.report_correlation, 0.0),
                first_interval=user.first_interval,
                expiry_s=self.expiry_s,
                clock=clock,
            )
            for user, token, _ in sessions
        ]

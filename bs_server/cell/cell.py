"""The cell as a state machine. It reads no clock, so the same events give the same figures."""

from typing import Any

import numpy as np

from bs_server.cell.coders import IN_USE, Coders
from bs_server.cell.journal import Journal
from bs_server.cell.roster import NEVER, Roster, Screening, User
from bs_server.cell.scoring import Scorer
from bs_server.cell.transmission import Transmission
from bs_server.meter.history import History
from common.codecs.adapter import CellCodec
from common.scenario.indoors import indoors, is_indoor
from common.scenario.scenario import Scenario
from common.types import Array, Mask
from common.wire.loss import is_lost
from common.wire.reports import NO_DELAY, Reports
from common.wire.summary import Summary, bit_rate


class Cell:
    """Users attach, report and leave; whoever keeps the time calls `close_interval`."""

    def __init__(
        self, scenario: Scenario, journal: Journal | None = None, history: History | None = None
    ) -> None:
        # A change of delay must not move the length or the warm-up of a run that has begun.
        warmup = scenario.warmup_intervals
        self.scenario = scenario.replace(intervals=scenario.intervals, warmup=warmup)
        self.journal = journal or Journal()
        self.roster = Roster()
        self.coders = Coders(self.roster)
        self.open = 0
        self.finished = False
        # What shows that the run is still settling, beyond what its scenario did at the start.
        self.unsettled: str | None = None
        self.expired: int | None = 0
        self.delivered = 0
        self.sent: Transmission | None = None
        self.scorer = Scorer(scenario.dimensions, warmup, history or History(), self.journal.scored)
        self._codec = scenario.cell_codec()
        self._most_users = self._changes = 0
        self._scenarios: dict[tuple[Any, ...], Scenario] = {}

    @property
    def users(self) -> dict[int, User]:
        return self.roster.users

    def scenario_of(self, options: dict[str, Any], id: int | None = None) -> Scenario:
        """The cell's, with a user's own options and, given its index, its own speed."""
        inside = False
        if id is not None and self.scenario.indoor_share:
            inside = bool(is_indoor(self.scenario, [(0, id)])[0])
        # Users mostly come in crowds with the same options, and a scenario is slow to check.
        if (key := (inside, *options.items())) not in self._scenarios:
            if len(self._scenarios) > len(self.users) + 2:
                self._scenarios.clear()
            scenario = self.scenario.for_user(**options)
            self._scenarios[key] = indoors(scenario) if inside else scenario
        return self._scenarios[key]

    def attach(
        self,
        codec: CellCodec,
        id: int,
        name: str | None,
        options: dict[str, Any],
        first_interval: int,
    ) -> User:
        scenario = self.scenario_of(options, id)
        user = User(id, name, scenario, codec, first_interval)
        self.roster.add(user, scenario.delay if scenario.filters(codec) else None)
        self.coders.add(user)
        self._most_users = max(self._most_users, len(self.users))
        detail = {"id": id, "name": name, "options": options, "first_interval": first_interval}
        self.journal.event(self.open, "attach", detail)
        self._check_warmup(scenario, codec)
        return user

    def leave(self, id: int, expired: bool | None = None) -> None:
        """`expired` is None in a recording that does not say why its users left."""
        self.journal.event(self.open, "leave", {"id": id, "expired": expired})
        self.expired = None if expired is None or self.expired is None else self.expired + expired
        self.roster.leave(id)
        self._tidy()

    def change(self, **changes: Any) -> None:
        changed = self.scenario.replace(**changes)
        self._check_warmup(changed, self._codec)
        self.scenario = changed
        self._scenarios.clear()
        self._changes += 1
        self.journal.event(self.open, "change", changes)

    def predicts_across(self, id: int, delay: int) -> None:
        """From its next report on. A handset hears of a change of delay some reports after it."""
        self.roster.predicts_across(id, delay)
        self.journal.event(self.open, "prediction", {"id": id, "delay": delay})

    def score(self, since: int, every: int) -> None:
        """From interval `since` on, score only the multiples of `every`."""
        self.scorer.sampling.follow(since, every)
        self.journal.event(self.open, "scoring", {"since": since, "every": every})

    def report(self, reports: Reports) -> Array:
        """The statuses of reports that have passed `check`. A repeat changes nothing."""
        screening = self.roster.screen(reports)
        if not screening.new:
            return screening.statuses
        if screening.changes_delay:
            self._note_delays(reports, screening)
        if screening.due:
            self.coders.advance(reports, screening.statuses, self._is_lost)
        includes = self.scorer.sampling.includes
        if not all(map(includes, reports.probes)):
            reports = reports._replace(
                probes={t: h for t, h in reports.probes.items() if includes(t)}
            )
        self.journal.reports(self.open, reports, screening)
        self.scorer.take_probes(reports, screening, self.roster.table["first"])
        self.roster.note(reports, screening.statuses, self.open)
        self.delivered += screening.due
        self._settle()
        return screening.statuses

    def is_complete(self) -> bool:
        """Whether the open interval has users, and none of them can still report in it."""
        return self.roster.earliest.first <= self.open < self.roster.earliest.unreported

    def close_interval(self) -> None:
        """Fix the open interval's directions from what has arrived."""
        now = self.open
        users, ids = self.roster.active(now)
        due, on_time, away = self.roster.close(now, ids)
        self.coders.release(now - self.scenario.delay)
        states = self.coders.snapshots[IN_USE].take(ids), self.coders.batches
        self.sent = Transmission(now, self.scenario, users, ids, *states, away, due, on_time)
        self.journal.closed(now)
        self.open += 1
        self.scorer.take(self.sent)
        self._tidy()

    def finish(self) -> None:
        """Stop waiting for reports and probes."""
        self.finished = True
        self.roster.give_up(self.open)
        self.scorer.settle(NEVER, flush=True)
        self.scorer.worker.give(self._check_settling, most_waiting=NEVER)

    def summary(self, figures: dict[str, Any] | None = None) -> Summary:
        """While the worker has a thread, `figures` must come from there."""
        counts, record = self.roster.counts(), self.scenario.as_record()
        record["intervals"] = record["intervals"] or max(self.open, record["warmup"] + 1)
        record["users"] = self._most_users or record["users"]
        bits = counts.bits_due / counts.due if counts.due else float(self._codec.bits)
        spread = bits / self.scenario.report_every
        spread = counts.bits_spread / counts.intervals if counts.intervals else spread
        return Summary(
            **(figures or self.scorer.tally.figures()),
            bits_per_report=int(bits) if bits.is_integer() else bits,
            bits_per_second=bit_rate(spread, self.scenario.interval_ms),
            intervals=self.open,
            reports_lost=counts.lost,
            reports_absent=counts.absent,
            reports_late=counts.late,
            resyncs=counts.resyncs,
            on_time_fraction=counts.on_time / counts.due if counts.due else None,
            intervals_unscored=self.scorer.unscored,
            score_every=self.scorer.longest_step,
            users_expired=self.expired,
            cell_changes=self._changes,
            scenario=record,
        )

    def _tidy(self) -> None:
        for id in self.roster.remove_departed(self.open):
            self.coders.remove(id)
        self._settle()

    def _settle(self) -> None:
        unprobed = self.roster.earliest.unprobed
        self.scorer.settle(NEVER if unprobed == self.scenario.intervals else unprobed)

    def _note_delays(self, reports: Reports, screening: Screening) -> None:
        ids, delays = reports.records["id"], reports.records["delay"]
        is_news = (delays != NO_DELAY) & (delays != self.roster.table["delay"][ids])
        for k in np.flatnonzero(is_news & (screening.next <= reports.interval)):
            self.predicts_across(int(ids[k]), int(delays[k]))

    def _is_lost(self, codec: CellCodec, ids: Array, interval: int) -> Mask | None:
        loss = self.scenario.report_loss(codec.bits)
        return is_lost(loss, self.scenario.seed, 0, ids, interval) if loss else None

    def _check_warmup(self, scenario: Scenario, codec: CellCodec) -> None:
        """For a user's own scheme, or a change, that comes within the warm-up."""
        is_news = not self.scenario.warmup_shortfall(self._codec)
        if is_news and self.open <= scenario.warmup_intervals:
            self.unsettled = self.unsettled or scenario.warmup_shortfall(codec)

    def _check_settling(self) -> None:
        if not (self.unsettled or self._changes):
            self.unsettled = self.scenario.late_settling(self._codec, self.scorer.history.series())

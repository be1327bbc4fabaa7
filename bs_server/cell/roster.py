"""The cell's users, with a row of one table for each: when it reports, and its counts."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from common.codecs.adapter import CellCodec
from common.numerics.jit import inlined, kernel
from common.scenario.limits import MAX_USERS
from common.scenario.scenario import Scenario
from common.types import Array
from common.wire.reports import (
    ABSENT,
    LOST,
    NO_DELAY,
    NOTED,
    RESYNC,
    STALE,
    UNANSWERED,
    Reports,
)

NEVER = 2**62
# How many intervals, from the open one, have a bit in a row's `arrived` and `away`.
OPEN_INTERVALS = 63


class Counts(NamedTuple):
    """Reports by their fate. Each one that was due is on time, late or never delivered."""

    due: int
    on_time: int
    late: int
    lost: int  # never delivered, or delivered and then lost by emulation
    absent: int
    resyncs: int
    delivered: int
    intervals: int  # with or without a report
    bits_due: int
    bits_spread: float  # each report's, spread evenly over those


_COUNTED = Counts._fields[:-2]

ROW = np.dtype(
    [
        ("is_present", np.bool_),
        ("is_leaving", np.bool_),  # it has left, but is still served in intervals that it reported
        ("first", np.int64),
        ("next", np.int64),  # the first interval that it has not yet reported or passed over
        ("period", np.int64),
        ("bits", np.int64),
        ("delay", np.int64),  # what the handset predicts across; NO_DELAY if it runs no filter
        ("lead", np.int64),  # the intervals after a report that it has thereby predicted
        ("last_status", np.int64),  # the answer to a repeat of its last report
        ("arrived", np.int64),  # a bit for each interval not yet closed: it has reported,
        ("away", np.int64),  # and it had no channel
        ("silent_s", np.float64),
        *((name, np.int64) for name in _COUNTED),
    ],
    align=True,
)


@dataclass(frozen=True, slots=True, eq=False)
class User:
    """What stays the same while a user is attached."""

    id: int
    name: str | None
    scenario: Scenario
    codec: CellCodec
    first_interval: int


class Screening(NamedTuple):
    """What some reports are to the cell, before any is decoded."""

    statuses: Array  # UNANSWERED for each that is new and due
    next: Array  # each user's; a report or a probe before it has been had or given up
    new: int
    due: int
    absent: int
    changes_delay: bool


class Earliest(NamedTuple):
    first: int  # of the users' first intervals
    unreported: int  # of the intervals that some user has not reported
    unprobed: int  # of those for which a probe can still come


class Roster:
    def __init__(self) -> None:
        self.users: dict[int, User] = {}  # in the order of their indices
        self.table = np.zeros(MAX_USERS, ROW)
        self.earliest = Earliest(NEVER, NEVER, NEVER)
        self._rows = self.table[:0]
        self._leaving: list[int] = []
        self._departed = _counts(self._rows)
        self._active: tuple[list[User], Array] = [], np.zeros(0, np.int64)
        self._active_until = 0

    def add(self, user: User, delay: int | None) -> None:
        self.table[user.id] = 0
        row = self.table[user.id]
        row["is_present"], row["last_status"], row["delay"] = True, STALE, NO_DELAY
        row["first"] = row["next"] = user.first_interval
        row["period"], row["bits"] = user.codec.period, user.codec.bits
        self.users[user.id] = user
        if user.id < len(self._rows):
            self.users = dict(sorted(self.users.items()))
        if delay is not None:
            self.predicts_across(user.id, delay)
        self._changed()

    def predicts_across(self, id: int, delay: int) -> None:
        self.table[id]["delay"], self.table[id]["lead"] = delay, self.users[id].codec.lead(delay)

    def leave(self, id: int) -> None:
        self.table[self.users[id].id]["is_leaving"] = True
        self._leaving.append(id)
        self._changed()

    def remove_departed(self, now: int) -> list[int]:
        """Those who have left, and have reported no interval from `now` on."""
        table = self.table
        gone = [id for id in self._leaving if table[id]["next"] <= max(now, table[id]["first"])]
        for id in gone:
            _give_up(table[id : id + 1], now)
            self._departed = _added(self._departed, _counts(table[id : id + 1]))
            self._leaving.remove(id)
            del self.users[id]
            table[id] = 0
            self._changed()
        return gone

    def give_up(self, now: int) -> None:
        """Count every report before `now` that has not come as lost."""
        _give_up(self._rows, now)

    def active(self, now: int) -> tuple[list[User], Array]:
        """Those whose first interval has come, and their indices. Neither is changed later."""
        if now >= self._active_until:
            users = [user for user in self.users.values() if user.first_interval <= now]
            self._active = users, np.array([user.id for user in users], np.int64)
            firsts = (user.first_interval for user in self.users.values())
            self._active_until = min((first for first in firsts if first > now), default=NEVER)
        return self._active

    def screen(self, reports: Reports) -> Screening:
        statuses = np.empty(len(reports.records), np.uint8)
        next = np.empty(len(statuses), np.int64)
        found = _screen(self.table, reports.records, reports.interval, statuses, next)
        return Screening(statuses, next, *found)

    def note(self, reports: Reports, statuses: Array, now: int) -> None:
        found = _note(self._rows, reports.records, reports.interval, statuses, now)
        self.earliest = Earliest(*found)

    def close(self, now: int, ids: Array) -> tuple[int, int, Array]:
        """How many of these users owed a report, how many were on time, and who is absent."""
        away = np.empty(len(ids), np.bool_)
        return *_close(self.table, ids, now, away), away

    def counts(self) -> Counts:
        """Over all users there have been."""
        return _added(self._departed, _counts(self._rows))

    def _changed(self) -> None:
        self._rows = self.table[: next(reversed(self.users), -1) + 1]
        self._active_until = 0
        self.earliest = Earliest(*_earliest(self._rows))


def _counts(rows: Array) -> Counts:
    rows = rows[rows["is_present"]]
    spread = rows["intervals"] * rows["bits"] / rows["period"]
    counted: list[Any] = [int(rows[name].sum()) for name in _COUNTED]
    return Counts._make([*counted, int(rows["due"] @ rows["bits"]), float(spread.sum())])


def _added(first: Counts, second: Counts) -> Counts:
    return Counts._make(a + b for a, b in zip(first, second, strict=True))


@inlined
def is_due(row: Any, interval: int) -> bool:
    """Whether it owes a report for this interval. For the others it sends only the probe."""
    return bool((interval - row.first) % row.period == 0)


@inlined
def _pass_over(row: Any, interval: int) -> None:
    """Count the reports before `interval` that never came as lost."""
    if interval > row.next:
        row.lost += (interval - 1 - row.first) // row.period
        row.lost -= (row.next - 1 - row.first) // row.period
        row.next, row.last_status = interval, STALE


@kernel
def _give_up(rows: Array, interval: int) -> None:
    for row in rows:
        if row.is_present:
            _pass_over(row, interval)


@kernel
def _screen(
    table: Array, records: Array, interval: int, statuses: Array, next: Array
) -> tuple[int, int, int, bool]:
    new, due, absent, changes_delay = 0, 0, 0, False
    for i in range(len(records)):
        record, row = records[i], table[records[i].id]
        next[i] = row.next
        if interval < row.next:
            statuses[i] = row.last_status if interval == row.next - 1 else STALE
            continue
        new, absent = new + 1, absent + record.absent
        changes_delay |= record.delay != NO_DELAY and record.delay != row.delay
        if is_due(row, interval):
            due, statuses[i] = due + 1, UNANSWERED
        else:
            statuses[i] = ABSENT if record.absent else NOTED
    return new, due, absent, changes_delay


@kernel
def _note(
    rows: Array, records: Array, interval: int, statuses: Array, now: int
) -> tuple[int, int, int]:
    for i in range(len(records)):
        record, row, status = records[i], rows[records[i].id], statuses[i]
        if interval < row.next:
            continue
        _pass_over(row, interval)
        row.next, row.last_status, row.silent_s = interval + 1, status, 0.0
        if interval >= now:
            row.arrived |= 1 << interval % OPEN_INTERVALS
            row.away |= record.absent << interval % OPEN_INTERVALS
        if is_due(row, interval):
            row.delivered += 1
            row.late += interval < now
            row.lost += status == LOST
            row.absent += record.absent
            row.resyncs += status == RESYNC
    return _earliest(rows)


@kernel
def _earliest(rows: Array) -> tuple[int, int, int]:
    first = unreported = unprobed = NEVER
    for row in rows:
        if row.is_present:
            first, unreported = min(first, row.first), min(unreported, row.next)
            unprobed = unprobed if row.is_leaving else min(unprobed, row.next)
    return first, unreported, unprobed


@kernel
def _close(table: Array, ids: Array, now: int, away: Array) -> tuple[int, int]:
    due, on_time, bit = 0, 0, 1 << now % OPEN_INTERVALS
    for k in range(len(ids)):
        row = table[ids[k]]
        row.intervals += 1
        if is_due(row, now):
            row.due += 1
            row.on_time += row.arrived & bit != 0
            due, on_time = due + 1, on_time + (row.arrived & bit != 0)
        away[k] = row.away & bit != 0
        row.arrived &= ~bit
        row.away &= ~bit
    return due, on_time

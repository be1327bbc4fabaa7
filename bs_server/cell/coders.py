"""The station's copy of each user's codec state, kept in step with the handset's."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bs_server.cell.roster import Roster, User
from bs_server.cell.snapshots import NO_BATCH, SNAPSHOT, states_of
from common.codecs.adapter import CellCodec
from common.codecs.base import coast
from common.codecs.state import State, checksums
from common.numerics.jit import inlined, kernel
from common.scenario.limits import MAX_GAP, MAX_USERS
from common.types import Array, Mask
from common.wire.reports import (
    ABSENT,
    ACCEPTED,
    LOST,
    NO_BASE,
    NO_CHECKSUM,
    RESYNC,
    UNANSWERED,
    Reports,
)

# A user's newest state, the one before in case the answer was lost, and the one behind its beam.
TIP, FALLBACK, IN_USE = range(3)
# In place of a report's group: there is nothing to decode, or no state to decode it from.
_SETTLED, _UNKNOWN = -2, -1

IsLost = Callable[[CellCodec, Array, int], Mask | None]


class _InFlight(NamedTuple):
    """States that wait for the cell's delay to pass."""

    number: int
    state: State
    ids: Array
    snapshots: Array


class Coders:
    """Reports that share a codec and have missed equally many are decoded in one call."""

    def __init__(self, roster: Roster) -> None:
        # No state is ever changed, so another thread may read these while reports arrive.
        self.batches: dict[int, State] = {}
        self.snapshots = np.zeros((3, MAX_USERS), SNAPSHOT)
        self.snapshots["batch"] = NO_BATCH
        self._roster, self._numbers = roster, itertools.count()
        self._codecs = np.zeros(MAX_USERS, np.int64)  # equal for users who share one
        self._starts = np.zeros(MAX_USERS, np.int64)  # the interval of each one's last restart
        self._in_flight: defaultdict[int, list[_InFlight]] = defaultdict(list)
        self._rows = 0

    def add(self, user: User) -> None:
        others = (each for each in self._roster.users.values() if each is not user)
        twin = next((each for each in others if each.codec is user.codec), None)
        self._codecs[user.id] = self._codecs[twin.id] if twin else next(self._numbers)
        self._rows, first = max(self._rows, user.id + 1), user.first_interval
        self._restart(np.array([user.id]), user.codec, first - 1, first - user.codec.period)

    def remove(self, id: int) -> None:
        self.snapshots["batch"][:, id] = NO_BATCH

    def advance(self, reports: Reports, statuses: Array, is_lost: IsLost) -> None:
        """Decode the reports whose status is UNANSWERED, and give each its status."""
        bases, groups = np.empty(len(statuses), SNAPSHOT), np.empty(len(statuses), np.int64)
        known = self._roster.table, self.snapshots, self._codecs
        _find_bases(*known, reports.records, reports.interval, statuses, bases, groups)
        distinct = set(groups.tolist())
        for group in distinct - {_SETTLED, _UNKNOWN}:
            if len(distinct) == 1:
                statuses[:] = self._decode(reports, bases, group, is_lost)
            else:
                rows = np.flatnonzero(groups == group)
                some = reports._replace(probes={}).rows(rows)
                statuses[rows] = self._decode(some, bases[rows], group, is_lost)
        if RESYNC in statuses.tobytes():
            ids = reports.records["id"][(statuses == RESYNC) & (groups != _SETTLED)]
            for number in set(self._codecs[ids].tolist()):
                some = ids[self._codecs[ids] == number]
                codec = self._roster.users[some[0]].codec
                self._restart(some, codec, reports.interval, reports.interval)

    def release(self, interval: int) -> None:
        """Put the newest state from `interval` or before to use, and drop what no one needs."""
        for at in sorted(at for at in self._in_flight if at <= interval):
            for number, state, ids, snapshots in self._in_flight.pop(at):
                self.batches[number] = state
                _put_to_use(self.snapshots, self._starts, ids, snapshots)
        needed = set(self.snapshots["batch"][:, : self._rows].ravel().tolist()) - {NO_BATCH}
        self.batches = {number: self.batches[number] for number in needed}

    def _decode(self, reports: Reports, bases: Array, group: int, is_lost: IsLost) -> Array:
        interval, records = reports.interval, reports.records
        ids = records["id"]
        codec, before = self._roster.users[ids[0]].codec, states_of(self.batches, bases)
        if gap := group % (MAX_GAP + 1):
            before = coast(codec, before, gap)
            bases["batch"], bases["row"] = self._keep(before), np.arange(len(ids))
            bases["at"] = interval - codec.period
        received, lost = records["absent"] == 0, is_lost(codec, ids, interval)
        if lost is not None:
            received &= ~lost
        bits = _unpacked(reports.bits, codec.bits)
        after = codec.advance(before, bits, received=received)
        number, crcs = self._keep(after), np.array(checksums(after))
        statuses, moved = np.empty(len(ids), np.uint8), np.empty(len(ids), SNAPSHOT)
        known = self._roster.table, self.snapshots, self._starts
        _move(*known, records, interval, bases, received, crcs, number, statuses, moved)
        self._in_flight[interval].append(_InFlight(number, after, ids.copy(), moved))
        return statuses

    def _restart(self, ids: Array, codec: CellCodec, interval: int, at: int) -> None:
        self._starts[ids] = interval
        self.snapshots["batch"][:, ids] = NO_BATCH
        self.snapshots[TIP, ids] = interval, at, 0, self._keep(codec.start(1)), 0

    def _keep(self, state: State) -> int:
        self.batches[number := next(self._numbers)] = state
        return number


def _unpacked(packed: Array, bits: int) -> Array:
    """Where all are absent there may be no bytes."""
    if packed.shape[1]:
        return np.unpackbits(packed, axis=1, count=bits)
    return np.zeros((len(packed), bits), np.uint8)


@kernel
def _find_bases(
    table: Array,
    snapshots: Array,
    codecs: Array,
    records: Array,
    interval: int,
    statuses: Array,
    bases: Array,
    groups: Array,
) -> None:
    """The state that each report was encoded from, and its codec and gap as one number."""
    for i in range(len(records)):
        id, named, groups[i] = records[i].id, records[i].base, _SETTLED
        if statuses[i] != UNANSWERED:
            continue
        is_tip = named == NO_BASE or named == snapshots[TIP, id].acknowledged
        base = bases[i] = snapshots[TIP if is_tip else FALLBACK, id]
        gap = (interval - base.at) // table[id].period - 1
        if (is_tip or (base.batch != NO_BATCH and base.acknowledged == named)) and gap <= MAX_GAP:
            groups[i] = codecs[id] * (MAX_GAP + 1) + gap
        else:
            groups[i], statuses[i] = _UNKNOWN, RESYNC


@kernel
def _move(
    table: Array,
    snapshots: Array,
    starts: Array,
    records: Array,
    interval: int,
    bases: Array,
    received: Mask,
    crcs: Array,
    number: int,
    statuses: Array,
    moved: Array,
) -> None:
    """Take each user one report on from its base. `moved` gets those states that can be used."""
    for i in range(len(records)):
        record, id, tip = records[i], records[i].id, moved[i]
        tip.at, tip.batch, tip.row = interval, number, i
        tip.acknowledged = interval if received[i] else bases[i].acknowledged
        tip.lead = table[id].lead if received[i] else bases[i].lead
        snapshots[TIP, id], snapshots[FALLBACK, id] = tip, bases[i]
        if received[i]:
            statuses[i] = ACCEPTED if _agrees(record, crcs[i]) else RESYNC
        else:
            statuses[i] = ABSENT if record.absent else LOST
            snapshots[FALLBACK, id].batch = NO_BATCH
        if tip.acknowledged == starts[id]:
            tip.batch = NO_BATCH


@inlined
def _agrees(record: Any, crc: int) -> bool:
    return bool(record.checksum == NO_CHECKSUM or record.checksum == crc)


@kernel
def _put_to_use(snapshots: Array, starts: Array, ids: Array, moved: Array) -> None:
    for i, id in enumerate(ids):
        is_current = moved[i].at > starts[id] and snapshots[TIP, id].batch != NO_BATCH
        if is_current and moved[i].batch != NO_BATCH:
            snapshots[IN_USE, id] = moved[i]

"""Check reports, of either form, against what their users agreed at attach."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bs_server.cell.refusals import Refusal
from bs_server.cell.roster import Roster, is_due
from common.numerics.jit import inlined, kernel
from common.scenario.limits import MAX_DELAY, MAX_USERS
from common.types import Array, Bits, Mask
from common.wire.reports import NO_BASE, NO_CHECKSUM, NO_DELAY, Reports

# Far above any channel of mean power 1 an antenna, and far under where its square overflows.
LARGEST_PROBE = 1e12
_LARGEST_PATTERN = int(np.float32(LARGEST_PROBE).view(np.uint32))

_FAULTS = (
    "id: there is no user {id}",
    "reports: a user appears twice; send one report a user",
    f"base: got {{base}}; use {NO_BASE} for none, or -1 to 2**53 - 1",
    f"checksum: got {{checksum}}; use {NO_CHECKSUM} for none, or 0 to 2**32 - 1",
    f"delay: got {{delay}}; use {NO_DELAY} for none, or 0 to {MAX_DELAY}",
    "absent: got {absent}; use 0 or 1",
    "delay: this user has no handset_filter, so the station predicts; leave it out",
    "bits: this user reports every {period} intervals from {first}; for interval {interval} send "
    "only the probe",
    "bits: give either bits or absent = true",
    "bits: got {got} bytes; this user sends {size} ({bits} bits)",
    "bits: more than this user's {bits}; pad with zeros",
)
_STRANGER, _TWICE, _BASE, _CHECKSUM, _DELAY, _ABSENT = range(6)
_NO_FILTER, _NOT_DUE, _EITHER, _SIZE, _PADDING, _NONE = range(6, len(_FAULTS) + 1)


def check(roster: Roster, batches: Sequence[Reports]) -> None:
    """Raise a `Refusal` for the first fault. The cell's kernels rely on there being none."""
    seen = np.zeros(MAX_USERS, np.bool_)
    for interval, records, bits, probes in batches:
        k, fault = _first_fault(roster.table, records, interval, bits, seen)
        if fault != _NONE:
            row = roster.table[records[k]["id"] % MAX_USERS]
            values = _by_name(row) | _by_name(records[k])
            sizes = {"got": bits.shape[1], "size": (row["bits"] + 7) // 8}
            raise Refusal(422, _FAULTS[fault].format(**values, **sizes, interval=interval))
        for h in probes.values():
            if _largest_pattern(h.view(np.uint32)) > _LARGEST_PATTERN:
                raise Refusal(
                    422,
                    f"probe: it holds NaN, infinity or a value over {LARGEST_PROBE:g}; "
                    "scale it to a mean power of 1 an antenna, or report absent = true",
                )


def _by_name(record: np.void) -> dict[str, Any]:
    return {name: record[name] for name in record.dtype.names or ()}


@kernel
def _first_fault(
    table: Array, records: Array, interval: int, bits: Bits, seen: Mask
) -> tuple[int, int]:
    for k in range(len(records)):
        id = records[k].id
        if not (0 <= id < MAX_USERS and table[id].is_present):
            return k, _STRANGER
        if seen[id]:
            return k, _TWICE
        seen[id] = True
        fault = _fault_of_record(table[id], records[k])
        if fault == _NONE:
            fault = _fault_of_bits(table[id], records[k], interval, bits, k)
        if fault != _NONE:
            return k, fault
    return 0, _NONE


@inlined
def _fault_of_record(row: Any, record: Any) -> int:
    if not NO_BASE <= record.base < 2**53:
        return _BASE
    if not NO_CHECKSUM <= record.checksum < 2**32:
        return _CHECKSUM
    if not NO_DELAY <= record.delay <= MAX_DELAY:
        return _DELAY
    if record.absent > 1:
        return _ABSENT
    return _NO_FILTER if record.delay != NO_DELAY and row.delay == NO_DELAY else _NONE


@inlined
def _fault_of_bits(row: Any, record: Any, interval: int, bits: Bits, k: int) -> int:
    size = bits.shape[1]
    if not is_due(row, interval):
        return _NOT_DUE if size else _NONE
    if not size:
        return _NONE if record.absent else _EITHER
    if size != (row.bits + 7) // 8:
        return _SIZE
    for i in range(size if record.absent else 0):
        if bits[k, i]:
            return _EITHER
    return _PADDING if bits[k, size - 1] & (1 << -row.bits % 8) - 1 else _NONE


@kernel
def _largest_pattern(parts: Array) -> int:
    """As integers, magnitudes keep their order and NaN lies above them all."""
    largest = np.uint32(0)
    for k in range(parts.shape[0]):
        for i in range(parts.shape[1]):
            largest = max(largest, np.uint32(parts[k, i] & 0x7FFFFFFF))
    return int(largest)

"""Reports as arrays, which is how both ends hold them in either form of the protocol."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, get_args

import numpy as np

from common.types import Array, Bits, Complex
from common.wire.messages import Status

STATUSES: tuple[Status, ...] = get_args(Status)
ACCEPTED, LOST, ABSENT, STALE, RESYNC, NOTED = range(len(STATUSES))
UNANSWERED = 255

TOKEN_BYTES = 24
# What stands in a record for a field that is left out.
NO_BASE, NO_CHECKSUM, NO_DELAY = -2, -1, -1

RECORD = np.dtype(
    [
        ("token", "<u8", TOKEN_BYTES // 8),
        ("base", "<i8"),
        ("checksum", "<i8"),
        ("id", "<i4"),
        ("delay", "<i2"),
        ("absent", "<u2"),
    ]
)


class Reports(NamedTuple):
    """One interval's reports from N users who send the same number of bits."""

    interval: int
    records: Array  # RECORD [N]
    bits: Bits  # packed [N, bytes]; no bytes between reports, and zeros from one who is absent
    probes: dict[int, Complex]  # complex64 [N, F·R·M] for each of some intervals up to this one

    def rows(self, chosen: slice | Array) -> "Reports":
        probes = {t: h[chosen] for t, h in self.probes.items()}
        return Reports(self.interval, self.records[chosen], self.bits[chosen], probes)


class Answer(NamedTuple):
    statuses: Array  # uint8 [N]: indices into STATUSES
    position: float
    delay: int | None  # the cell's, for handsets that predict
    score_from: int = 0
    score_every: int = 1


class Single(NamedTuple):
    """One user's report, as JSON and recordings have it."""

    id: int
    interval: int
    base: int | None = None
    bits: bytes | None = None
    checksum: int | None = None
    probes: dict[int, bytes] = {}  # noqa: RUF012
    absent: bool = False
    delay: int | None = None
    token: str = ""


def token_words(tokens: Iterable[str]) -> Array:
    """Each as a record holds it. One that does not fit becomes one that no user has."""
    texts = (token.encode(errors="replace") for token in tokens)
    fitting = (b"?" if len(text) > TOKEN_BYTES or 0 in text else text for text in texts)
    padded = b"".join([text.ljust(TOKEN_BYTES, b"\0") for text in fitting])
    return np.frombuffer(padded, "<u8").reshape(-1, TOKEN_BYTES // 8)


def token_of(record: np.void) -> str:
    return str(record["token"].tobytes().rstrip(b"\0").decode("latin-1"))


def gathered(singles: Sequence[Single]) -> list[Reports]:
    """The same reports in the same order, with each run of like ones as one batch."""
    batches, start = [], 0
    kinds = [(each.interval, len(each.bits or b""), *each.probes) for each in singles]
    for stop in range(1, len(singles) + 1):
        if stop == len(singles) or kinds[stop] != kinds[start]:
            batches.append(_batch(singles[start:stop]))
            start = stop
    return batches


def _batch(singles: Sequence[Single]) -> Reports:
    records = np.empty(len(singles), RECORD)
    records["token"] = token_words([each.token for each in singles])
    records["base"] = [NO_BASE if each.base is None else each.base for each in singles]
    records["checksum"] = [NO_CHECKSUM if s.checksum is None else s.checksum for s in singles]
    records["id"] = [each.id for each in singles]
    records["delay"] = [NO_DELAY if each.delay is None else each.delay for each in singles]
    records["absent"] = [each.absent for each in singles]
    bits = _stacked([each.bits or b"" for each in singles], np.uint8)
    probes = {t: _stacked([s.probes[t] for s in singles], np.complex64) for t in singles[0].probes}
    return Reports(singles[0].interval, records, bits, probes)


def _stacked(rows: list[bytes], dtype: type) -> Array:
    return np.frombuffer(bytearray().join(rows), dtype).reshape(len(rows), -1)


def singles(reports: Reports) -> list[Single]:
    """The inverse of `gathered`, but for the tokens."""
    columns = (reports.records[name].tolist() for name in RECORD.names or () if name != "token")
    return [
        Single(
            id,
            reports.interval,
            None if base == NO_BASE else base,
            None if absent else reports.bits[k].tobytes() or None,
            None if checksum == NO_CHECKSUM else checksum,
            {t: h[k].tobytes() for t, h in reports.probes.items()},
            bool(absent),
            None if delay == NO_DELAY else delay,
        )
        for k, (base, checksum, id, delay, absent) in enumerate(zip(*columns, strict=True))
    ]


def kind_of(reports: Reports) -> tuple[int, ...]:
    """Batches of one kind can be `joined`."""
    return reports.interval, reports.bits.shape[1], *reports.probes


def joined(batches: Sequence[Reports]) -> Reports:
    first = batches[0]
    if len(batches) == 1:
        return first
    # NumPy takes ten times as long to concatenate records.
    records = bytearray().join([each.records.tobytes() for each in batches])
    return Reports(
        first.interval,
        np.frombuffer(records, RECORD),
        np.concatenate([each.bits for each in batches]),
        {t: np.concatenate([each.probes[t] for each in batches]) for t in first.probes},
    )

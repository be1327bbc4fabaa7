"""Feeds a recording to a new cell, which decodes the bits and scores the probes again."""

import heapq
import itertools
import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, cast

from bs_server.cell.cell import Cell
from bs_server.cell.checks import check
from bs_server.cell.codecs import ready_codec
from bs_server.cell.refusals import Refusal
from bs_server.cell.roster import OPEN_INTERVALS
from bs_server.meter.history import History
from bs_server.recording.schema import APPLICATION_ID, FORMAT_VERSION, EventRow, ReportRow
from common.errors import CodecError, StorageError, TcqlabError
from common.scenario.scenario import Scenario
from common.scenario.settling import warn_unsettled
from common.wire.reports import STATUSES, Single, gathered

_PAGE = 1000
_LAST = "SELECT max(coalesce(max(sequence), 0), (SELECT coalesce(max(sequence), 0) FROM events))"


def replay(path: str, overrides: dict[str, Any], progress: Callable[[int, int], None]) -> Cell:
    """The finished cell. `overrides` hold for the whole run, whatever was changed during it."""
    if not Path(path).is_file():
        raise StorageError(f"{path}: there is no such file")
    try:
        # Not read-only: after a crash, SQLite has to recover the last commits.
        with closing(sqlite3.connect(f"{Path(path).resolve().as_uri()}?mode=rw", uri=True)) as file:
            _check_format(path, file)
            return _replay(file, overrides, progress)
    except (sqlite3.Error, ValueError, TypeError, LookupError, OverflowError, Refusal) as error:
        if isinstance(error, TcqlabError) and not isinstance(error, Refusal):
            raise
        raise StorageError(f"{path} is damaged, or not a recording: {error}") from None


def _check_format(path: str, file: sqlite3.Connection) -> None:
    if file.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise StorageError(f"{path} is not a recording; `tcqlab run --record FILE` makes one")
    if (version := file.execute("PRAGMA user_version").fetchone()[0]) != FORMAT_VERSION:
        raise StorageError(
            f"{path} has format version {version}, and this release reads {FORMAT_VERSION}; "
            "upgrade tcqlab"
        )


def _replay(
    file: sqlite3.Connection, overrides: dict[str, Any], progress: Callable[[int, int], None]
) -> Cell:
    # One statement, so that a run which is still being written is cut at one moment.
    record, intervals, last = file.execute(
        f"SELECT scenario, intervals, ({_LAST} FROM reports) FROM run"
    ).fetchone()
    scenario = Scenario(**json.loads(record)).replace(**overrides)
    warn_unsettled(scenario.warmup_shortfall(ready_codec(scenario)))
    cell = Cell(scenario, history=History(capacity=max(intervals, 1)))

    def close_until(interval: int) -> None:
        while cell.open < interval:
            cell.close_interval()
            progress(cell.open, intervals)

    events = map(EventRow._make, _rows(file, "events", last))
    reports = map(ReportRow._make, _rows(file, "reports", last))
    rows: Iterable[EventRow | ReportRow] = heapq.merge(events, reports)
    for (now, *_), together in itertools.groupby(rows, _moment):
        if now < cell.open:
            raise ValueError(f"its rows go back from interval {cell.open} to {now}")
        close_until(min(now, intervals))
        first, *others = together
        if isinstance(first, EventRow):
            _apply(cell, first.kind, json.loads(first.detail), overrides)
        else:
            _report(cell, [first, *cast(list[ReportRow], others)])
    close_until(intervals)
    cell.finish()
    if cell.scorer.error:
        raise CodecError(cell.scorer.error)
    warn_unsettled(cell.unsettled)
    return cell


def _moment(row: EventRow | ReportRow) -> tuple[int, ...]:
    """The same for neighbouring reports that can be decoded together, and for no two events."""
    return row.open_interval, row.interval if isinstance(row, ReportRow) else -1 - row.sequence


def _rows(file: sqlite3.Connection, table: str, last: int) -> Iterator[Any]:
    """A page at a time, so that the log of a run in progress can be folded in meanwhile."""
    query = f"SELECT * FROM {table} WHERE sequence > ? AND sequence <= ? ORDER BY 1 LIMIT {_PAGE}"
    done = -1
    while page := file.execute(query, (done, last)).fetchall():
        yield from page
        done = page[-1][0]


def _apply(cell: Cell, kind: str, detail: dict[str, Any], overrides: dict[str, Any]) -> None:
    if kind == "attach":
        scenario = cell.scenario_of(dict(detail["options"]), detail["id"])
        cell.attach(ready_codec(scenario), **detail)
        # Only a precoder chosen now can be one that cannot serve this many.
        cell.scenario.replace(users=len(cell.users))
    elif kind == "leave":
        cell.leave(**detail)
    elif kind == "prediction":
        cell.predicts_across(**detail)
    elif kind == "scoring":
        cell.score(int(detail["since"]), max(int(detail["every"]), 1))
    elif kind != "change":
        raise ValueError(f"it has an event of the unknown kind {kind!r}")
    elif changes := {name: value for name, value in detail.items() if name not in overrides}:
        cell.change(**changes)


def _report(cell: Cell, rows: list[ReportRow]) -> None:
    if rows[0].interval >= cell.open + OPEN_INTERVALS:
        raise ValueError(f"a report for interval {rows[0].interval} came in {cell.open}")
    size = cell.scenario.dimensions.probe_bytes
    batches = gathered([_single(row, size) for row in rows])
    check(cell.roster, batches)
    statuses = [STATUSES[status] for reports in batches for status in cell.report(reports)]
    for row, status in zip(rows, statuses, strict=True):
        if status != row.status:
            raise ValueError(
                f"user {row.user}'s report for interval {row.interval} was {row.status} "
                f"and is now {status}"
            )


def _single(row: ReportRow, size: int) -> Single:
    intervals = json.loads(row.probe_intervals)
    if not all(isinstance(t, int) and 0 <= t <= row.interval for t in intervals):
        raise ValueError(f"user {row.user}'s report for {row.interval} has probes of {intervals}")
    if len(row.probes) != len(intervals) * size:
        raise ValueError(f"user {row.user}'s probes for interval {row.interval} are not whole")
    probes = {t: row.probes[i * size : (i + 1) * size] for i, t in enumerate(intervals)}
    absent = row.bits is None and row.status != "noted"
    return Single(row.user, row.interval, row.base, row.bits, row.checksum, probes, absent)

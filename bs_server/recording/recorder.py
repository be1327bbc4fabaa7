"""Writes a cell's journal to SQLite from a thread of its own. docs/recordings.md has the format."""

import itertools
import json
import logging
import os
import secrets
import sqlite3
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from bs_server.cell.journal import Journal
from bs_server.cell.roster import Screening
from bs_server.meter.history import Figures
from bs_server.recording.schema import SCHEMA, EventRow, ReportRow
from common.errors import StorageError
from common.scenario.scenario import Scenario
from common.version import VERSION
from common.wire.reports import STATUSES, Reports, singles

COMMIT_S = 0.25
_BACKLOG_BYTES = 64 * 2**20
_ROW_BYTES = 500
_ROWS_A_STATEMENT = 100

log = logging.getLogger("tcqlab")


class _Batch(NamedTuple):
    now: int
    reports: Reports
    screening: Screening


class Recorder(Journal):
    """Each commit holds all that happened up to some moment, so a killed run opens whole.

    Commits go to a write-ahead log, which no reader can block, and `close` folds that in.
    """

    def __init__(self, path: str, scenario: Scenario) -> None:
        self.path = path
        self._file = os.path.abspath(path)
        self._database = _create(path, scenario)
        self._sequence = itertools.count()
        self._zeros = bytes(scenario.dimensions.probe_bytes)
        self._queue: deque[tuple[str, Any]] = deque()
        self._queued_bytes = 0
        self._is_closing = False
        self._lull, self._written = threading.Event(), threading.Event()
        self._writer = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._writer.start()

    def event(self, now: int, kind: str, detail: dict[str, Any]) -> None:
        self._queue.append(("events", (now, kind, json.dumps(detail))))

    def reports(self, now: int, reports: Reports, screening: Screening) -> None:
        """It waits for a disk that has fallen far behind, so that nothing is lost."""
        self._queue.append(("reports", _Batch(now, reports, screening)))
        each = _ROW_BYTES + len(reports.probes) * len(self._zeros)
        if self._written.is_set():
            self._written.clear()
            self._queued_bytes = 0
        self._queued_bytes += len(reports.records) * each
        if self._queued_bytes > _BACKLOG_BYTES:
            self._written.wait()

    def closed(self, interval: int) -> None:
        self._queue.append(("run", (interval + 1,)))
        self._lull.set()

    def scored(self, interval: int, figures: Figures) -> None:
        self._queue.append(("intervals", (interval, *figures)))

    def close(self) -> None:
        self._is_closing = True
        self._lull.set()
        self._writer.join()
        try:
            _make_one_file(self._database, self._file)
        except (sqlite3.Error, OSError) as error:
            self.error = self.error or (
                f"record: {self.path} is whole only with {self.path}-wal beside it ({error}); "
                "close its readers and free some space, then open it once to join the two"
            )

    def _write(self) -> None:
        """Rows go in as each interval closes: all those of a commit would take several at once."""
        last, committed = False, time.monotonic()
        while not last:
            self._lull.wait(COMMIT_S)
            self._lull.clear()
            last = self._is_closing
            entries = [self._queue.popleft() for _ in range(len(self._queue))]
            try:
                if not self.error:
                    self._insert(self._tables(entries))
                    if last or time.monotonic() >= committed + COMMIT_S:
                        committed = time.monotonic()
                        self._database.commit()
            except sqlite3.Error as error:
                with suppress(sqlite3.Error):
                    self._database.rollback()
                self.error = (
                    f"record: cannot write {self.path}: {error}. It holds the run up to that "
                    "point; free some space, or record elsewhere."
                )
                log.warning(self.error)
            self._written.set()

    def _tables(self, entries: list[tuple[str, Any]]) -> dict[str, list[tuple[Any, ...]]]:
        tables: defaultdict[str, list[tuple[Any, ...]]] = defaultdict(list)
        for table, entry in entries:
            if table == "reports":
                tables[table].extend(self._report_rows(*entry))
            elif table == "events":
                tables[table].append(EventRow(next(self._sequence), *entry))
            else:
                tables[table].append(entry)
        return tables

    def _report_rows(self, now: int, reports: Reports, screening: Screening) -> Iterator[Any]:
        columns = singles(reports), screening.statuses.tolist(), screening.next.tolist()
        for report, status, unreported in zip(*columns, strict=True):
            if report.interval >= unreported:
                probes = report.probes | ({report.interval: self._zeros} if report.absent else {})
                yield ReportRow(
                    sequence=next(self._sequence),
                    open_interval=now,
                    user=report.id,
                    interval=report.interval,
                    base=report.base,
                    bits=report.bits,
                    checksum=report.checksum,
                    status=STATUSES[status],
                    probe_intervals=str(list(probes)),
                    probes=b"".join(probes.values()),
                )

    def _insert(self, tables: dict[str, list[tuple[Any, ...]]]) -> None:
        if closed := tables.pop("run", None):
            self._database.execute("UPDATE run SET intervals = ?", closed[-1])
        for table, rows in tables.items():
            # Many rows a statement, since each statement has to win the GIL back from the cell.
            marks = f"({','.join('?' * len(rows[0]))})"
            for start in range(0, len(rows), _ROWS_A_STATEMENT):
                some = rows[start : start + _ROWS_A_STATEMENT]
                self._database.execute(
                    f"INSERT INTO {table} VALUES {','.join([marks] * len(some))}",
                    list(itertools.chain.from_iterable(some)),
                )


def _create(path: str, scenario: Scenario) -> sqlite3.Connection:
    try:
        open(path, "xb").close()
    except FileExistsError:
        raise StorageError(
            f"record: {path} exists and is never overwritten; name another"
        ) from None
    except OSError as error:
        raise StorageError(f"record: cannot create {path}: {error.strerror}") from None
    # An absolute path, so that SQLite takes no name for a URI or for ":memory:".
    database = sqlite3.connect(os.path.abspath(path), timeout=60, check_same_thread=False)
    try:
        database.execute("PRAGMA journal_mode = WAL")
        # So that the file alone, copied after a kill, lacks only what a reader was holding back.
        database.execute("PRAGMA wal_autocheckpoint = 1")
        with database:
            database.executescript(SCHEMA)
            record = json.dumps(scenario.as_record())
            database.execute("INSERT INTO run VALUES (?, ?, 0)", (VERSION, record))
    except sqlite3.Error as error:
        database.close()
        os.remove(path)
        raise StorageError(f"record: cannot write {path}: {error}") from None
    return database


def _make_one_file(database: sqlite3.Connection, path: str) -> None:
    """Leave write-ahead mode, and close. If a reader prevents that, a copy replaces the file."""
    with closing(database):
        database.execute("PRAGMA busy_timeout = 0")
        with suppress(sqlite3.OperationalError):
            database.execute("PRAGMA journal_mode = DELETE")
            return
        copy = Path(path).with_name(f".{secrets.token_hex(6)}.partial")
        try:
            with closing(sqlite3.connect(copy)) as target:
                database.backup(target)
                target.execute("PRAGMA journal_mode = DELETE")
            copy.replace(path)
        finally:
            copy.unlink(missing_ok=True)
    for ending in ("-wal", "-shm"):
        Path(path + ending).unlink(missing_ok=True)

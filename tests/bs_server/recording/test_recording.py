import csv
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from cli import tcqlab as command
from in_process import Bench
from live import wait_for

import tcqlab
from common.wire import binary_form
from common.wire.reports import joined

RELEASED = Path(__file__).parent / "data" / "recording_v1.sqlite"


def stop(bench):
    bench.cell.finish()
    bench.cell.journal.close()
    return bench.cell.summary().model_dump()


def query(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


async def eventful_run(path):
    """Late, lost and unanswered reports, a resync, two changes, a newcomer and a leaver."""
    bench = Bench(record=path, clock="realtime", users=2, intervals=None, warmup=3, interval_ms=50)
    phones = [await bench.attach(), await bench.attach(constellation="8psk", name="'); --")]
    for t in range(24):
        bench.at(t + (1.2 if t % 7 == 3 else 0.3))
        if t == 2:
            phones.append(await bench.attach(scheme="tcq"))
        if t in (9, 15):
            await bench.client.patch("/v1/cell", json={"loss": 0.3, "snr_db": t, "delay": t % 2})
        if t == 18:
            await phones.pop(1).leave()
        for phone in [phone for phone in phones if phone.reporter.interval == t]:
            if t == 12:
                phone.settle(None)
            else:
                await phone.report(**({"checksum": 0} if t == 5 else {}))
    return stop(bench)


@pytest.fixture
async def recording(tmp_path):
    path = tmp_path / "a run?#.db"
    bench = Bench(record=path, users=3, intervals=20, warmup=4, loss=0.2)
    await bench.run([await bench.attach() for _ in range(3)], 20)
    stop(bench)
    return path, bench.scenario


async def test_replay_gives_the_same_summary(tmp_path):
    summary = await eventful_run(tmp_path / "run.db")
    assert all(summary[key] for key in ("reports_late", "reports_lost", "resyncs", "cell_changes"))
    assert command("replay", tmp_path / "run.db", "--json").json() == summary
    changes = query(tmp_path / "run.db", "SELECT open_interval FROM events WHERE kind = 'change'")
    assert changes == [(9,), (15,)]


def test_a_recording_of_format_1_gives_the_figures_that_it_holds(tmp_path):
    path = shutil.copy(RELEASED, tmp_path)
    [(held,)] = query(path, "SELECT avg(sum_rate) FROM intervals WHERE interval >= 3")
    assert command("replay", path, "--json").json()["sum_rate"] == pytest.approx(held)


async def test_a_repeat_beside_a_new_report_is_not_recorded_again(tmp_path):
    bench = Bench(record=tmp_path / "run.db", users=2)
    phones = [await bench.attach(), await bench.attach()]
    both = joined([phone.reporter.build() for phone in phones])
    await phones[0].report()
    await phones[0].post_binary(binary_form.pack(both))
    stop(bench)
    assert query(tmp_path / "run.db", "SELECT user FROM reports") == [(0,), (1,)]


async def test_a_disk_that_is_far_behind_holds_the_reports_up(tmp_path, monkeypatch):
    monkeypatch.setattr("bs_server.recording.recorder._BACKLOG_BYTES", 0)
    bench = Bench(record=tmp_path / "run.db")
    await bench.run([await bench.attach()], 4)
    written = query(tmp_path / "run.db", "SELECT interval FROM reports")
    stop(bench)
    assert written[:3] == [(0,), (1,), (2,)]


def test_another_precoder_and_snr_give_what_the_simulator_does(recording):
    path, scenario = recording
    summary = command("replay", path, "--precoder", "mf", "--snr-db", 3, "--json").json()
    expected = tcqlab.simulate(scenario.replace(precoder="mf", snr_db=3))
    assert summary["sum_rate"] == pytest.approx(expected.sum_rate)
    assert summary["scenario"] == expected.scenario


async def test_an_override_outlasts_a_recorded_change(tmp_path):
    await eventful_run(tmp_path / "run.db")
    summary = command("replay", tmp_path / "run.db", "--snr-db", -20, "--json").json()
    assert (summary["scenario"]["snr_db"], summary["scenario"]["loss"]) == (-20, 0.3)


def test_the_csv_comes_from_the_bits_and_not_from_the_stored_figures(recording, tmp_path):
    path, _ = recording
    stored = [rate for (rate,) in query(path, "SELECT sum_rate FROM intervals")]
    query(path, "UPDATE intervals SET sum_rate = 0")
    assert command("replay", path, "--out", tmp_path / "out.csv").status == 0
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert [float(row["sum_rate"]) for row in rows] == stored


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("PRAGMA user_version = 2", "format version 2"),
        ("PRAGMA application_id = 0", "not a recording"),
        ("UPDATE reports SET bits = x'0000'", "is now resync"),
        ("UPDATE reports SET probes = x'00'", "damaged"),
        ("UPDATE reports SET probe_intervals = '[999]' WHERE interval = 3", "probes of [999]"),
        ("UPDATE reports SET open_interval = 999 WHERE interval = 3", "rows go back"),
        ("UPDATE events SET detail = json_set(detail, '$.options', 3)", "damaged"),
        ("DELETE FROM events", "damaged"),
        ("DROP TABLE reports", "damaged"),
    ],
)
def test_a_damaged_recording_is_refused(recording, damage, cause):
    query(recording[0], damage)
    outcome = command("replay", recording[0])
    assert (outcome.status, cause in outcome.stderr) == (2, True), outcome.stderr


def test_a_foreign_or_missing_file_is_refused_and_left_alone(tmp_path):
    (tmp_path / "notes").write_text("not a database, and long enough to be read as one" * 9)
    assert "not a recording" in command("replay", tmp_path / "notes").stderr
    assert "no such file" in command("replay", tmp_path / "absent").stderr
    assert [path.name for path in tmp_path.iterdir()] == ["notes"]


def test_an_existing_file_is_never_overwritten(recording):
    before = recording[0].read_bytes()
    with pytest.raises(tcqlab.StorageError, match="never overwritten"):
        Bench(record=recording[0])
    assert recording[0].read_bytes() == before


@pytest.mark.parametrize("reader", ["none", "idle", "in a SELECT", "read-only, in a SELECT"])
async def test_no_reader_blocks_a_recording_and_it_ends_as_one_file(tmp_path, reader):
    path = tmp_path / "run.db"
    bench = Bench(record=path)
    phones = [await bench.attach()]

    async def run_and_wait_for_the_commit():
        await bench.run(phones, 5)
        wait_for(lambda: query(path, "SELECT intervals FROM run") == [(bench.cell.open,)], 10)

    await run_and_wait_for_the_commit()
    mode = "ro" if "read-only" in reader else "rw"
    with closing(sqlite3.connect(f"{path.as_uri()}?mode={mode}", uri=True)) as other:
        rows = other.execute("SELECT interval FROM reports" if reader != "none" else "SELECT 0")
        assert (rows.fetchone() if "SELECT" in reader else rows.fetchall()[0]) == (0,)
        await run_and_wait_for_the_commit()
        summary = stop(bench)
        assert (bench.cell.journal.error, list(tmp_path.iterdir())) == (None, [path])
        assert rows.fetchall() == [(1,), (2,), (3,), (4,)] * ("SELECT" in reader)
    assert query(path, "PRAGMA journal_mode") == [("delete",)]
    assert command("replay", path, "--json").json() == summary

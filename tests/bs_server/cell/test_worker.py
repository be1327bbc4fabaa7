"""The meter and the queries are off the deadline's path, and give the same figures there."""

import asyncio
import threading

import pytest
from in_process import Bench

import tcqlab


def hold(bench):
    """Keep the worker busy until the event is set."""
    go_on = threading.Event()
    bench.cell.scorer.worker.give(lambda: go_on.wait(60), most_waiting=1)
    return go_on


async def test_reports_are_answered_while_the_meter_and_a_query_wait():
    bench = Bench(users=2, intervals=30, loss=0.2, delay=1, scheme="predictive-tcq")
    with bench.cell.scorer.worker.threaded():
        phones, go_on = [await bench.attach(), await bench.attach()], hold(bench)
        query = asyncio.create_task(bench.get("/v1/users"))
        await asyncio.sleep(0.01)
        await bench.run(phones, 30)
        assert (bench.cell.open, bench.cell.scorer.history.stop, query.done()) == (30, 0, False)
        go_on.set()
        summary = await bench.get("/v1/summary")
        assert len(await query) == 2
    assert summary["sum_rate"] == pytest.approx(tcqlab.simulate(bench.scenario).sum_rate)


async def test_a_meter_that_is_far_behind_holds_the_cell_up_and_drops_nothing():
    bench = Bench(intervals=100)
    with bench.cell.scorer.worker.threaded():
        phone, go_on = await bench.attach(), hold(bench)
        threading.Timer(1, go_on.set).start()
        await bench.run([phone], 100)
        assert go_on.is_set()
        summary = await bench.get("/v1/summary")
    assert summary["sum_rate"] == pytest.approx(tcqlab.simulate(bench.scenario).sum_rate)


async def test_a_finished_cell_has_its_last_warning_even_if_the_meter_was_behind():
    bench = Bench(users=6, antennas=64, speed_kmh=0.5, snr_db=30, intervals=100, warmup=50)
    with bench.cell.scorer.worker.threaded():
        phones = [await bench.attach() for _ in range(6)]
        await bench.run(phones, 99)
        go_on = hold(bench)
        await bench.run(phones, 1)
        asyncio.get_running_loop().call_later(0.1, go_on.set)
        view = await bench.get("/v1/cell")
        go_on.set()
    assert "the rate rises by" in "".join(view["warnings"])


async def test_a_scheme_that_fails_in_the_meter_is_named_and_scores_nothing(monkeypatch):
    bench = Bench(intervals=6)
    phone = await bench.attach()
    await bench.run([phone], 2)
    monkeypatch.setattr(bench.cell.users[0].codec, "direction", lambda *_, **__: 1 / 0)
    await bench.run([phone], 4)
    assert (
        "interval 2 could not be scored: division" in (await bench.get("/v1/cell"))["warnings"][0]
    )
    assert (await bench.get("/v1/summary"))["intervals_unscored"] == 4
    assert (await bench.get("/v1/intervals"))["interval"] == list(range(6))


async def test_a_query_waits_for_the_intervals_reports_but_the_clock_does_not():
    bench = Bench(clock="realtime", interval_ms=100, speed_kmh=0.1)
    phone = await bench.attach()
    bench.at(0.1)
    query = asyncio.create_task(bench.get("/v1/summary"))
    assert (await bench.get("/v1/clock"))["interval"] == 0
    await asyncio.sleep(0.005)
    await phone.report()
    assert (await query)["intervals"] == 1

"""The realtime clock, on time that the test moves."""

import pytest
from in_process import Bench

import tcqlab
from bs_server.meter.history import History
from common.scenario.limits import PROBE_BACKLOG


async def run_with_lateness(lateness, intervals=12):
    bench = Bench(clock="realtime", users=2, intervals=intervals, warmup=1, speed_kmh=10)
    phones = [await bench.attach(), await bench.attach()]
    for t in range(intervals):
        bench.at(t + lateness)
        await bench.run(phones, 1)
    return bench, await bench.get("/v1/summary")


async def test_reports_on_time_give_the_simulators_rate():
    bench, summary = await run_with_lateness(0.99)
    assert summary["sum_rate"] == pytest.approx(tcqlab.simulate(bench.scenario).sum_rate)
    assert (summary["on_time_fraction"], summary["reports_late"]) == (1, 0)
    assert (await bench.get("/v1/timing"))["counts"][19] == 24
    assert (await bench.get("/v1/clock"))["state"] == "finished"


async def test_late_reports_are_scored_against_the_older_direction():
    bench, summary = await run_with_lateness(1.01)
    delayed = tcqlab.simulate(bench.scenario.replace(delay=1))
    assert summary["sum_rate"] == pytest.approx(delayed.sum_rate)
    assert summary["sum_rate_perfect"] == pytest.approx(delayed.sum_rate_perfect)
    assert (summary["on_time_fraction"], summary["reports_late"]) == (0, 24)
    assert (summary["intervals_unscored"], summary["resyncs"]) == (0, 0)


async def test_early_reports_do_not_move_the_clock():
    bench = Bench(clock="realtime")
    await bench.run([await bench.attach()], 5)
    assert bench.cell.open == 0
    bench.at(2.5)
    assert bench.cell.open == 3


async def test_reports_never_sent_count_against_the_on_time_fraction():
    bench = Bench(clock="realtime", intervals=10)
    phone = await bench.attach()
    for t in (0, 1, 2, 6, 7, 8, 9):
        bench.at(t + 0.5)
        phone.reporter.skip_to(t)
        await phone.report()
    summary = await bench.get("/v1/summary")
    assert (summary["on_time_fraction"], summary["reports_lost"]) == (0.7, 3)
    assert summary["intervals_unscored"] == 0


async def test_a_silent_user_leaves_intervals_unscored_and_the_backlog_bounded():
    bench = Bench(clock="realtime", users=2, intervals=100)
    phone, _silent = await bench.attach(), await bench.attach()
    for t in range(100):
        bench.at(t + 0.5)
        await phone.report()
    bench.at(100.5)
    assert (await bench.get("/v1/summary"))["intervals_unscored"] == 100 - PROBE_BACKLOG
    assert (await bench.get("/v1/users/0"))["rate"] > 0
    bench.at(400)
    summary = await bench.get("/v1/summary")
    assert (summary["intervals_unscored"], summary["reports_lost"]) == (100, 100)
    assert (summary["sum_rate"], summary["on_time_fraction"]) == (None, 0.5)


async def test_a_station_that_falls_behind_slips_and_says_so():
    bench = Bench(clock="realtime", intervals=None)
    await bench.attach()
    bench.at(1_000_000.5)
    assert bench.cell.open in (PROBE_BACKLOG - 1, PROBE_BACKLOG)
    assert (await bench.get("/v1/timing"))["slipped_s"] == pytest.approx(5000, rel=1e-3)
    bench.station.timing.review()
    assert "cannot keep up" in (await bench.get("/v1/cell"))["warnings"][0]
    bench.station.timing.review()
    assert (await bench.get("/v1/cell"))["warnings"] == []


async def test_a_newcomer_gets_time_to_prepare_and_owes_nothing_before():
    bench = Bench(clock="realtime")
    phone = await bench.attach()
    bench.at(0.5)
    assert (await bench.attach()).attachment["first_interval"] == 51
    await phone.report()
    assert (await bench.get("/v1/summary"))["on_time_fraction"] == 1


def test_the_history_keeps_only_the_newest_intervals():
    history = History(capacity=3)
    for t in range(8):
        history.append((t,) * 6)
    assert history.series()["interval"].tolist() == history.series()["sgcs"].tolist() == [5, 6, 7]


@pytest.mark.parametrize(
    ("decoding_s", "short"), [(0.05, "The handsets are"), (0.2, "The station is")]
)
async def test_the_warning_says_which_end_is_short_of_time_and_goes_with_the_load(
    decoding_s, short, monkeypatch
):
    monkeypatch.setattr("time.thread_time", lambda: 0.0)
    bench = Bench(clock="realtime", intervals=None)
    phone, timing = await bench.attach(), bench.station.timing
    bench.at(0)
    timing.review()
    bench.at(50)
    timing.decoding_s += decoding_s
    timing.review()
    (warning,) = (await bench.get("/v1/cell"))["warnings"]
    assert f"0 of the last 50 reports met their deadline. {short} short of time" in warning
    assert (await bench.get("/v1/timing"))["busy_share"] == pytest.approx(decoding_s / 0.25)
    phone.reporter.skip_to(50)
    for t in range(50, 60):
        bench.at(t + 0.5)
        await phone.report()
    timing.review()
    assert (await bench.get("/v1/cell"))["warnings"] == []

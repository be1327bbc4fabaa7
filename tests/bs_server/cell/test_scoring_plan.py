"""Scoring every nth interval: which ones, what they stand for, and how n is chosen."""

import numpy as np
import pytest
from disorder import disorderly_run
from in_process import Bench

import tcqlab
from bs_server.recording.replay import replay

LARGE = {"clock": "realtime", "users": 200, "antennas": 256, "intervals": None}


async def run(bench, phones, intervals, lateness=lambda t: 0.5):
    """Gives the intervals for which the first user sent a probe."""
    probed = []
    for t in intervals:
        bench.at(t + lateness(t))
        probed += list(phones[0].reports().probes)
        for phone in phones:
            await phone.report_in_binary()
    return probed


async def attach(bench, count):
    answer = await bench.client.post("/v1/users/batch", json={"users": [{}] * count})
    return answer.raise_for_status().json()


async def step_of(bench):
    return (await bench.get("/v1/cell"))["score_every"]


async def test_the_chosen_intervals_have_the_simulators_figures_and_only_their_probes_are_sent():
    bench = Bench(clock="realtime", users=2, intervals=30, warmup=5, score_every=4)
    probed = await run(bench, [await bench.attach(), await bench.attach()], range(30))
    assert probed == list(range(0, 30, 4))
    rates, page = (
        tcqlab.simulate(bench.scenario).series["sum_rate"],
        await bench.get("/v1/intervals"),
    )
    assert [t for t in range(30) if page["sum_rate"][t] is not None] == probed
    assert page["on_time"] == [2] * 30
    summary = await bench.get("/v1/summary")
    assert summary["sum_rate"] == pytest.approx(rates[8::4].mean())
    assert (summary["score_every"], summary["intervals_unscored"]) == (4, 0)
    assert summary["on_time_fraction"] == 1
    assert f"tcqlab_sum_rate {page['sum_rate'][28]}" in (await bench.client.get("/metrics")).text


async def test_a_late_interval_is_scored_all_the_same():
    bench = Bench(clock="realtime", intervals=31, warmup=1, speed_kmh=10, score_every=3)
    await run(bench, [await bench.attach()], range(31), lambda t: 0.5 if t % 3 else 1.1)
    late = tcqlab.simulate(bench.scenario.replace(delay=1)).series["sum_rate"]
    assert (await bench.get("/v1/summary"))["sum_rate"] == pytest.approx(late[3::3].mean())


async def test_an_interval_counts_for_as_many_as_it_stands_for():
    bench = Bench(clock="realtime", intervals=100)
    phones = [await bench.attach()]
    bench.cell.score(since=40, every=10)
    await run(bench, phones, range(100))
    rates = tcqlab.simulate(bench.scenario).series["sum_rate"]
    expected = np.concatenate([rates[:40], np.repeat(rates[40::10], 10)]).mean()
    assert (await bench.get("/v1/summary"))["sum_rate"] == pytest.approx(expected)


async def test_the_meter_starts_at_every_phase_so_that_it_spares_no_interval():
    bench = Bench(clock="realtime", score_every=5)
    phones, history, starts = [await bench.attach()], bench.cell.scorer.history, []
    for t in range(250):
        before = history.stop
        await run(bench, phones, [t])
        starts += [t % 5] * (history.stop > before)
    assert np.bincount(starts, minlength=5) == pytest.approx([10] * 5, abs=1)


async def test_json_answers_name_the_rule_and_a_client_may_ignore_it():
    bench = Bench(clock="realtime", intervals=9, score_every=2)
    phone = await bench.attach()
    for t in range(9):
        bench.at(t + 0.5)
        ack = (await phone.post(phone.build())).json()
        phone.settle(ack["status"])
    assert (ack["score_from"], ack["score_every"]) == (0, 2)
    rates = tcqlab.simulate(bench.scenario).series["sum_rate"]
    assert (await bench.get("/v1/summary"))["sum_rate"] == pytest.approx(rates[::2].mean())


@pytest.mark.parametrize(("wanted", "period", "step"), [(2, 2, 3), (2, 6, 5), (1, 4, 1)])
async def test_n_meets_reports_of_every_age(wanted, period, step):
    bench = Bench(clock="realtime", score_every=wanted)
    await bench.attach(report_every=period)
    assert await step_of(bench) == step


@pytest.mark.parametrize(
    ("options", "least", "most"),
    [
        ({"users": 10, "antennas": 100}, 1, 1),
        ({}, 7, 40),
        ({"clock": "lockstep"}, 1, 1),
        ({"interval_ms": 500, "speed_kmh": 0.1}, 1, 1),
        ({"intervals": 50, "warmup": 20}, 3, 3),
    ],
)
async def test_n_follows_the_size_of_a_realtime_cell(options, least, most):
    bench = Bench(**LARGE | options)
    await attach(bench, bench.scenario.users)
    assert least <= await step_of(bench) <= most


async def test_a_crowd_changes_n_only_ahead_and_its_leaving_changes_it_back():
    bench = Bench(**LARGE | {"users": 1})
    await bench.attach()
    bench.at(10.5)
    crowd = await attach(bench, 200)
    sampling = bench.cell.scorer.sampling
    first = crowd[0]["first_interval"]
    assert sampling.step(first - 1) == 1 < sampling.step(first)
    bench.at(70.5)
    for user in crowd:
        headers = {"authorization": f"Bearer {user['token']}"}
        await bench.client.delete(f"/v1/users/{user['id']}", headers=headers)
    assert sampling.step(bench.cell.open + 31) > 1 == await step_of(bench)
    assert (await bench.get("/v1/summary"))["score_every"] == sampling.step(first)


@pytest.mark.parametrize(
    ("wanted", "seconds", "step"), [(None, 0.0015, 1), (None, 0.0065, 7), (1, 1, 1)]
)
async def test_a_meter_that_proves_slow_scores_less_often(wanted, seconds, step):
    bench = Bench(clock="realtime", intervals=None, score_every=wanted)
    await bench.attach()
    bench.cell.scorer.effort = 100, 100 * seconds
    bench.station.plan.review()
    assert await step_of(bench) == step


async def test_a_meter_that_was_slow_for_a_while_scores_every_interval_again():
    bench = Bench(clock="realtime", intervals=None)
    await bench.attach()
    steps = []
    for effort in (100, 2.0), (110, 2.15), (120, 2.151):
        bench.cell.scorer.effort = effort
        bench.station.plan.review()
        steps.append(await step_of(bench))
    assert steps == [21, 21, 1]


async def test_a_recording_replays_to_the_same_summary(tmp_path):
    summary = await disorderly_run(tmp_path / "run.db", seed=2, score_every=3)
    assert (summary["score_every"], summary["sum_rate"] > 0) == (3, True)
    assert replay(str(tmp_path / "run.db"), {}, lambda *_: None).summary().model_dump() == summary


async def test_probes_leave_in_every_phase_equally_often_and_none_is_missed():
    bench = Bench(clock="realtime", intervals=1001, score_every=5)
    phone, phases = await bench.attach(), []
    for t in range(1001):
        bench.at(t + 0.5)
        phases += [t % 5] * len(phone.reports().probes)
        await phone.report_in_binary()
    # Three standard deviations.
    assert np.bincount(phases) == pytest.approx([40] * 5, abs=17)
    rates = tcqlab.simulate(bench.scenario).series["sum_rate"]
    assert bench.cell.finished
    assert (await bench.get("/v1/summary"))["sum_rate"] == pytest.approx(rates[::5].mean())


async def test_a_newcomers_probe_does_not_stand_for_the_user_who_had_its_index():
    bench = Bench(
        clock="realtime", users=2, intervals=None, score_every=40, interval_ms=250, epsilon=0.9
    )
    stayer, leaver = await bench.attach(), await bench.attach(probes=False)
    await run(bench, [stayer, leaver], range(1))
    await leaver.leave()
    newcomer = await bench.attach()
    assert (newcomer.id, newcomer.reporter.interval) == (1, 2)
    report = newcomer.build()
    await newcomer.status(report | {"earlier_probes": [{"interval": 0, "probe": report["probe"]}]})
    bench.cell.finish()
    assert (await bench.get("/v1/summary"))["intervals_unscored"] == 1

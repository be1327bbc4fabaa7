"""A handset's loop against a station in the same process, on time that only its work moves."""

import time
from types import SimpleNamespace

import pytest
from in_process import Bench

import tcqlab
from common.scenario.scenario import Scenario
from common.wire import binary_form
from common.wire.messages import AttachRequest
from ue_client.channels.streams import Stream
from ue_client.estimation.observation import observe
from ue_client.link import batches, pace, session
from ue_client.link.reporter import Reporter

BATCHES, INTERVALS = 10, 300


async def run(monkeypatch, cost, **options):
    """Ten batches of two users. A request takes `cost(interval)` intervals to arrive."""
    options = {"clock": "realtime", "antennas": 32, "intervals": INTERVALS, "warmup": 50, **options}
    bench = Bench(users=2 * BATCHES, **options)
    station, sizes = bench.station, []

    def sleep(seconds):
        bench.time += seconds

    class Poster:
        def __init__(self, _):
            self.head = self.open = self.close = lambda *_: b""

        def send(self, head, body, timeout_s):
            sleep(cost(bench.cell.open) * station.clock.period_s)
            reports = [binary_form.unpack(bytearray(body), station.probe_bytes)]
            self.answer = station.answer(reports, *station.report(reports))
            sizes.append(len(self.answer.statuses))

        def receive(self, deadline):
            return 200, binary_form.pack_answer(self.answer)

    for module in (session, pace):
        clock = SimpleNamespace(monotonic=lambda: bench.time, sleep=lambda s: sleep(s + 1e-9))
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(session, "Poster", Poster)
    users = await station.attach([AttachRequest(knows=station.needs())] * 2 * BATCHES, None)
    reporters = [
        Reporter(
            bench.scenario.cell_codec(),
            {user.id: user.token for user in users[k::BATCHES]},
            0,
            observe(bench.scenario, [Stream(0, user.id) for user in users[k::BATCHES]]),
            drawn_ahead=k,
        )
        for k in range(BATCHES)
    ]
    link = SimpleNamespace(url=None, clock=station.clock.reading)
    session.Session(link, users, reporters, INTERVALS).run()
    summary = bench.cell.summary()
    assert (summary.resyncs, summary.intervals_unscored, bench.cell.finished) == (0, 0, True)
    assert station.clock.position() < 1.2 * INTERVALS
    return bench, summary, sizes


async def test_batches_that_fit_the_interval_give_the_simulators_rate(monkeypatch):
    bench, summary, _ = await run(monkeypatch, lambda _: 0.09)
    assert summary.on_time_fraction == 1
    assert summary.sum_rate == pytest.approx(tcqlab.simulate(bench.scenario).sum_rate)


async def test_overload_lowers_the_share_on_time_and_the_rate_gradually_and_evenly(monkeypatch):
    rates = []
    for load in (1.3, 2.1, 4.1):
        bench, summary, _ = await run(monkeypatch, lambda _, load=load: load / BATCHES)
        assert 1 / load - 0.11 < summary.on_time_fraction < 1 / load
        delivered = [user["reports"] for user in await bench.get("/v1/users")]
        assert max(delivered) - min(delivered) <= 1
        rates.append(summary.sum_rate)
    assert rates[0] > rates[1] > rates[2] > 0.3 * rates[0]


async def test_the_cell_recovers_when_the_load_goes(monkeypatch):
    bench, *_ = await run(monkeypatch, lambda t: 0.3 if t < 150 else 0.05)
    series, unloaded = bench.cell.scorer.history.series(), tcqlab.simulate(bench.scenario).series
    assert set(series["on_time"][160:]) == {2 * BATCHES}
    assert series["sum_rate"][200:].mean() == pytest.approx(unloaded["sum_rate"][200:].mean(), 0.03)


@pytest.mark.parametrize("options", [{}, {"report_every": 3}, {"score_every": 7}], ids=str)
async def test_no_probe_is_lost_even_where_one_request_takes_several_intervals(
    monkeypatch, options
):
    _, summary, _ = await run(monkeypatch, lambda _: 2.5, **options)
    assert (summary.on_time_fraction, summary.sum_rate > 0) == (0, True)


async def test_a_batch_that_is_always_left_out_still_brings_its_probes_in_time(monkeypatch):
    monkeypatch.setattr(session.Share, "batches", lambda _: 0)
    _, summary, _ = await run(monkeypatch, lambda _: 0.01)
    assert summary.on_time_fraction == pytest.approx(1 / session.LONGEST_PAUSE, abs=0.005)


async def test_a_batch_too_large_for_a_request_goes_in_parts(monkeypatch):
    monkeypatch.setattr("common.wire.sizes.MAX_REQUEST_BYTES", 1000)
    bench, summary, sizes = await run(monkeypatch, lambda _: 0.01, loss=0.3)
    assert set(sizes) == {1}
    assert summary.sum_rate == pytest.approx(tcqlab.simulate(bench.scenario).sum_rate)


@pytest.mark.parametrize(
    ("fixed_s", "each_s", "size"),
    [(0, 1e-6, 200), (0, 2.1e-5, 47), (0, 0.01, 2), (0.01, 1e-5, 200)],
)
def test_a_batch_takes_a_fifth_of_an_interval_unless_a_call_costs_more(
    monkeypatch, fixed_s, each_s, size
):
    scenario, now = Scenario(antennas=16), [0.0]

    def build(reporter):
        now[0] += fixed_s + each_s * len(reporter.state[0])

    monkeypatch.setattr(Reporter, "build", build)
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    assert batches.batch_size(scenario, scenario.cell_codec(), 200) == pytest.approx(size, abs=1)

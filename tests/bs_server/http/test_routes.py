"""The station in process, against the simulator and against figures worked out here."""

import base64
import re
import signal

import numpy as np
import pytest
from in_process import Bench
from live import handset, station, wait_for

import tcqlab
from ue_client.traces import trace_from_array

FIGURES = ("sum_rate", "sum_rate_perfect", "sinr_db_median", "beamforming_gain_db", "sgcs")


def as_complex(pairs):
    return np.array(pairs) @ [1, 1j]


def probe_of(report):
    return np.frombuffer(base64.b64decode(report["probe"]), "<c8").astype(complex)


async def assert_equals_simulation(bench, trace=None, channels=None):
    phones = [await bench.attach(trace=trace) for _ in range(bench.scenario.users)]
    await bench.run(phones, bench.scenario.intervals)
    live, offline = (
        await bench.get("/v1/summary"),
        tcqlab.simulate(bench.scenario, channels=channels),
    )
    for key in (*FIGURES, "reports_lost", "reports_absent", "bits_per_report", "intervals"):
        assert live[key] == pytest.approx(offline[key], abs=1e-9), key
    assert (live["resyncs"], live["intervals_unscored"], live["on_time_fraction"]) == (0, 0, 1)
    page = await bench.get("/v1/intervals")
    assert page["sum_rate"] == pytest.approx(offline.series["sum_rate"], abs=1e-9)
    return live


@pytest.mark.parametrize("scheme", tcqlab.schemes())
async def test_every_scheme_equals_the_simulator_under_loss_and_delay(scheme):
    bench = Bench(scheme=scheme, antennas=16, users=3, intervals=24, warmup=5, loss=0.2, delay=2)
    assert (await assert_equals_simulation(bench))["reports_lost"] > 0


@pytest.mark.parametrize(
    "options",
    [
        {"constellation": "8psk", "precoder": "mf", "channel": "spatial"},
        {"precoder": "rzf", "channel": "winner2", "bit_error_rate": 0.01},
        {"estimation_snr_db": 5, "snr_db": 0, "seed": 2**62},
    ],
)
async def test_other_options_equal_the_simulator(options):
    await assert_equals_simulation(Bench(users=2, intervals=25, **options))


async def test_absent_users_equal_the_simulator():
    channels = np.random.default_rng(0).normal(size=(20, 3, 24)).cumsum(axis=0).view(complex)
    channels[4:7, 1] = np.nan
    bench = Bench(users=3, intervals=20, delay=1)
    with pytest.warns(tcqlab.TcqlabWarning):
        live = await assert_equals_simulation(bench, trace_from_array(channels), channels)
    assert (live["reports_absent"], live["reports_lost"]) == (3, 0)


async def test_sinr_follows_from_the_precoders_and_the_probes():
    bench = Bench(users=3, snr_db=13)
    phones = [await bench.attach() for _ in range(3)]
    await bench.run(phones, 4)
    h = np.array([probe_of(phone.build()) for phone in phones])
    await bench.run(phones, 1)
    views = [await bench.get(f"/v1/users/{k}/precoder") for k in range(3)]
    directions = np.array([as_complex(view["direction"]) for view in views])
    w = np.array([as_complex(view["precoder"]) for view in views]).T
    inverse = np.linalg.pinv(directions)
    assert w == pytest.approx(inverse / np.linalg.norm(inverse, axis=0))
    power = abs(h @ w) ** 2 * 10**1.3 / 3
    sinr = power.diagonal() / (power.sum(axis=1) - power.diagonal() + 1)
    users = await bench.get("/v1/users")
    assert [user["sinr_db"] for user in users] == pytest.approx(10 * np.log10(sinr))
    assert [user["rate"] for user in users] == pytest.approx(np.log2(1 + sinr))
    assert await bench.get("/v1/users/1") == users[1]


async def test_precoders_are_the_same_without_probes_and_true_figures_are_null():
    precoders = []
    for probes in (True, False):
        bench = Bench(users=2)
        await bench.run([await bench.attach(probes), await bench.attach()], 6)
        precoders.append([await bench.get(f"/v1/users/{k}/precoder") for k in range(2)])
    assert precoders[0] == precoders[1]
    blind, probed = await bench.get("/v1/users")
    assert [blind[key] for key in ("served", "sinr_db", "rate", "sgcs")] == [True, None, None, None]
    assert probed["rate"] > 0
    summary = await bench.get("/v1/summary")
    assert (summary["sum_rate"], summary["intervals_unscored"]) == (None, 6)


async def test_a_user_without_a_report_is_not_served():
    bench = Bench()
    await bench.run([await bench.attach()], 2)
    await bench.attach()
    user = await bench.get("/v1/users/1")
    assert (user["served"], user["rate"], user["sinr_db"]) == (False, 0, None)
    assert (await bench.get("/v1/users/1/precoder"))["precoder"] is None
    assert (await bench.get("/v1/users/1/track"))["interval"] == []


async def test_two_users_with_the_same_bits_get_finite_figures():
    bench = Bench(users=2)
    first, second = await bench.attach(), await bench.attach()
    report = first.build()
    await first.status(report)
    await second.status(report | {"probe": second.build()["probe"]})
    assert all(0 < user["rate"] < 10 for user in await bench.get("/v1/users"))


async def test_users_join_and_leave_with_settings_of_their_own():
    bench = Bench()
    first = await bench.attach()
    await bench.run([first], 3)
    second = await bench.attach(constellation="8psk", speed_kmh=13, name="<tram>")
    assert (second.attachment["first_interval"], second.attachment["bits_per_report"]) == (3, 24)
    assert second.attachment["epsilon"] == pytest.approx(0.7885, abs=1e-4)
    await bench.run([first, second], 3)
    await first.leave()
    await bench.run([second], 3)
    assert [user["name"] for user in await bench.get("/v1/users")] == ["<tram>"]
    assert (await bench.get("/v1/intervals"))["users"] == [1, 1, 1, 2, 2, 2, 1, 1, 1]
    summary = await bench.get("/v1/summary")
    assert (summary["bits_per_report"], summary["resyncs"], summary["reports_lost"]) == (18, 0, 0)
    assert [(await bench.attach(**wish)).id for wish in ({}, {"id": 7}, {"id": 1})] == [0, 7, 2]


async def test_a_user_who_leaves_is_scored_in_the_intervals_that_it_reported():
    bench = Bench(users=2)
    quick, slow = await bench.attach(), await bench.attach()
    await bench.run([quick], 3)
    await quick.leave()
    await bench.run([slow], 5)
    assert (await bench.get("/v1/intervals"))["users"] == [2, 2, 2, 1, 1]


async def test_the_clock_waits_for_the_users_and_a_repeated_attach_adds_none():
    bench = Bench(users=2)
    phone = await bench.attach(key="secret")
    assert (await bench.attach(key="secret")).attachment == phone.attachment
    await phone.report()
    assert (await bench.get("/v1/clock"))["state"] == "waiting"
    await bench.run([await bench.attach()], 1)
    assert (await bench.get("/v1/clock"))["interval"] == 1


async def test_a_batch_equals_single_reports():
    single, batched = Bench(users=3), Bench(users=3)
    wishes = [{}, {"scheme": "tcq"}, {}]
    await single.run([await single.attach(**wish) for wish in wishes], 5)
    phones = [await batched.attach(**wish) for wish in wishes]
    for _ in range(5):
        reports = [p.build() | {"id": p.id, "token": p.attachment["token"]} for p in phones]
        answer = await batched.client.post("/v1/feedback", json={"reports": reports})
        for phone, status in zip(phones, answer.json()["statuses"], strict=True):
            phone.settle(status)
    assert await batched.get("/v1/users") == await single.get("/v1/users")


async def test_the_gate_changes_no_answer_to_a_good_report():
    answers = []
    for direct in (False, True):
        bench = Bench()
        phone = await bench.attach()
        if direct:
            bench.client._transport.app = bench.app.app
        one = await phone.post(phone.build())
        phone.settle("accepted")
        reports = [phone.build() | {"id": 0, "token": phone.attachment["token"]}]
        several = await bench.client.post("/v1/feedback", json={"reports": reports})
        answers.append([one.json(), several.json(), await bench.get("/v1/users")])
    assert answers[0] == answers[1]
    assert answers[0][0] == {"status": "accepted", "position": 1}


async def test_a_change_takes_effect_at_once_and_is_counted():
    bench, loud = Bench(), Bench(snr_db=30)
    phone = await bench.attach()
    await bench.run([phone], 2)
    answer = await bench.client.patch("/v1/cell", json={"snr_db": 30})
    assert answer.json()["scenario"]["snr_db"] == 30
    await phone.report()
    await loud.run([await loud.attach()], 3)
    assert await bench.get("/v1/users") == await loud.get("/v1/users")
    await bench.client.patch("/v1/cell", json={"loss": 1})
    assert await phone.report() == "lost"
    assert (await bench.get("/v1/summary"))["cell_changes"] == 2


async def test_the_track_shows_each_point_chosen_from_the_constellation_before():
    bench = Bench()
    phone = await bench.attach()
    await bench.run([phone], 7)
    h = probe_of(phone.build())
    await phone.report()
    track = await bench.get("/v1/users/0/track", antenna=5, limit=6)
    assert track["interval"] == [2, 3, 4, 5, 6, 7]
    assert as_complex(track["probe"][-1]) == pytest.approx(h[5] / np.linalg.norm(h))
    for offered, chosen in zip(track["constellation"], track["reconstruction"][1:], strict=False):
        assert min(abs(as_complex(offered) - as_complex(chosen))) < 1e-12


async def test_intervals_come_in_pages():
    bench = Bench()
    await bench.run([await bench.attach()], 7)
    pages = [
        await bench.get("/v1/intervals", start=start, limit=3) for start in (0, 6, 7, -2, 10**30)
    ]
    assert [(page["interval"], page["next"]) for page in pages] == [
        ([0, 1, 2], 3),
        ([6], 7),
        ([], 7),
        ([5, 6], 7),
        ([], 7),
    ]


async def test_an_endless_runs_summary_can_be_simulated():
    bench = Bench(intervals=None, warmup=2)
    await bench.run([await bench.attach(), await bench.attach()][::-1], 6)
    summary = await bench.get("/v1/summary")
    assert tcqlab.simulate(summary["scenario"]).sum_rate == pytest.approx(summary["sum_rate"])


async def test_metrics_match_the_summary():
    from prometheus_client.parser import text_string_to_metric_families

    bench = Bench(loss=0.5)
    await bench.run([await bench.attach()], 20)
    families = text_string_to_metric_families((await bench.client.get("/metrics")).text)
    values = {sample.name: sample.value for family in families for sample in family.samples}
    assert values["tcqlab_reports_total"] == 20
    assert values["tcqlab_reports_lost_total"] == (await bench.get("/v1/summary"))["reports_lost"]
    assert values["tcqlab_sum_rate"] == pytest.approx((await bench.get("/v1/users/0"))["rate"])


def test_no_query_waits_for_a_compiler():
    """In a fresh process, where no other test has loaded a kernel."""
    counting = """
import gc, signal, sys
from numba.core.dispatcher import Dispatcher
def count(*_):
    loaded = sum(len(each.signatures) for each in gc.get_objects() if isinstance(each, Dispatcher))
    print("kernels", loaded, file=sys.stderr, flush=True)
gc.freeze = lambda: None
signal.signal(signal.SIGUSR1, count)
"""

    def kernels(times):
        bs.process.send_signal(signal.SIGUSR1)
        wait_for(lambda: bs.get("/healthz") and bs.process.log().count("kernels ") == times)
        return int(re.findall(r"kernels (\d+)", bs.process.log())[-1])

    with station("--antennas=8", "--clock=lockstep", "--intervals=60", first=counting) as bs:
        before = kernels(1)
        with handset(bs.url, "--count=2"):
            bs.wait_until_finished()
        for part in ("", "/precoder", "/beam", "/band", "/track"):
            assert bs.get(f"/v1/users/0{part}")["interval"]
        assert kernels(2) == before > 0

"""A wideband cell, and reports in every Nth interval, on a station in this process."""

import base64
import warnings

import numpy as np
import pytest
from cli import tcqlab as command
from draws import gaussian
from in_process import Bench
from plain_meter import plain_directions, plain_sinr

import tcqlab
from ue_client.channels.streams import Stream
from ue_client.estimation.observation import observe
from ue_client.traces import trace_from_array

BAND = {"subcarriers": 7, "rx_antennas": 2, "subbands": 3, "rank": 2, "antennas": 8, "users": 2}
CELL = {**BAND, "channel": "uma", "speed_kmh": 10}
KEYS = ("sum_rate", "sum_rate_perfect", "sgcs_layers", "sinr_db_median", "beamforming_gain_db")
KEYS += ("bits_per_report", "bits_per_second", "reports_lost", "reports_absent")


@pytest.mark.parametrize(
    "options",
    [
        CELL | {"loss": 0.2, "estimation_snr_db": 10},
        CELL | {"loss": 0.2, "report_every": 3, "delay": 2, "scheme": "predictive-tcq"},
        {"users": 2, "report_every": 4, "delay": 1, "loss": 0.3, "scheme": "predictive-tcq"},
        BAND | {"trace": "gaps", "report_every": 2, "precoder": "rzf"},
    ],
)
async def test_lockstep_and_its_replay_equal_the_simulator(options, tmp_path):
    bench = Bench(record=tmp_path / "run.db", intervals=30, warmup=5, **options)
    cell, h, trace = bench.scenario, None, None
    if cell.trace:
        h = gaussian(30, 2, 7, 2, 8).cumsum(axis=0)
        h[7:12, 1] = 0
        cell, trace = cell.replace(trace=None), trace_from_array(h)
    await bench.run([await bench.attach(trace=trace) for _ in range(2)], 30)
    bench.cell.journal.close()
    live = await bench.get("/v1/summary")
    with warnings.catch_warnings(action="ignore"):
        offline = tcqlab.simulate(cell, channels=h)
    for key in KEYS:
        assert live[key] == pytest.approx(offline[key], abs=1e-6), key
    assert (live["resyncs"], live["on_time_fraction"], live["intervals_unscored"]) == (0, 1, 0)
    assert command("replay", tmp_path / "run.db", "--json").json() == live


async def test_a_user_reports_from_its_own_first_interval_at_its_own_period():
    bench = Bench(report_every=2)
    first = await bench.attach()
    await bench.run([first], 3)
    second = await bench.attach(report_every=3)
    statuses = [[await phone.report() for phone in (first, second)] for _ in range(6)]
    assert [[s == "accepted" for s in column] for column in zip(*statuses, strict=True)] == [
        [False, True] * 3,
        [True, False, False] * 2,
    ]
    assert {status for row in statuses for status in row} == {"accepted", "noted"}
    assert second.attachment["epsilon"] == pytest.approx(0.9881**3, abs=1e-3)
    summary = await bench.get("/v1/summary")
    assert summary["bits_per_second"] == pytest.approx((9 * 12 / 2 + 6 * 12 / 3) / 15 * 200)
    assert (await bench.get("/v1/intervals"))["users"] == [1, 0, 1, 1, 1, 0, 2, 0, 1]


async def test_only_intervals_with_a_report_can_be_late_or_lost():
    bench = Bench(report_every=3, clock="realtime")
    phone = await bench.attach()
    for t in range(12):
        bench.at(t + (1.5 if t in (1, 3) else 0.5))
        if 5 <= t <= 7:
            phone.settle(None)
        else:
            await phone.report()
    summary = await bench.get("/v1/summary")
    counts = ("reports_late", "reports_lost", "resyncs", "intervals_unscored", "on_time_fraction")
    assert [summary[key] for key in counts] == [1, 1, 0, 0, 0.5]


async def test_bits_between_reports_and_a_narrowband_probe_are_refused():
    bench = Bench(report_every=2, **CELL | {"users": 1})
    phone = await bench.attach()
    bits = phone.build()["bits"]
    await phone.report()
    before = await bench.everything()
    for change, cause in [
        ({"bits": bits}, "bits: this user reports every 2 intervals from 0"),
        (
            {"probe": base64.b64encode(bytes(64)).decode()},
            "probe: got 64 bytes; this user sends 896",
        ),
    ]:
        answer = await phone.post(phone.build() | change)
        assert (answer.status_code, cause in answer.text) == (422, True), answer.text
    assert await bench.everything() == before


async def test_a_handset_must_know_the_cells_later_options():
    bench = Bench(**CELL)
    needs = (await bench.get("/v1/cell"))["needs"]
    assert needs == ["subcarriers", "subbands", "rx_antennas", "rank"]
    answer = await bench.client.post("/v1/users", json={"knows": needs[:-1]})
    assert (answer.status_code, "this cell sets rank, which" in answer.text) == (422, True)
    assert (await Bench(subbands=1, spacing_khz=15).get("/v1/cell"))["needs"] == []


async def test_zero_forcing_admits_no_more_layers_than_ports():
    bench = Bench(**CELL)
    for _ in range(4):
        await bench.attach()
    answer = await bench.client.post("/v1/users", json={"knows": bench.station.needs()})
    assert (answer.status_code, "5 users of rank 2 with 8" in answer.text) == (409, True)


def complex_of(pairs):
    return np.array(pairs) @ [1, 1j]


async def test_the_queries_show_each_subband_and_layer():
    bench = Bench(**CELL)
    await bench.run([await bench.attach() for _ in range(2)], 10)
    h = next(observe(bench.scenario, [Stream(0, 0), Stream(0, 1)])).true[-1]
    held, w = np.zeros((2, 2, 3, 2, 8), complex)
    for k, subband, layer in np.ndindex(2, 3, 2):
        view = await bench.get(f"/v1/users/{k}/precoder", subband=subband, layer=layer)
        held[k, subband, layer], w[k, subband, layer] = map(
            complex_of, (view["direction"], view["precoder"])
        )
    leaks = abs(held[:, 2].reshape(4, 8) @ w[:, 2].reshape(4, 8).T) > 1e-9
    assert np.array_equal(leaks, np.eye(4))

    sinr, perfect = plain_sinr(h, held, "zf", 10)[1], plain_directions(h, 3, 2)
    band, user = await bench.get("/v1/users/1/band"), await bench.get("/v1/users/1")
    assert (band["subband_edges"], band["offset_khz"][:4]) == ([0, 3, 5, 7], [-540, -360, -180, 0])
    np.testing.assert_allclose(band["sinr_db"], 10 * np.log10(sinr))
    ideal = plain_sinr(h, perfect, "zf", 10)[1]
    np.testing.assert_allclose(band["sinr_perfect_db"], 10 * np.log10(ideal))
    np.testing.assert_allclose(band["sgcs"], abs(np.vecdot(held[1], perfect[1])).T ** 2)
    rate = np.log2(1 + sinr).mean(axis=1).sum()
    assert user["rate"] == pytest.approx(rate)
    assert user["sinr_db"] == pytest.approx(10 * np.log10(2 ** (rate / 2) - 1))

    beam = await bench.get("/v1/users/1/beam", subband=2, layer=1)
    heard = 10 / 4 * np.mean(abs(h[:, 5:] @ w[1, 2, 1]) ** 2, axis=(1, 2))
    assert [each["over_noise_db"] for each in beam["users"]] == pytest.approx(10 * np.log10(heard))
    track = await bench.get("/v1/users/1/track", subband=2, layer=1, antenna=5)
    assert abs(complex_of(track["probe"][-1])) == pytest.approx(abs(perfect[1, 2, 1, 5]))
    centre = complex_of(track["reconstruction"][-1])
    assert np.angle(centre / held[1, 2, 1, 5]) == pytest.approx(0, abs=1e-9)
    assert complex_of(track["constellation"][-1]).mean() == pytest.approx(centre)
    answer = await bench.client.get("/v1/users/1/beam?subband=3")
    assert (answer.status_code, answer.json()["detail"]) == (422, "subband: got 3; use 0 to 2")


async def test_the_band_is_empty_while_any_probe_is_missing():
    bench = Bench(**CELL)
    await bench.run([await bench.attach(), await bench.attach(probes=False)], 2)
    band = await bench.get("/v1/users/0/band")
    assert (band["interval"], band["sinr_perfect_db"]) == (1, [])


async def test_a_narrowband_cells_band_is_its_one_subcarrier():
    bench = Bench(users=3)
    await bench.run([await bench.attach() for _ in range(3)], 4)
    bands = [await bench.get(f"/v1/users/{id}/band") for id in range(3)]
    for band, user in zip(bands, await bench.get("/v1/users"), strict=True):
        assert (band["sinr_db"], band["sgcs"]) == ([[user["sinr_db"]]], [[user["sgcs"]]])
    perfect = sum(np.log2(1 + 10 ** (band["sinr_perfect_db"][0][0] / 10)) for band in bands)
    assert perfect == pytest.approx((await bench.get("/v1/intervals"))["sum_rate_perfect"][-1])

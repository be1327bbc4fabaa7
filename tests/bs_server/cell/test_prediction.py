"""Handsets that predict, on a live cell: the delay that they are told, and the one they used."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from in_process import Bench
from live import handset, station, wait_for

import tcqlab
from bs_server.recording.replay import replay

CELL = {"channel": "winner2", "speed_kmh": 10, "scheme": "predictive-tcq", "delay": 1}
FILTERED = CELL | {"handset_filter": "wiener"}
OWN_HORIZON = {"scheme": "nr-etype2-doppler", "report_every": 2}
BAND = {"channel": "umi", "array": "2x4x2", "antennas": 16, "subcarriers": 4, "delay": 1}


def replayed(path):
    return replay(str(path), {}, lambda *_: None).summary().model_dump()


@pytest.mark.parametrize(
    "options",
    [FILTERED | {"report_every": 3}, BAND | OWN_HORIZON, FILTERED | BAND | {"report_every": 4}],
)
async def test_lockstep_equals_the_simulation(options):
    bench = Bench(**options, users=2, intervals=48, estimation_snr_db=15, loss=0.2)
    await bench.run([await bench.attach(), await bench.attach()], 48)
    live = bench.cell.scorer.history.series()["sum_rate"]
    assert live == pytest.approx(tcqlab.simulate(bench.scenario).series["sum_rate"], abs=1e-5)


async def test_a_change_of_delay_is_predicted_once_and_replayed(tmp_path, monkeypatch):
    bench = Bench(**FILTERED | {"scheme": "tcq"}, record=tmp_path / "run.db", intervals=90)
    phone = await bench.attach()
    await bench.run([phone], 60)
    codec, asked = bench.cell.users[0].codec, []
    direction = codec.direction
    monkeypatch.setattr(
        codec, "direction", lambda state, ahead: asked.append(ahead) or direction(state, ahead)
    )
    await bench.client.patch("/v1/cell", json={"delay": 3})
    await bench.run([phone], 30)
    # Reports 58 to 60 were made for the old delay, and the station makes up the difference.
    assert asked == [1, 2, 2, 2] + [0] * 26
    always = tcqlab.simulate(bench.scenario.replace(delay=3)).series["sgcs"]
    sgcs = bench.cell.scorer.history.series()["sgcs"]
    assert np.median(abs(sgcs - always)[64:]) < 1e-5
    bench.cell.finish()
    bench.cell.journal.close()
    assert replayed(tmp_path / "run.db") == bench.cell.summary().model_dump()


async def test_only_a_user_that_predicts_hears_of_the_delay_or_may_name_it():
    bench = Bench(**BAND, users=2)
    plain, predicting = await bench.attach(), await bench.attach(**OWN_HORIZON)
    refused = await plain.post(plain.build() | {"delay": 1})
    assert (refused.status_code, refused.json()["detail"][:6]) == (422, "delay:")
    assert (await plain.post(plain.build())).json().keys() == {"status", "position"}
    assert (await predicting.post(predicting.build())).json()["delay"] == 1


def test_a_handset_process_follows_a_change_of_delay(tmp_path):
    flags = "--antennas 8 --users 2 --clock lockstep --intervals 300 --handset-filter wiener"
    with station(*flags.split(), "--record", tmp_path / "run.db") as bs:
        # The clock waits for both users, so the first has attached with the old delay.
        with handset(bs.url):
            wait_for(lambda: bs.get("/v1/users"))
            bs.client.patch("/v1/cell", json={"delay": 2}).raise_for_status()
            with handset(bs.url):
                summary = bs.wait_until_finished()
        bs.process.terminate()
        bs.process.wait(60)
    with closing(sqlite3.connect(tmp_path / "run.db")) as file:
        events = file.execute("SELECT detail FROM events WHERE kind = 'prediction'").fetchall()
    assert events == [('{"id": 0, "delay": 2}',)]
    assert replayed(tmp_path / "run.db") == summary

"""A lockstep cell of real processes gives the simulator's figures."""

import cli
import h5py
import numpy as np
import pytest
from draws import gaussian

import tcqlab
from common.scenario.indoors import is_indoor


def live_summary(processes=1, record=None, **options):
    cell = {"clock": "lockstep", **options}
    with tcqlab.live_cell(cell, processes=processes, record=record) as live:
        return live.wait()


def assert_equal(live, offline):
    for key in ("sum_rate", "sum_rate_perfect", "sgcs", "sinr_db_median", "reports_lost"):
        assert live[key] == pytest.approx(offline[key], abs=1e-5), key
    assert (live["resyncs"], live["intervals_unscored"]) == (0, 0)


def test_a_lossy_late_link():
    live = live_summary(processes=2, seed=7, users=3, loss=0.1, delay=1)
    assert_equal(live, tcqlab.simulate(live.scenario))


def test_a_trace_sets_the_sizes(tmp_path):
    h = np.random.default_rng(1).normal(size=(30, 3, 16)).cumsum(axis=0).view(complex)
    h[5:8, 1] = 0
    np.save(tmp_path / "h.npy", h.T * [[1e-9], [2e-9], [5e-9]])
    trace = {"trace": str(tmp_path / "h.npy"), "axes": "antenna,user,time", "keep_path_loss": True}
    with pytest.warns(tcqlab.TcqlabWarning):
        live = live_summary(**trace, users=2)
    assert (live.intervals, live.reports_absent) == (30, 3)
    with pytest.warns(tcqlab.TcqlabWarning):
        assert_equal(live, tcqlab.simulate(live.scenario))


def test_each_process_reads_an_hdf5_trace_for_itself(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("h", data=gaussian(200, 3, 8).cumsum(axis=0), compression="gzip")
    live = live_summary(processes=3, trace=str(tmp_path / "h.h5"), axes="time,user,antenna")
    assert_equal(live, tcqlab.simulate(live.scenario))


def test_conjugate_reaches_the_handsets(tmp_path):
    h = gaussian(12, 2, 8).cumsum(axis=0)
    np.save(tmp_path / "h.npy", h)
    # The noise is not conjugated, so even a symmetric codebook tells the two channels apart.
    live = live_summary(trace=str(tmp_path / "h.npy"), conjugate=True, estimation_snr_db=5)
    conjugated, plain = (
        tcqlab.simulate({"estimation_snr_db": 5}, channels=each).sum_rate for each in (h.conj(), h)
    )
    assert live.sum_rate == pytest.approx(conjugated, abs=1e-5)
    assert live.sum_rate != pytest.approx(plain, abs=1e-3)


def test_a_3gpp_trace_gives_its_reference_values(shared):
    live = live_summary(trace=str(shared / "channels/3gpp/uma_1x64_3kmh.npy"))
    assert live.sum_rate_perfect == pytest.approx(48.19, abs=0.005)
    assert live.sum_rate == pytest.approx(28.5, abs=0.6)


@pytest.mark.filterwarnings("ignore:at 30 km.h")
def test_the_preset_and_its_replay(tmp_path):
    cell = {"preset": "dense-urban", "users": 3, "rank": 2, "intervals": 40, "seed": 5}
    cell |= {"loss": 0.1, "report_every": 2, "indoor_share": 0.5}
    assert set(is_indoor(tcqlab.Scenario(**cell), [(0, user) for user in range(3)])) == {0, 1}
    live = live_summary(record=tmp_path / "w.db", **cell)
    assert_equal(live, tcqlab.simulate(cell | {"drops": 1}))
    assert cli.tcqlab("replay", tmp_path / "w.db", "--json").json() == dict(live)

"""Tests of your own against a real cell. Run them with `pytest examples/live_tests`."""

import time

import pytest

import tcqlab

CELL = tcqlab.Scenario(antennas=32, users=4, clock="lockstep", intervals=120, drops=1)


def test_the_link_gives_what_the_simulation_promised():
    lossy = CELL.replace(loss=0.1)
    with tcqlab.live_cell(lossy) as live:
        summary = live.wait()
    assert summary.reports_lost > 0
    assert summary.resyncs == 0
    assert summary.sum_rate == pytest.approx(tcqlab.simulate(lossy).sum_rate, abs=1e-5)


@pytest.fixture(scope="module")
def live():
    """One cell for the tests below, which runs until the last is over."""
    with tcqlab.live_cell(CELL.replace(intervals=None)) as cell:
        yield cell


def rates_after(live, intervals):
    """Each user's rate, once the cell has run for this many more intervals."""
    end = live.client.get("/v1/clock").json()["interval"] + intervals
    while live.client.get("/v1/clock").json()["interval"] < end:
        time.sleep(0.02)
    return [user["rate"] for user in live.client.get("/v1/users").json()]


def test_every_user_is_served(live):
    rates = rates_after(live, 100)
    assert len(rates) == CELL.users
    assert min(rates) > 0


def test_a_weaker_signal_lowers_the_rate(live):
    before = sum(rates_after(live, 100))
    live.client.patch("/v1/cell", json={"snr_db": -20}).raise_for_status()
    assert sum(rates_after(live, 400)) < before / 2

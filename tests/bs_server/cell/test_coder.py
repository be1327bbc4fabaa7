"""Whatever happens to reports and acknowledgements, both ends hold the same state."""

import asyncio

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import Bench

from common.codecs.state import checksum
from common.scenario.limits import MAX_GAP

FATES = ("delivered", "request lost", "answer lost", "repeated", "overtaken")


async def assert_in_step(bench, phone):
    assert await phone.report() in ("accepted", "lost")
    assert (await bench.get("/v1/users/0"))["checksum"] == checksum(phone.reporter.state)


async def suffer(scheme, loss, fates):
    bench = Bench(scheme=scheme, loss=loss)
    phone, overtaken = await bench.attach(), []
    for fate in fates:
        report, status = phone.build(), None
        if fate == "overtaken":
            overtaken.append(report)
        elif fate != "request lost":
            status = await phone.status(report)
            if fate == "repeated":
                assert await phone.status(report) == status
            while overtaken:
                assert await phone.status(overtaken.pop()) == "stale"
        phone.settle(None if fate == "answer lost" else status)
    await assert_in_step(bench, phone)
    summary = await bench.get("/v1/summary")
    assert (summary["resyncs"], summary["intervals_unscored"]) == (0, 0)
    assert summary["intervals"] == len(fates) + 1
    if not loss:
        assert summary["reports_lost"] == fates.count("request lost") + fates.count("overtaken")


@pytest.mark.parametrize("scheme", ["diff-tcq", "predictive-tcq"])
@settings(max_examples=25)
@given(loss=st.sampled_from([0, 0.3]), fates=st.lists(st.sampled_from(FATES), max_size=25))
def test_any_sequence_of_faults_costs_no_resync_and_no_probe(scheme, loss, fates):
    asyncio.run(suffer(scheme, loss, fates))


@pytest.mark.parametrize("damage", [{"checksum": 1}, {"base": 1}, {"bits": "AAA="}])
async def test_a_mismatch_restarts_both_ends(damage):
    bench = Bench()
    phone = await bench.attach()
    await bench.run([phone], 5)
    assert await phone.report(**damage) == "resync"
    assert (await bench.get("/v1/users/0"))["rate"] == 0
    await assert_in_step(bench, phone)
    assert (await bench.get("/v1/summary"))["resyncs"] == 1


async def test_a_resync_that_the_handset_does_not_hear_is_repeated():
    bench = Bench()
    phone = await bench.attach()
    await bench.run([phone], 3)
    assert await phone.status(phone.build() | {"checksum": 1}) == "resync"
    phone.settle(None)
    assert await phone.report() == "resync"
    await assert_in_step(bench, phone)


async def test_a_repeat_changes_nothing_even_with_other_bits():
    bench = Bench()
    phone = await bench.attach()
    report = phone.build()
    await phone.status(report)
    before = await bench.everything()
    await phone.status(report | {"bits": "AAA="})
    assert await bench.everything() == before


async def test_base_and_checksum_may_be_left_out():
    bench = Bench()
    phone = await bench.attach()
    for _ in range(3):
        assert await phone.report(base=None, checksum=None) == "accepted"
    await assert_in_step(bench, phone)


async def test_a_very_long_gap_is_a_resync():
    bench = Bench(clock="realtime", intervals=None)
    phone = await bench.attach()
    for position in range(0, MAX_GAP + 60, 50):
        bench.at(position)
    phone.reporter.skip_to(bench.cell.open)
    assert await phone.report() == "resync"
    await assert_in_step(bench, phone)

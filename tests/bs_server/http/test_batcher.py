"""Requests that can wait are decoded together, and none is kept from its deadline."""

import asyncio

import pytest
from in_process import Bench

from bs_server.http.batcher import ReportBatcher
from bs_server.http.heads import plain_head
from common.wire import binary_form


class Cell:
    """Three users, who all reported in interval 0."""

    async def start(self, clock="realtime"):
        self.bench = Bench(clock=clock, users=3)
        self.phones = [await self.bench.attach() for _ in range(3)]
        self.batcher, self.answered = ReportBatcher(self.bench.station), 0
        for user in range(3):
            await self.send(user, at=0.1)
        assert self.answered == 3
        return self

    def answer(self, media_type, body):
        assert list(binary_form.unpack_answer(body).statuses) == [0]
        self.answered += 1

    async def send(self, user, at, query=b"?wait"):
        self.bench.at(at)
        body = bytearray(binary_form.pack(self.phones[user].reports()))
        self.phones[user].settle("accepted")
        line = b"POST /v1/feedback/binary%s HTTP/1.1\r\ncontent-length: %d" % (query, len(body))
        self.batcher.take(self, plain_head(line), body)
        await asyncio.sleep(0)


@pytest.fixture
async def timers(monkeypatch):
    """Each that is set, as its delay and its function. None fires by itself."""
    loop, timers = asyncio.get_running_loop(), []

    def call_later(delay, function):
        timers.append((delay, function))
        return loop.call_at(loop.time() + 600, function)

    monkeypatch.setattr(loop, "call_later", call_later)
    return timers


async def test_they_wait_for_the_last_and_the_histogram_has_their_own_arrivals(timers):
    cell = await Cell().start()
    await cell.send(0, at=1.21)
    await cell.send(1, at=1.31)
    assert cell.answered == 3
    await cell.send(2, at=1.41)
    assert (cell.answered, cell.bench.cell.open) == (6, 2)
    assert [cell.bench.station.timing.counts[bin] for bin in (4, 6, 8)] == [1, 1, 1]


async def test_they_wait_for_one_who_does_not_come_only_until_0_6_of_the_interval(timers):
    cell = await Cell().start()
    await cell.send(0, at=1.2)
    ((delay, serve),) = timers
    assert delay == pytest.approx(0.4 * 0.005)
    serve()
    assert cell.answered == 4
    await cell.send(1, at=1.61)
    assert cell.answered == 5


@pytest.mark.parametrize(
    ("clock", "at", "query"),
    [("realtime", 1.2, b""), ("realtime", 2.1, b"?wait"), ("lockstep", 1, b"?wait")],
)
async def test_a_report_that_does_not_say_so_or_is_late_or_in_lockstep_never_waits(
    timers, clock, at, query
):
    cell = await Cell().start(clock)
    await cell.send(0, at, query)
    assert (cell.answered, timers) == (4, [])

"""The binary form passes the same guards as JSON, and no body can make the station stumble."""

import random
import struct

import numpy as np
import pytest
from in_process import Bench

import tcqlab
from common.wire import binary_form
from common.wire.reports import joined

# Where each field lies in a body of two users with one probe each.
HEADER = {"magic": (0, "4s"), "users": (4, "H"), "probes": (6, "H"), "interval": (8, "q")}
HEADER |= {"size": (16, "I"), "probe_size": (20, "I"), "probe_interval": (24, "q")}
SECOND = {"token": (80, "24s"), "base": (104, "q"), "checksum": (112, "q"), "id": (120, "i")}
SECOND |= {"delay": (124, "h"), "absent": (126, "H"), "probe": (300, "f"), "bits": (322, "2s")}


@pytest.fixture
async def cell():
    bench = Bench(users=2)
    phones = [await bench.attach(), await bench.attach()]
    await bench.run(phones, 2)
    return bench, phones, joined([phone.reporter.build() for phone in phones])


def changed(reports, **changes):
    body = bytearray(binary_form.pack(reports))
    for name, value in changes.items():
        at, kind = (HEADER | SECOND)[name]
        struct.pack_into(f"<{kind}", body, at, value)
    return body


async def assert_refused(cell, body, status, cause):
    bench, phones, reports = cell
    before = await bench.everything()
    answer = await phones[0].post_binary(body)
    assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.text
    assert await bench.everything() == before
    assert (await phones[0].post_binary(changed(reports))).content[-2:] == b"\0\0"


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"magic": b"TCQ\2"}, 422, "body: it must begin"),
        ({"users": 0}, 422, "users: got 0"),
        ({"users": 1025}, 422, "users: got 1025"),
        ({"users": 3}, 422, "body: it has 324 bytes, and its header describes 470"),
        ({"size": 2**32 - 1}, 422, "its header describes"),
        ({"probe_size": 88}, 422, "probe: got 88 bytes; this user sends 96"),
        ({"interval": -1}, 422, "interval: got -1"),
        ({"interval": 34}, 409, "too far ahead"),
        ({"interval": 1000}, 410, "the run ends with interval 999"),
        ({"probe_interval": 3}, 422, "probes: their intervals"),
        ({"probe_interval": -1}, 422, "probes: their intervals"),
        ({"token": b""}, 401, "token:"),
        ({"token": b"A" * 22}, 403, "token: it is not the token that user 1"),
        ({"token": b"\xff" * 24}, 403, "token:"),
        ({"id": 0}, 403, "token: it is not the token that user 0"),
        ({"id": 2, "token": b""}, 404, "no user 2"),
        ({"id": -1}, 404, "no user -1"),
        ({"id": 1024}, 404, "no user 1024"),
        ({"base": -3}, 422, "base: got -3"),
        ({"checksum": 2**32}, 422, "checksum: got 4294967296"),
        ({"delay": 101}, 422, "delay: got 101"),
        ({"delay": 0}, 422, "delay: this user has no handset_filter"),
        ({"absent": 2}, 422, "absent: got 2"),
        ({"absent": 1, "bits": b"\1\0"}, 422, "bits: give either"),
        ({"bits": b"\0\1"}, 422, "bits: more than this user's 12"),
        ({"probe": np.nan}, 422, "probe: it holds NaN"),
        ({"probe": -1.001e12}, 422, "probe: it holds NaN"),
    ],
    ids=str,
)
async def test_a_bad_field_refuses_the_whole_batch(cell, change, status, cause):
    await assert_refused(cell, changed(cell[2], **change), status, cause)


@pytest.mark.parametrize("place", [0, 7, 8, 21, 23])
async def test_every_part_of_a_token_counts(cell, place):
    body = changed(cell[2])
    body[80 + place] ^= 1
    await assert_refused(cell, body, 403, "token:")


@pytest.mark.parametrize(
    ("remade", "cause"),
    [
        (lambda r: r.rows(np.array([0, 1, 0])), "a user appears twice"),
        (lambda r: r._replace(bits=r.bits[:, :0]), "bits: give either"),
        (lambda r: r._replace(bits=r.bits[:, :1]), "got 1 bytes; this user sends 2 (12 bits)"),
        (lambda r: r._replace(interval=70, probes=dict.fromkeys(range(65), r.probes[2])), "64"),
    ],
)
async def test_a_batch_of_the_wrong_shape(cell, remade, cause):
    await assert_refused(cell, binary_form.pack(remade(cell[2])), 422, cause)


async def test_a_user_who_has_left_has_no_token(cell):
    _, phones, reports = cell
    await phones[1].leave()
    for body in (changed(reports), changed(reports, token=b"")):
        assert (await phones[0].post_binary(body)).status_code == 404


async def test_a_probe_that_comes_again_does_not_replace_the_first():
    bench = Bench(users=2, intervals=2)
    ahead, behind = await bench.attach(), await bench.attach()
    await ahead.report_in_binary()
    reports = ahead.reporter.build()
    again = reports._replace(probes={0: 9 * reports.probes[1], **reports.probes})
    (await ahead.post_binary(binary_form.pack(again))).raise_for_status()
    await bench.run([behind], 2)
    summary = await bench.get("/v1/summary")
    assert summary["sum_rate"] == pytest.approx(tcqlab.simulate(bench.scenario).sum_rate)


async def test_between_reports_there_are_no_bits():
    phone = await Bench(report_every=2).attach()
    due = phone.reporter.build()
    answer = await phone.post_binary(binary_form.pack(due._replace(interval=1)))
    assert "for interval 1 send only the probe" in answer.json()["detail"]
    assert [await phone.report_in_binary() for _ in range(3)] == ["accepted", "noted", "accepted"]


async def test_a_damaged_body_is_refused_or_taken_and_never_an_error(cell):
    bench, phones, reports = cell
    chance, whole, statuses = random.Random(0), changed(reports), set()
    for _ in range(400):
        body = whole[: chance.choice([len(whole)] * 9 + [chance.randrange(1, len(whole))])]
        body[chance.randrange(min(len(body), 140))] = chance.choice([0, 1, 127, 128, 255])
        statuses.add((await phones[0].post_binary(body)).status_code)
    assert {200, 403, 404, 422} <= statuses <= {200, 401, 403, 404, 409, 410, 422}
    assert (await bench.get("/v1/summary"))["intervals"] >= 3

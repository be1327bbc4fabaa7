"""docs/protocol.md is enough to write a handset: this one is made from that page alone."""

import base64
import math
import re
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from in_process import Bench

import tcqlab
from common.codecs.state import checksum
from common.wire import binary_form
from ue_client.estimation.observation import Observation
from ue_client.link.reporter import Reporter

PAGE = (Path(__file__).resolve().parents[1] / "docs/protocol.md").read_text(encoding="utf-8")
CHANNELS = [
    [complex(entry) for entry in row.split()]
    for row in re.findall(r"^\| h\d \| `(.*)` \|$", PAGE, re.MULTILINE)
]
VECTORS = re.findall(r"^\| `([\w-]+)`, `(\w+)` \|((?: `\S+` \d+ \|){3})$", PAGE, re.MULTILINE)
S = math.sqrt(0.5)
PSK8 = [1, S + S * 1j, 1j, -S + S * 1j, -1, -S - S * 1j, -1j, S - S * 1j]


def branches(constellation):
    """[state][input]: the point and the next state."""
    rows = re.findall(r"^\| (\d) \| ([\d ]*) \| ([\d ]*) \| ([\d ]+) \| ([\d ]+) \|$", PAGE, re.M)
    columns = slice(1, 3) if constellation == "qpsk" else slice(3, 5)
    table = [list(zip(*(map(int, c.split()) for c in row[columns]), strict=True)) for row in rows]
    points = PSK8[::2] if constellation == "qpsk" else PSK8
    if constellation == "16qam":
        table = [row + [(label + 8, state) for label, state in row] for row in table]
        points = {
            (a + b) % 2 + 2 * (a % 2) + 4 * ((a // 2 + b // 2) % 2) + 8 * (a // 2): complex(
                (2 * a - 3) / math.sqrt(10), (2 * b - 3) / math.sqrt(10)
            )
            for a in range(4)
            for b in range(4)
        }
    return [[(complex(points[label]), state) for label, state in row] for row in table]


def reports(scheme, constellation):
    table, antennas = branches(constellation), len(CHANNELS[0])
    width, centres, step = len(table[0]).bit_length() - 1, [0j] * antennas, 1 / math.sqrt(antennas)
    for h in CHANNELS:
        paths = {0: (0.0, "", [])}
        for entry, centre in zip(h / np.linalg.norm(h), centres, strict=True):
            earlier, paths = paths, {}
            for state, (cost, bits, chosen) in sorted(earlier.items()):
                for value, (x, reached) in enumerate(table[state]):
                    point = complex(centre.real + step * x.real, centre.imag + step * x.imag)
                    total = cost + abs(entry - point) ** 2
                    if reached not in paths or total < paths[reached][0]:
                        paths[reached] = total, f"{bits}{value:0{width}b}", [*chosen, point]
        _, bits, chosen = min(paths.values(), key=lambda path: path[0])
        state = b"".join(struct.pack("<dd", point.real, point.imag) for point in chosen) + b"\1"
        yield spelled([int(bit) for bit in bits], zlib.crc32(state))
        if scheme == "diff-tcq":
            centres, step = chosen, math.sqrt(math.pi * (1 - 0.9881) / (2 * antennas))


def spelled(bits, crc):
    return f" `{base64.b64encode(np.packbits(bits)).decode()}` {crc} |"


def test_the_page_has_its_vectors():
    assert (len(CHANNELS), len(VECTORS)) == (3, 4)


@pytest.mark.parametrize(("scheme", "constellation", "printed"), VECTORS)
def test_the_page_and_the_codec_both_give_the_printed_vectors(scheme, constellation, printed):
    assert "".join(reports(scheme, constellation)) == printed
    codec = tcqlab.make_codec(scheme, antennas=10, constellation=constellation, epsilon=0.9881)
    state, ours = codec.start(1), ""
    for h in CHANNELS:
        bits = codec.encode(state, np.array([h]))
        state = codec.advance(state, bits)
        ours += spelled(bits[0], checksum(state))
    assert ours == printed


async def test_the_binary_vector_is_what_a_handset_sends_and_a_station_answers(monkeypatch):
    request, answer = map(bytes.fromhex, re.findall(r"^```text\n(.*?)^```", PAGE, re.M | re.S))
    tokens = {0: "A" * 22, 1: "B" * 22}
    bench = Bench(antennas=10, users=2, epsilon=0.9881)
    h = np.array([CHANNELS[0], [0] * 10], np.complex64).reshape(1, 2, 1, 1, 10)
    frames = iter([Observation(h, h, np.array([[True, False]]))])
    reporter = Reporter(bench.scenario.cell_codec(), tokens, 0, frames, probes=False)
    assert binary_form.pack(reporter.build()) == request
    given = iter(tokens.values())
    monkeypatch.setattr("secrets.token_urlsafe", lambda _: next(given))
    await bench.client.post("/v1/users/batch", json={"users": [{}, {}]})
    assert (await bench.client.post("/v1/feedback/binary", content=request)).content == answer


async def test_probes_packed_by_the_page_give_the_figures_of_json():
    benches = Bench(users=2, clock="realtime"), Bench(users=2, clock="realtime")
    for bench in benches:
        phones = [await bench.attach(), await bench.attach()]
        for phone in phones:
            phone.reporter.skip_to(2)
        reports = [p.build() | {"id": p.id, "token": p.attachment["token"]} for p in phones]
        if bench is benches[0]:
            await bench.client.post("/v1/feedback", json={"reports": reports})
        else:
            await bench.client.post("/v1/feedback/binary", content=packed_by_hand(reports))
        bench.at(3)
    from_json, from_binary = [await bench.get("/v1/intervals") for bench in benches]
    assert from_binary == from_json
    assert len(set(from_json["sum_rate_perfect"]) - {None}) == 3


def packed_by_hand(reports):
    body = struct.pack("<4sHHqII3q", b"TCQ\1", 2, 3, 2, 2, 96, 0, 1, 2)
    for r in reports:
        body += struct.pack("<24sqqihH", r["token"].encode(), -2, r["checksum"], r["id"], -1, 0)
    texts = [r["earlier_probes"][t]["probe"] for t in (0, 1) for r in reports]
    texts += [r[name] for name in ("probe", "bits") for r in reports]
    return body + b"".join(map(base64.b64decode, texts))

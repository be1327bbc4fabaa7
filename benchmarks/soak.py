"""A million reports in both forms, over a link that mistreats them, from handsets that are killed.

This tree's handset sends binary, and the first release's sends JSON. The link also flips a bit of
some reports, which makes the two ends diverge. It exits with 1 if a check fails.
"""

import argparse
import base64
import itertools
import json
import math
import random
import sqlite3
import struct
import sys
import tempfile
import time
import zlib
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

import psutil
from release import WORKING_TREE, release

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from json_client import TRELLIS, packed
from live import station
from proxy import proxy

ANTENNAS, EPSILON, USERS_A_HANDSET = 16, 0.99, 64
CELL = f"--antennas {ANTENNAS} --epsilon {EPSILON} --precoder mf --interval-ms 10 --expiry-s 2"
FAULTS = ["drop response", "drop request", "repeat", "reorder", "stall", "swallow request"]
FAULTY, FLIPPED, KILL_S = 0.03, 0.02, 5
MOST_GROWTH = 0.03


class Flipper:
    """Flips the first bit of a request's last report, and notes whose that was."""

    def __init__(self, exchange) -> None:
        self.exchange, self.random = exchange, random.Random(1)
        self.flipped: set[tuple[int, int, bytes]] = set()
        self.requests: Counter[str] = Counter()

    def __call__(self, request: bytes) -> bytes:
        head, _, body = request.partition(b"\r\n\r\n")
        if b"/feedback" in head:
            form = "binary" if b"/binary" in head else "JSON"
            self.requests[form] += 1
            if self.random.random() < FLIPPED:
                request = head + b"\r\n\r\n" + getattr(self, form.lower())(body)
        return self.exchange(request)

    def binary(self, body: bytes) -> bytes:
        users, probes, interval = struct.unpack_from("<HHq", body, 4)
        (id,) = struct.unpack_from("<i", body, 24 + 8 * probes + 48 * (users - 1) + 40)
        bits = bytes([body[-2] ^ 128, body[-1]])
        self.flipped.add((id, interval, bits))
        return body[:-2] + bits

    def json(self, body: bytes) -> bytes:
        last = (message := json.loads(body))["reports"][-1]
        first, second = base64.b64decode(last["bits"])
        last["bits"] = base64.b64encode(bits := bytes([first ^ 128, second])).decode()
        self.flipped.add((last["id"], last["interval"], bits))
        return json.dumps(message, separators=(",", ":")).encode()


def decoded(centres: list[complex] | None, bits: bytes) -> list[complex]:
    """docs/protocol.md's rule for `diff-tcq`, in plain Python."""
    step = math.sqrt(math.pi * (1 - EPSILON) / (2 * ANTENNAS)) if centres else ANTENNAS**-0.5
    state, moved = 0, []
    for centre, bit in zip(centres or [0j] * ANTENNAS, f"{int.from_bytes(bits):016b}", strict=True):
        x, state = TRELLIS[state][bit == "1"]
        moved.append(complex(centre.real + step * x.real, centre.imag + step * x.imag))
    return moved


def audit(path: Path, flipped: set[tuple[int, int, bytes]]) -> Counter[str]:
    """Decode every report again, from the state that its handset says it built on."""
    found: Counter[str] = Counter()
    states: dict[int, dict[int, list[complex] | None]] = {}
    with closing(sqlite3.connect(path)) as file:
        rows = file.execute(
            "SELECT sequence, user, interval, base, bits, checksum, status FROM reports UNION ALL "
            "SELECT sequence, detail ->> 'id', detail ->> 'first_interval' - 1, 0, 0, 0, kind "
            "FROM events WHERE kind = 'attach' ORDER BY 1"
        )
        for _, user, interval, base, bits, checksum, status in rows:
            is_flipped = (user, interval, bits) in flipped
            found[status] += 1
            found["flipped"] += is_flipped
            if status != "accepted":
                # A handset that missed the answer `resync` still builds on the state before.
                found["needless"] += status == "resync" and not is_flipped and base in states[user]
                states[user] = {interval: None}
                continue
            state = decoded(states[user][base], bits)
            found["unnoticed"] += is_flipped or zlib.crc32(packed("<dd", state) + b"\1") != checksum
            states[user] = {base: states[user][base], interval: state}
    return found


def soak(reports: int, recording: Path) -> tuple[dict, Flipper, list[float]]:
    with ExitStack() as stack:
        sources = [WORKING_TREE, stack.enter_context(release())] * 2
        bs = stack.enter_context(station(*CELL.split(), "--record", recording))
        link = stack.enter_context(proxy(bs.url))
        link.exchange = flipper = Flipper(link.exchange)
        link.faults, link.share = FAULTS, FAULTY

        def start(source):
            flags = "--url", link.url, "--count", USERS_A_HANDSET
            return stack.enter_context(source.command("ue", *flags))

        handsets, memory, delivered = [*map(start, sources)], [], 0.0
        for kills in itertools.count():
            time.sleep(KILL_S)
            metrics = dict(
                line.split(" ", 1) for line in bs.client.get("/metrics").text.splitlines()
            )
            before, delivered = delivered, float(metrics["tcqlab_reports_total"])
            memory.append(psutil.Process(bs.process.pid).memory_info().rss / 2**20)
            print(f"{delivered:.0f} reports, station {memory[-1]:.1f} MiB", flush=True)
            if delivered >= reports:
                break
            if delivered == before and kills > 20:
                sys.exit("The cell has stalled.")
            handsets[turn := kills % len(handsets)].kill()
            handsets[turn] = start(sources[turn])
        for each in handsets:
            each.kill()
        bs.process.terminate()
        print(f"{kills} handsets killed; requests {dict(flipper.requests)}; {dict(link.done)}")
        return bs.process.summary(), flipper, memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reports", type=int, default=10**6, help="to deliver (a million)")
    with tempfile.TemporaryDirectory() as scratch:
        recording = Path(scratch, "soak.sqlite")
        summary, flipper, memory = soak(parser.parse_args().reports, recording)
        found = audit(recording, flipper.flipped)
        with WORKING_TREE.command("replay", recording, "--json") as replay:
            replayed = replay.summary()
    settled = memory[len(memory) // 3 :]
    print(dict(found), {name: summary[name] for name in ("sum_rate", "users_expired")})
    checks = {
        "both forms were sent": len(flipper.requests) == 2,
        "no divergence went unnoticed": found["flipped"] > 0 and not found["unnoticed"],
        "no state was restarted needlessly": not found["needless"],
        "memory is flat": settled[-1] <= (1 + MOST_GROWTH) * settled[0],
        "the recording replays to the same summary": replayed == summary,
    }
    for name, holds in checks.items():
        print("ok:" if holds else "FAILED:", name)
    sys.exit(not all(checks.values()))


if __name__ == "__main__":
    main()

"""Reports and their answer as bytes that NumPy can view. docs/protocol.md has the layout."""

import struct

import numpy as np

from common.errors import LinkError
from common.scenario.limits import MAX_USERS, PROBE_BACKLOG
from common.wire.reports import NO_DELAY, RECORD, STATUSES, Answer, Reports

PATH = "/v1/feedback/binary"
MEDIA_TYPE = "application/octet-stream"
# The last byte is the version of the layout.
MAGIC = b"TCQ\x01"

# Magic, users, probes a user, interval, bytes of one user's bits, and bytes of one probe.
_HEADER = struct.Struct("<4sHHqII")
# Magic, score_every, score_from, position and delay.
_ANSWER = struct.Struct("<4sIqdi")


def pack(reports: Reports) -> bytes:
    interval, records, bits, probes = reports
    size = next(iter(probes.values()))[0].nbytes if probes else 0
    header = _HEADER.pack(MAGIC, len(records), len(probes), interval, bits.shape[1], size)
    intervals = struct.pack(f"<{len(probes)}q", *probes)
    channels = [np.ascontiguousarray(h).data for h in probes.values()]
    return b"".join([header, intervals, records.tobytes(), *channels, bits.tobytes()])


def unpack(body: bytearray, probe_bytes: int) -> Reports:
    """Views of `body`, once its frame has been checked."""
    if len(body) < _HEADER.size or not body.startswith(MAGIC):
        raise LinkError(
            f"body: it must begin with a header of {_HEADER.size} bytes, from {MAGIC!r}"
        )
    _, users, count, interval, width, size = _HEADER.unpack_from(body)
    if not 1 <= users <= MAX_USERS:
        raise LinkError(f"users: got {users}; send 1 to {MAX_USERS}")
    if not 0 <= interval < 2**53:
        raise LinkError(f"interval: got {interval}; use 0 to 2**53 - 1")
    if count and size != probe_bytes:
        raise LinkError(f"probe: got {size} bytes; this user sends {probe_bytes}")
    at = _HEADER.size + 8 * count
    if len(body) != (length := at + users * (RECORD.itemsize + count * size + width)):
        raise LinkError(f"body: it has {len(body)} bytes, and its header describes {length}")
    intervals = struct.unpack_from(f"<{count}q", body, _HEADER.size)
    if count - (interval in intervals) > PROBE_BACKLOG:
        raise LinkError(f"probes: send at most {PROBE_BACKLOG} besides the report's own")
    records = np.ndarray(users, RECORD, body, at)
    at, probes, previous = at + records.nbytes, {}, -1
    for t in intervals:
        if not previous < t <= interval:
            raise LinkError("probes: their intervals must rise, from 0 to at most the report's own")
        probes[t] = np.ndarray((users, size // 8), np.complex64, body, at)
        at, previous = at + users * size, t
    return Reports(interval, records, np.ndarray((users, width), np.uint8, body, at), probes)


def pack_answer(answer: Answer) -> bytes:
    delay = NO_DELAY if answer.delay is None else answer.delay
    header = _ANSWER.pack(MAGIC, answer.score_every, answer.score_from, answer.position, delay)
    return header + answer.statuses.tobytes()


def unpack_answer(body: bytes) -> Answer:
    """Raises ValueError if it is none."""
    statuses = body[_ANSWER.size :]
    if not body.startswith(MAGIC) or max(statuses) >= len(STATUSES):
        raise ValueError("it is not an answer to reports")
    _, every, since, position, delay = _ANSWER.unpack_from(body)
    told = None if delay == NO_DELAY else delay
    return Answer(np.frombuffer(statuses, np.uint8), position, told, since, every)

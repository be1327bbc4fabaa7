"""Reports and their answer as JSON, for hand-written clients and the first release."""

import binascii
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json

from common.errors import LinkError
from common.wire.messages import Report
from common.wire.reports import STATUSES, Answer, Reports, Single, singles, token_of

PATH = "/v1/feedback"
MEDIA_TYPE = "application/json"


def pack(reports: Reports) -> bytes:
    users = zip(singles(reports), map(token_of, reports.records), strict=True)
    return to_json({"reports": [{"id": s.id, "token": t, **members(s)} for s, t in users]})


def members(single: Single) -> dict[str, Any]:
    """Those of a `Report` that are not at their defaults."""
    probes = {t: _text(probe) for t, probe in single.probes.items()}
    own = probes.pop(single.interval, None)
    values = {
        "interval": single.interval,
        "base": single.base,
        "bits": single.bits and _text(single.bits),
        "absent": single.absent or None,
        "checksum": single.checksum,
        "delay": single.delay,
        "probe": None if single.absent else own,
        "earlier_probes": [{"interval": t, "probe": h} for t, h in probes.items()] or None,
    }
    return {name: value for name, value in values.items() if value is not None}


def decoded(id: int, token: str | None, report: Report, probe_bytes: int) -> Single:
    probes = {}
    for earlier in report.earlier_probes:
        if earlier.interval >= report.interval:
            raise LinkError("earlier_probes: each interval must be before the report's own")
        probes[earlier.interval] = _probe("earlier_probes", earlier.probe, probe_bytes)
    if report.probe is not None:
        probes[report.interval] = _probe("probe", report.probe, probe_bytes)
    if report.bits is not None and (report.absent or not report.bits):
        raise LinkError("bits: give either bits or absent = true")
    bits = None if report.bits is None else _bytes("bits", report.bits)
    fields = report.interval, report.base, bits, report.checksum, probes
    return Single(id, *fields, report.absent, report.delay, token or "")


def pack_answer(answer: Answer, is_batch: bool = True) -> bytes:
    statuses = [STATUSES[status] for status in answer.statuses.tolist()]
    values: dict[str, Any] = {"statuses": statuses} if is_batch else {"status": statuses[0]}
    values["position"] = answer.position
    if answer.delay is not None:
        values["delay"] = answer.delay
    if answer.score_from or answer.score_every > 1:
        values |= {"score_from": answer.score_from, "score_every": answer.score_every}
    return to_json(values)


def unpack_answer(body: bytes) -> Answer:
    """Raises ValueError if it is none."""
    try:
        values = from_json(body)
        statuses = np.array([STATUSES.index(status) for status in values["statuses"]], np.uint8)
        scoring = int(values.get("score_from", 0)), int(values.get("score_every", 1))
        return Answer(statuses, float(values["position"]), values.get("delay"), *scoring)
    except (TypeError, KeyError):
        raise ValueError("it is not an answer to reports") from None


def _text(data: bytes) -> str:
    return binascii.b2a_base64(data, newline=False).decode()


def _bytes(field: str, text: str) -> bytes:
    try:
        return binascii.a2b_base64(text, strict_mode=True)
    except ValueError:
        raise LinkError(f"{field}: it is not base64; use the padded standard form") from None


def _probe(field: str, text: str, size: int) -> bytes:
    if len(data := _bytes(field, text)) != size:
        raise LinkError(f"{field}: got {len(data)} bytes; this user sends {size}")
    return data

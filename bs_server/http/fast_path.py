"""The fast path for reports, which are nearly all of a station's traffic.

uvicorn and FastAPI spend several times as long on a request as the cell does on its report. So a
connection that carries only plain, acceptable reports is answered here, and reports that arrive
together are decoded together. At its first request of any other kind, the connection passes to
uvicorn for good, and the declared route answers or explains the refusal.
"""

import asyncio
import re
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from bs_server.cell.refusals import Refusal
from bs_server.cell.station import Station
from bs_server.http.connections import Connection, Connections
from bs_server.http.forms import from_batch, from_report
from common.errors import TcqlabError
from common.scenario.limits import MAX_REQUEST_BYTES, MAX_USERS
from common.types import Array
from common.wire import binary_form, json_form
from common.wire.messages import Report, ReportBatch
from common.wire.reports import Reports, joined, kind_of

_LONGEST_HEAD = 1024
# A larger batch is decoded by itself, from the very states that its last one left.
_MOST_TO_JOIN = 8
_REQUEST_LINE = re.compile(
    rb"POST /v1/(?:users/(?P<user>\d{1,4})/feedback|feedback(?P<binary>/binary)?) HTTP/1\.1"
)
_PLAIN_HEADER = re.compile(
    rb"(?i:(?:host|user-agent|accept|accept-encoding|content-type): [ -~]*|connection: keep-alive"
    rb"|content-length: (?P<length>\d{1,9})|authorization: Bearer (?P<token>[\w-]+))"
)
_OK = b"HTTP/1.1 200 OK\r\ncontent-type: %s\r\ncontent-length: %d\r\n\r\n%s"
_JSON, _BINARY = json_form.MEDIA_TYPE.encode(), binary_form.MEDIA_TYPE.encode()


class Head(NamedTuple):
    user: int | None  # None for a batch
    token: str | None
    length: int
    is_binary: bool


@lru_cache(4 * MAX_USERS)
def plain_head(text: bytes) -> Head | None:
    r"""The head of a report, if it has no header that asks for more than the fast path does.

    >>> plain_head(b"POST /v1/feedback HTTP/1.1\r\nContent-Length: 2")
    Head(user=None, token=None, length=2, is_binary=False)
    """
    first, *rest = text.split(b"\r\n")
    line, headers = _REQUEST_LINE.fullmatch(first), [*map(_PLAIN_HEADER.fullmatch, rest)]
    lengths = [int(each["length"]) for each in headers if each and each["length"]]
    tokens = [each["token"].decode() for each in headers if each and each["token"]]
    if not line or None in headers or len(lengths) != 1 or len(tokens) > 1:
        return None
    user = int(line["user"]) if line["user"] else None
    head = Head(user, tokens[0] if tokens else None, lengths[0], bool(line["binary"]))
    return head if head.length <= MAX_REQUEST_BYTES else None


class _Request(NamedTuple):
    protocol: "FastPath"
    head: Head
    batches: list[Reports]


class ReportBatcher:
    """Hands the station, in as few calls as may be, the reports of one turn of the event loop."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._waiting: list[_Request] = []

    def take(self, protocol: "FastPath", head: Head, body: bytearray) -> None:
        if head.is_binary:
            batches = [binary_form.unpack(body, self._station.probe_bytes)]
        elif head.user is None:
            batches = from_batch(self._station, ReportBatch.model_validate_json(body))
        else:
            report = Report.model_validate_json(body)
            batches = from_report(self._station, head.user, head.token, report)
        if not self._waiting:
            asyncio.get_running_loop().call_soon(self._serve_waiting)
        self._waiting.append(_Request(protocol, head, batches))

    def _serve_waiting(self) -> None:
        requests, self._waiting = self._waiting, []
        alike: defaultdict[Any, list[_Request]] = defaultdict(list)
        for request in requests:
            first = request.batches[0]
            joins = len(request.batches) == 1 and len(first.records) <= _MOST_TO_JOIN
            alike[kind_of(first) if joins else request.protocol].append(request)
        try:
            for some in alike.values():
                self._serve(some)
        except Exception:
            for request in requests:
                request.protocol.connection.transport.close()
            raise

    def _serve(self, requests: list[_Request]) -> None:
        batches = requests[0].batches
        if len(requests) > 1:
            batches = [joined([request.batches[0] for request in requests])]
        try:
            answers = self._station.report(batches)
        except Refusal:
            # Nothing was taken, and one bad request must not cost the others theirs.
            if len(requests) == 1:
                return requests[0].protocol.pass_to_uvicorn()
            for request in requests:
                self._serve([request])
            return None
        statuses = answers[0] if len(answers) == 1 else np.concatenate(answers)
        self._station.fast_reports += len(statuses)
        for request in requests:
            count = len(request.batches[0].records) if len(requests) > 1 else len(statuses)
            self._answer(request, statuses[:count])
            statuses = statuses[count:]
        return None

    def _answer(self, request: _Request, statuses: Array) -> None:
        answer = self._station.answer(request.batches, statuses)
        if request.head.is_binary:
            request.protocol.answer(_BINARY, binary_form.pack_answer(answer))
        else:
            body = json_form.pack_answer(answer, is_batch=request.head.user is None)
            request.protocol.answer(_JSON, body)


class FastPath(asyncio.Protocol):
    """Stands in front of uvicorn's protocol, which until `pass_to_uvicorn` hears no data."""

    def __init__(
        self,
        batcher: ReportBatcher,
        connections: Connections,
        uvicorn_protocol: Callable[..., asyncio.Protocol],
        **for_uvicorn: Any,
    ) -> None:
        self._batcher, self._connections = batcher, connections
        self._uvicorn = uvicorn_protocol(**for_uvicorn)
        self._is_fast = True
        self._unanswered = bytearray()
        self._in_batch = 0  # how many of those bytes the batcher has

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.connection = Connection(transport)
        self._uvicorn.connection_made(transport)
        self._connections.admit(self.connection)

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections.forget(self.connection)
        self._uvicorn.connection_lost(exc)

    def eof_received(self) -> bool | None:
        return self._uvicorn.eof_received()

    def pause_writing(self) -> None:
        self.connection.is_clogged = True
        self._uvicorn.pause_writing()

    def resume_writing(self) -> None:
        self.connection.is_clogged = False
        self._uvicorn.resume_writing()

    def data_received(self, data: bytes) -> None:
        self.connection.heard()
        if not self._is_fast:
            return self._uvicorn.data_received(data)
        self._unanswered += data
        return None if self._in_batch else self._examine()

    def pass_to_uvicorn(self) -> None:
        self._is_fast = self.connection.has_asked = False
        data, self._unanswered = bytes(self._unanswered), bytearray()
        if not self.connection.transport.is_closing():
            self._uvicorn.data_received(data)

    def answer(self, media_type: bytes, body: bytes) -> None:
        connection = self.connection
        if connection.transport.is_closing():
            return
        connection.transport.write(_OK % (media_type, len(body), body))
        del self._unanswered[: self._in_batch]
        self._in_batch = 0
        connection.answered()
        if self._unanswered or connection.is_clogged:
            # A client that sends without waiting needs uvicorn's flow control.
            connection.heard()
            self.pass_to_uvicorn()

    def _examine(self) -> None:
        data = self._unanswered
        start = data.find(b"\r\n\r\n", 0, _LONGEST_HEAD) + 4
        head = plain_head(bytes(data[: start - 4])) if start > 4 else None
        if head is None or len(data) > start + head.length:
            return self.pass_to_uvicorn()
        if len(data) < start + head.length:
            return None
        try:
            self._batcher.take(self, head, data[start:])
        except (ValidationError, TcqlabError):
            return self.pass_to_uvicorn()
        self._in_batch, self.connection.has_asked = len(data), True
        return None

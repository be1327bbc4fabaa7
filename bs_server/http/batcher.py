"""Gathers the fast path's requests, so that the station decodes many in one call."""

import asyncio
import math
from collections import defaultdict
from typing import Any, NamedTuple, Protocol

import numpy as np

from bs_server.cell.refusals import Refusal
from bs_server.cell.station import Station
from bs_server.http.connections import Connection
from bs_server.http.forms import from_batch, from_report
from bs_server.http.heads import Head
from common.types import Array
from common.wire import binary_form, json_form
from common.wire.messages import Report, ReportBatch
from common.wire.reports import Reports, joined, kind_of

# A larger batch is decoded by itself, from the very states that its last one left.
_MOST_TO_JOIN = 8
# A request that can wait does so until this far into its interval, and for no longer than this.
LATEST_PHASE, LONGEST_WAIT_S = 0.6, 0.01
_JSON, _BINARY = json_form.MEDIA_TYPE.encode(), binary_form.MEDIA_TYPE.encode()


class Client(Protocol):
    connection: Connection

    def answer(self, media_type: bytes, body: bytes) -> None: ...

    def pass_to_uvicorn(self) -> None: ...


class _Request(NamedTuple):
    client: Client
    head: Head
    batches: list[Reports]
    arrived: float  # the clock's position


class ReportBatcher:
    """Hands the station, in as few calls as may be, the reports of one turn of the event loop.

    A call costs far more than a report in it, and takes a core from handsets that have yet to send.
    So requests that say they can wait are held until as many have come as for the last interval.
    """

    def __init__(self, station: Station) -> None:
        self._station = station
        self._waiting: list[_Request] = []
        self._call: asyncio.Handle | asyncio.TimerHandle | None = None
        self._is_holding = False
        self._newest = self._come = self._expected = 0

    def take(self, client: Client, head: Head, body: bytearray) -> None:
        if head.is_binary:
            batches = [binary_form.unpack(body, self._station.probe_bytes)]
        elif head.user is None:
            batches = from_batch(self._station, ReportBatch.model_validate_json(body))
        else:
            report = Report.model_validate_json(body)
            batches = from_report(self._station, head.user, head.token, report)
        request = _Request(client, head, batches, self._station.clock.position())
        self._waiting.append(request)
        wait_s, loop = self._wait_s(request) if head.can_wait else 0, asyncio.get_running_loop()
        if self._call is None and wait_s > 0:
            self._call, self._is_holding = loop.call_later(wait_s, self._serve_waiting), True
        elif self._call is None or (self._is_holding and wait_s <= 0):
            if self._call:
                self._call.cancel()
            self._call, self._is_holding = loop.call_soon(self._serve_waiting), False

    def _wait_s(self, request: _Request) -> float:
        clock, interval = self._station.clock, request.batches[0].interval
        if not (clock.is_ticking and interval == math.floor(request.arrived)):
            return 0
        if interval != self._newest:
            self._newest, self._come, self._expected = interval, 0, self._come
        self._come += 1
        left_s = (interval + LATEST_PHASE - request.arrived) * clock.period_s
        return min(left_s, LONGEST_WAIT_S) if self._come < self._expected else 0

    def _serve_waiting(self) -> None:
        requests, self._waiting, self._call = self._waiting, [], None
        alike: defaultdict[Any, list[_Request]] = defaultdict(list)
        for request in requests:
            first = request.batches[0]
            joins = len(request.batches) == 1 and len(first.records) <= _MOST_TO_JOIN
            alike[kind_of(first) if joins else request.client].append(request)
        try:
            for some in alike.values():
                self._serve(some)
        except Exception:
            for request in requests:
                request.client.connection.transport.close()
            raise

    def _serve(self, requests: list[_Request]) -> None:
        batches = requests[0].batches
        if len(requests) > 1:
            batches = [joined([request.batches[0] for request in requests])]
        try:
            answers = self._station.report(batches, [request.arrived for request in requests])
        except Refusal:
            # Nothing was taken, and one bad request must not cost the others theirs.
            if len(requests) == 1:
                return requests[0].client.pass_to_uvicorn()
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
            request.client.answer(_BINARY, binary_form.pack_answer(answer))
        else:
            body = json_form.pack_answer(answer, is_batch=request.head.user is None)
            request.client.answer(_JSON, body)

"""The fast path for reports, which are nearly all of a station's traffic.

uvicorn and FastAPI spend several times as long on a request as the cell does on its report. So a
connection that carries only plain, acceptable reports is answered here, and reports that arrive
together are decoded together. At its first request of any other kind, the connection passes to
uvicorn for good, and the declared route answers or explains the refusal.
"""

import asyncio
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from bs_server.http.batcher import ReportBatcher
from bs_server.http.connections import Connection, Connections
from bs_server.http.heads import plain_head
from common.errors import TcqlabError

_LONGEST_HEAD = 1024
_OK = b"HTTP/1.1 200 OK\r\ncontent-type: %s\r\ncontent-length: %d\r\n\r\n%s"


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

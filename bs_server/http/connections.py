"""Bounds on how many connections a station holds, and for how long they may say nothing."""

import asyncio
import sys
from contextlib import suppress
from typing import Any, cast

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from common.scenario.limits import IDLE_S, MAX_CONNECTIONS, REQUEST_S

ROUND_S = 1.0
# For the recording, the result file and the libraries.
_SPARE_DESCRIPTORS = 64


class Connection:
    def __init__(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.ends = _ends(*map(transport.get_extra_info, ("peername", "sockname")))
        self.waited_s = 0.0  # since it opened, was last answered, or began a request
        self.is_idle = False  # it has been answered, and has sent nothing since
        self.has_asked = False  # the station has a whole request, and has not answered it
        self.is_clogged = False  # the client does not read its answers

    @property
    def is_being_answered(self) -> bool:
        """Whether the next move is the station's, and not that of a client who sends or reads."""
        return self.has_asked and not self.is_clogged

    def heard(self) -> None:
        if self.is_idle:
            self.waited_s, self.is_idle = 0.0, False

    def answered(self) -> None:
        self.waited_s, self.is_idle, self.has_asked = 0.0, True, False


class Connections:
    """Rounds, not wall time, measure a wait, so that a station which was held up blames no one."""

    def __init__(self) -> None:
        self._most = _room_for(MAX_CONNECTIONS)
        self._open: dict[tuple[Any, ...], Connection] = {}  # oldest first
        self._is_reviewing = False

    def admit(self, connection: Connection) -> None:
        """With no room left, the oldest that has not finished a request goes: at worst this one."""
        if earlier := self._open.get(connection.ends):
            self._drop(earlier)
        self._open[connection.ends] = connection
        if len(self._open) > self._most:
            held = self._open.values()
            self._drop(next(c for c in held if not (c.is_idle or c.is_being_answered)))
        if not self._is_reviewing:
            self._is_reviewing = True
            self._review()

    def forget(self, connection: Connection) -> None:
        if self._open.get(connection.ends) is connection:
            del self._open[connection.ends]

    def watching(self, app: ASGIApp) -> ASGIApp:
        """The same app, which tells each connection how far its request has come."""

        async def watched(scope: Scope, receive: Receive, send: Send) -> None:
            connection = self._open.get(_ends(scope.get("client"), scope.get("server")))
            if connection is None:
                return await app(scope, receive, send)

            async def received() -> Message:
                connection.has_asked = False
                message = await receive()
                connection.has_asked = not message.get("more_body")
                return message

            connection.heard()
            connection.has_asked = True
            try:
                return await app(scope, received, send)
            finally:
                connection.answered()

        return watched

    def _review(self) -> None:
        asyncio.get_running_loop().call_later(ROUND_S, self._review)
        for connection in [each for each in self._open.values() if not each.is_being_answered]:
            connection.waited_s += ROUND_S
            if connection.waited_s > (IDLE_S if connection.is_idle else REQUEST_S):
                self._drop(connection)

    def _drop(self, connection: Connection) -> None:
        self.forget(connection)
        connection.transport.abort()


def _ends(*addresses: Any) -> tuple[Any, ...]:
    """Host and port of both ends, which name a connection to a transport and to ASGI alike."""
    return tuple(tuple(address or ())[:2] for address in addresses)


def _room_for(wanted: int) -> int:
    """As many as the system allows, once it has been asked for more descriptors."""
    if sys.platform == "win32":
        return wanted
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = wanted + _SPARE_DESCRIPTORS
    if 0 <= soft < needed:
        with suppress(ValueError, OSError):
            raised = needed if hard < 0 else min(needed, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
            soft = raised
        return max(soft - _SPARE_DESCRIPTORS, 1)
    return wanted

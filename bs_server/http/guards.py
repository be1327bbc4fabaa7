"""What a request passes first: limits on its size and origin, or a query's wait for a lull."""

import ipaddress
import json
from urllib.parse import urlsplit

from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bs_server.cell.refusals import Refusal
from bs_server.cell.station import Station
from common.scenario.limits import MAX_REQUEST_BYTES

_JSON = (b"content-type", b"application/json")
_TOO_LARGE = f"body: it is over {MAX_REQUEST_BYTES // 2**20} MiB; send fewer reports at once"


def problem(status: int, detail: str) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")


class RequestGuard:
    """ASGI middleware around the FastAPI app."""

    def __init__(self, app: ASGIApp, station: Station) -> None:
        self.app = app
        self.station = station

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] in ("GET", "HEAD", "OPTIONS"):
            # The clock is read at once, since a handset times the answer.
            if scope["type"] == "http" and scope["path"] != "/v1/clock":
                await self.station.lull()
            return await self.app(scope, receive, send)
        headers = dict(scope["headers"])
        try:
            if b"origin" in headers:
                self._check_origin(headers[b"origin"], headers.get(b"host", b""))
            body = await _read(receive, headers.get(b"content-length", b""))
        except Refusal as refusal:
            return await problem(refusal.status, str(refusal))(scope, receive, send)
        if body is None:
            return None

        async def again() -> Message:
            return {"type": "http.request", "body": body}

        # Every body that FastAPI parses is JSON, whatever `curl -d` or MATLAB calls it.
        typed = [_JSON, *(pair for pair in scope["headers"] if pair[0] != _JSON[0])]
        return await self.app({**scope, "headers": typed}, again, send)

    def _check_origin(self, origin: bytes, host: bytes) -> None:
        if origin.partition(b"://")[2] != host or not host:
            raise Refusal(403, "origin: a page from elsewhere cannot change the cell")
        # Another site can point its own name at this address, and so share the origin.
        if not self.station.token and not _is_unforgeable(origin.decode("latin-1")):
            raise Refusal(
                403, "origin: open the station as localhost or by address, or set TCQLAB_TOKEN"
            )


def _is_unforgeable(origin: str) -> bool:
    try:
        name = urlsplit(origin).hostname or ""
        return name == "localhost" or bool(ipaddress.ip_address(name))
    except ValueError:
        return False


async def _read(receive: Receive, length: bytes) -> bytes | None:
    """The whole body; None if the client went away."""
    if length.isdigit() and int(length[-20:]) > MAX_REQUEST_BYTES:
        raise Refusal(413, _TOO_LARGE)
    chunks, size = [], 0
    while (message := await receive())["type"] == "http.request":
        chunks.append(message.get("body", b""))
        size += len(chunks[-1])
        if size > MAX_REQUEST_BYTES:
            raise Refusal(413, _TOO_LARGE)
        if not message.get("more_body"):
            return b"".join(chunks)
    return None

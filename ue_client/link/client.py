"""The handset's occasional calls to the station, which wait until it answers."""

import contextlib
import logging
import math
import ssl
import time
from collections.abc import Sequence
from typing import Any, TypeVar

import httpx
from pydantic import BaseModel, TypeAdapter, ValidationError

from common.errors import LinkError
from common.wire.messages import Attachment, AttachRequest, ClockReading

RETRY_S = 0.2

log = logging.getLogger("tcqlab")
Answer = TypeVar("Answer")


class Finished(LinkError):
    """The station's run is over."""


class CellInfo(BaseModel):
    """What a handset needs of GET /v1/cell."""

    scenario: dict[str, Any]
    clock: ClockReading
    needs: list[str] = []
    forms: list[str] = ["json"]


def station_url(text: str) -> httpx.URL:
    """The address of a station; http:// may be left out.

    >>> str(station_url("localhost:8000"))
    'http://localhost:8000'
    """
    with contextlib.suppress(httpx.InvalidURL, UnicodeError):
        url = httpx.URL(text if "://" in text else f"http://{text}")
        plain = not (url.query or url.userinfo) and (url.port or 0) < 2**16
        if url.scheme in ("http", "https") and url.host and plain:
            return url
    raise LinkError(f"url: {text!r} is not a station's address; write it as http://HOST:PORT")


def refusal(status: int, body: bytes) -> LinkError:
    """The error for an answer with a 4xx status."""
    try:
        detail = TypeAdapter(dict[str, str]).validate_json(body)["detail"]
    except (ValidationError, KeyError):
        detail = "no reason that tcqlab knows; is that address a tcqlab station?"
    kind = Finished if status == 410 else LinkError
    return kind(f"the station answered {status}: {detail:.500}")


class Link:
    def __init__(self, url: httpx.URL, token: str | None, patience_s: float = math.inf) -> None:
        self.url = url
        self._token = token
        self._patience_s = patience_s
        # Proxy variables are ignored, as by the report's own POST. Certificates load slowly.
        trust = ssl.create_default_context() if url.scheme == "https" else False
        self._client = httpx.Client(base_url=url, trust_env=False, verify=trust)

    def cell_info(self) -> CellInfo:
        return self._call("GET", "/v1/cell", CellInfo)

    def clock(self) -> ClockReading:
        return self._call("GET", "/v1/clock", ClockReading)

    def attach(self, requests: Sequence[AttachRequest]) -> list[Attachment]:
        """Safe to repeat, since each request has a key."""
        users = [request.model_dump(exclude_none=True) for request in requests]
        if len(users) == 1:
            return [self._call("POST", "/v1/users", Attachment, users[0])]
        return self._call("POST", "/v1/users/batch", list[Attachment], {"users": users})

    def leave(self, users: Sequence[Attachment]) -> None:
        """One try: a station that does not hear it lets the users expire."""
        with contextlib.suppress(httpx.HTTPError):
            for user in users:
                self._client.delete(f"/v1/users/{user.id}", headers=_bearer(user.token), timeout=1)

    def close(self) -> None:
        self._client.close()

    def _call(self, method: str, path: str, kind: type[Answer], body: Any = None) -> Answer:
        headers = _bearer(self._token) if body is not None else {}
        since, timeout_s, told = time.monotonic(), 1.0, False
        while True:
            try:
                answer = self._client.request(
                    method, path, json=body, headers=headers, timeout=timeout_s
                )
                if answer.status_code < 500:
                    break
                cause = f"status {answer.status_code}"
            except httpx.HTTPError as error:
                cause = str(error) or type(error).__name__
                if isinstance(error, httpx.TimeoutException):
                    timeout_s = min(2 * timeout_s, 30)
            waited_s = time.monotonic() - since
            if waited_s > self._patience_s:
                raise LinkError(f"url: {self.url} does not answer ({cause}); start `tcqlab bs`")
            if waited_s > 1 and not told:
                log.warning("Waiting for the station at %s (%s).", self.url, cause)
                told = True
            time.sleep(RETRY_S)
        if not answer.is_success:
            raise refusal(answer.status_code, answer.content)
        try:
            return TypeAdapter(kind).validate_json(answer.content)
        except ValidationError:
            raise LinkError(f"url: {self.url} does not answer as a tcqlab station") from None


def _bearer(token: str | None) -> dict[str, str]:
    return {"authorization": f"Bearer {token}"} if token else {}

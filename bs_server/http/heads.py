"""Recognises the head of a request that the fast path can answer."""

import re
from functools import lru_cache
from typing import NamedTuple

from common.scenario.limits import MAX_REQUEST_BYTES, MAX_USERS

_REQUEST_LINE = re.compile(
    rb"POST /v1/(?:users/(?P<user>\d{1,4})/feedback|feedback(?P<binary>/binary(?P<wait>\?wait)?)?)"
    rb" HTTP/1\.1"
)
_PLAIN_HEADER = re.compile(
    rb"(?i:(?:host|user-agent|accept|accept-encoding|content-type): [ -~]*|connection: keep-alive"
    rb"|content-length: (?P<length>\d{1,9})|authorization: Bearer (?P<token>[\w-]+))"
)


class Head(NamedTuple):
    user: int | None  # None for a batch
    token: str | None
    length: int
    is_binary: bool
    can_wait: bool


@lru_cache(4 * MAX_USERS)
def plain_head(text: bytes) -> Head | None:
    r"""The head of a report, if it has no header that asks for more than the fast path does.

    >>> plain_head(b"POST /v1/feedback HTTP/1.1\r\nContent-Length: 2")
    Head(user=None, token=None, length=2, is_binary=False, can_wait=False)
    """
    first, *rest = text.split(b"\r\n")
    line, headers = _REQUEST_LINE.fullmatch(first), [*map(_PLAIN_HEADER.fullmatch, rest)]
    lengths = [int(each["length"]) for each in headers if each and each["length"]]
    tokens = [each["token"].decode() for each in headers if each and each["token"]]
    if not line or None in headers or len(lengths) != 1 or len(tokens) > 1:
        return None
    user = int(line["user"]) if line["user"] else None
    head = Head(
        user, tokens[0] if tokens else None, lengths[0], bool(line["binary"]), bool(line["wait"])
    )
    return head if head.length <= MAX_REQUEST_BYTES else None

"""The one call that is made every interval: an HTTP POST on a kept-alive socket.

benchmarks/post_clients.py compares it with http.client and httpx.
"""

import selectors
import socket
import ssl
import time
from contextlib import suppress
from functools import cached_property

import httptools
import httpx

_LARGEST_ANSWER = 2**20

# Either of these holds no descriptor of its own.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class _Answer:
    def __init__(self) -> None:
        self.parser = httptools.HttpResponseParser(self)
        self.on_message_begin()

    def on_message_begin(self) -> None:
        self.body = b""
        self.complete = self.is_last = self.has_length = False

    def on_header(self, name: bytes, _: bytes) -> None:
        self.has_length |= name.lower() in (b"content-length", b"transfer-encoding")

    def on_headers_complete(self) -> None:
        self.is_last = not self.parser.should_keep_alive()

    def on_body(self, chunk: bytes) -> None:
        self.body += chunk

    def on_message_complete(self) -> None:
        self.complete = True


class Poster:
    def __init__(self, url: httpx.URL) -> None:
        self._url = url
        self._socket: socket.socket | None = None
        self._selector = _Selector()
        self._answer = _Answer()

    def head(self, path: str, media_type: str) -> bytes:
        """The part of a request that stays the same from one interval to the next."""
        lines = [
            b"POST " + self._url.raw_path.rstrip(b"/") + path.encode() + b" HTTP/1.1",
            b"host: " + self._url.netloc,
            b"content-type: " + media_type.encode(),
            b"content-length: ",
        ]
        return b"\r\n".join(lines)

    def open(self, timeout_s: float) -> None:
        """Ahead of the first report, which would else wait for it. `send` tries again."""
        with suppress(OSError):
            self._socket = self._socket or self._connect(timeout_s)

    def send(self, head: bytes, body: bytes, timeout_s: float) -> None:
        """A failure closes the connection, which `receive` then reports."""
        try:
            # Between answers there is nothing to read, unless the other end has closed.
            if self._socket and self._selector.select(0):
                self.close()
            link = self._socket = self._socket or self._connect(timeout_s)
            if link.gettimeout() != timeout_s:
                link.settimeout(timeout_s)
            link.sendall(b"%s%d\r\n\r\n%s" % (head, len(body), body))
        except OSError:
            self.close()

    def receive(self, deadline: float) -> tuple[int, bytes] | None:
        """The status and body of the answer. None if there was none in time.

        A failure closes the connection, so that a late answer is never taken for the next one's.
        """
        answer = self._answer
        answer.on_message_begin()
        try:
            while self._socket and not answer.complete and len(answer.body) <= _LARGEST_ANSWER:
                if data := self._socket.recv(65536):
                    answer.parser.feed_data(data)
                    if not answer.complete and time.monotonic() > deadline:
                        break
                else:
                    # An answer with no stated length ends with its connection.
                    answer.complete = answer.is_last and not answer.has_length
                    break
        except (OSError, httptools.HttpParserError, httptools.HttpParserUpgrade):
            answer.complete = False
        if answer.is_last or not answer.complete:
            self.close()
        return (answer.parser.get_status_code(), answer.body) if answer.complete else None

    def close(self) -> None:
        if self._socket is not None:
            self._selector.unregister(self._socket)
            self._socket.close()
            self._socket, self._answer = None, _Answer()

    @cached_property
    def _trust(self) -> ssl.SSLContext:
        """Made once: certificates take longer to load than an interval lasts."""
        return ssl.create_default_context()

    def _connect(self, timeout_s: float) -> socket.socket:
        secure = self._url.scheme == "https"
        host = self._url.raw_host.decode()
        link = socket.create_connection(
            (host, self._url.port or (443 if secure else 80)), timeout_s
        )
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if secure:
            link = self._trust.wrap_socket(link, server_hostname=host)
        self._selector.register(link, selectors.EVENT_READ)
        return link

"""Run a station on a socket until it is told to stop."""

import asyncio
import errno
import ipaddress
import logging
import signal
import socket
import sys
from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
import uvicorn
from threadpoolctl import threadpool_limits
from uvicorn.protocols.http.auto import AutoHTTPProtocol

from bs_server.cell.cell import Cell
from bs_server.cell.checks import check
from bs_server.cell.codecs import ready_codec
from bs_server.cell.sessions import Sessions
from bs_server.cell.station import Station
from bs_server.http.app import create_app
from bs_server.http.batcher import ReportBatcher
from bs_server.http.connections import Connections
from bs_server.http.fast_path import FastPath
from bs_server.meter.history import History
from common.collector import collect_briefly
from common.errors import CodecError, LinkError
from common.scenario.scenario import Scenario
from common.wire.reports import Single, gathered

# The longest that the worker keeps the interpreter from a report. Python's own is an interval.
_SWITCH_S = 1e-4

log = logging.getLogger("tcqlab")


def listen(host: str, port: int) -> socket.socket:
    """A listening socket; port 0 takes any free one."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, OverflowError, TypeError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise LinkError(
                f"port: {port} is in use on {host}; choose another with --port"
            ) from None
        raise LinkError(
            f"cannot listen on {host}:{port}: {error}; check --host and --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def exposure_warning(address: str, token: str | None) -> str | None:
    if token or ipaddress.ip_address(address).is_loopback:
        return None
    return (
        "Warning: the station listens beyond loopback with no token, so anyone who can reach it "
        "can attach and change the cell. Set TCQLAB_TOKEN at both ends."
    )


def compile_station(scenario: Scenario) -> None:
    """Run two intervals of a scratch cell, so that no real one waits for a compiler."""
    cell = Cell(scenario.replace(warmup=0), history=History(capacity=1))
    codec = ready_codec(scenario)
    bits, probe = bytes((codec.bits + 7) // 8), np.ones(codec.dimensions.entries, "<c8").tobytes()
    sessions = Sessions(cell.roster)
    tokens = [sessions.open(cell.attach(codec, id, None, {}, 0), None).token for id in (0, 1)]
    for interval in range(2):
        sent = None if interval % codec.period else bits
        report = Single(0, interval, bits=sent, probes={interval: probe})
        (reports,) = gathered([report._replace(id=id, token=tokens[id]) for id in (0, 1)])
        sessions.authorise_all(reports.records)
        check(cell.roster, [reports])
        cell.report(reports)
        cell.close_interval()
    cell.finish()
    if cell.scorer.error:
        raise CodecError(cell.scorer.error)
    cell.summary()


def serve(station: Station, listener: socket.socket, ready: Callable[[], None]) -> None:
    """Answer requests until SIGINT or SIGTERM, then finish the cell."""
    if warning := exposure_warning(listener.getsockname()[0], station.token):
        log.warning(warning)
    connections = Connections()
    app = connections.watching(create_app(station))
    protocol = partial(FastPath, ReportBatcher(station), connections, AutoHTTPProtocol)
    config = uvicorn.Config(
        app,
        log_level="warning",
        access_log=False,
        server_header=False,
        date_header=False,
        proxy_headers=False,
        http=cast(type[asyncio.Protocol], protocol),
        ws="none",
        timeout_keep_alive=60,
        timeout_graceful_shutdown=1,
    )
    config.load()
    server = uvicorn.Server(config)
    # uvicorn raises its signal again once it has stopped, which would cut off the summary.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, server.handle_exit)
    collect_briefly()
    sys.setswitchinterval(_SWITCH_S)
    ready()
    try:
        with threadpool_limits(1), station.cell.scorer.worker.threaded():
            server.run(sockets=[listener])
    finally:
        station.cell.finish()

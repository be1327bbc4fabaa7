"""The station's fast path for reports must answer exactly as the declared routes do."""

import http.client
import json
import re
import signal
import socket
import time
from contextlib import ExitStack

import httpx
import pytest
from live import handset, station
from proxy import read_message

from bs_server.http.heads import plain_head
from common.wire import binary_form
from common.wire.reports import Single, gathered

HEAD = b"POST /v1/users/7/feedback HTTP/1.1\r\nContent-Length: 2"


@pytest.fixture(scope="module")
def bs():
    with station("--antennas=8", "--precoder=mf", "--clock=lockstep", "--expiry-s=600") as running:
        yield running


class Client:
    """A user with a socket of its own, on which nothing but reports has been sent."""

    def __init__(self, bs, stack):
        self.user = bs.client.post("/v1/users").json()
        url = httpx.URL(bs.url)
        self.link = stack.enter_context(socket.create_connection((url.host, url.port), 30))
        self.answers = stack.enter_context(self.link.makefile("rb"))

    def request(self, later=0, header="accept: */*", **changes):
        report = {"interval": self.user["first_interval"] + later, "bits": "AA=="} | changes
        body = json.dumps(report)
        return (
            f"POST /v1/users/{self.user['id']}/feedback HTTP/1.1\r\nhost: 127.0.0.1\r\n{header}\r\n"
            f"authorization: Bearer {self.user['token']}\r\n"
            f"content-length: {len(body)}\r\n\r\n{body}"
        ).encode()

    def answer(self):
        status = int(self.answers.readline().split()[1])
        length = int(http.client.parse_headers(self.answers)["content-length"])
        body = json.loads(self.answers.read(length))
        return status, body.get("status") or body["detail"].partition(":")[0]


@pytest.fixture
def connect(bs):
    with ExitStack() as stack:
        yield lambda: Client(bs, stack)


def counted(bs, name):
    return float(re.search(rf"^tcqlab_{name}_total (.*)", bs.client.get("/metrics").text, re.M)[1])


def test_plain_reports_take_the_fast_path_and_others_do_not(bs, connect):
    before = counted(bs, "reports_fast_path")
    plain, other = connect(), connect()
    for later in range(3):
        plain.link.sendall(plain.request(later))
        other.link.sendall(other.request(later, header="x-other: 1"))
        assert (plain.answer(), other.answer()) == ((200, "accepted"),) * 2
    assert counted(bs, "reports_fast_path") == before + 3


def test_every_report_of_a_real_handset_takes_the_fast_path():
    with (
        station("--antennas=8", "--clock=lockstep", "--users=3", "--intervals=20") as bs,
        handset(bs.url),
        handset(bs.url, "--count=2"),
    ):
        bs.wait_until_finished()
        assert counted(bs, "reports_fast_path") >= counted(bs, "reports") == 60


def test_binary_reports_that_arrive_together_each_get_their_own_answer(bs, connect):
    clients, before = [connect() for _ in range(3)], counted(bs, "reports_fast_path")
    changes = [{"absent": True, "bits": b"\0"}, {"checksum": 1}, {}]
    bs.process.send_signal(signal.SIGSTOP)
    for client, change in zip(clients, changes, strict=True):
        user = client.user
        report = Single(user["id"], user["first_interval"], bits=b"\1", token=user["token"])
        body = binary_form.pack(*gathered([report._replace(**change)]))
        head = b"POST /v1/feedback/binary HTTP/1.1\r\ncontent-length: %d\r\n\r\n" % len(body)
        client.link.sendall(head + body)
    bs.process.send_signal(signal.SIGCONT)
    assert [read_message(client.answers)[-1] for client in clients] == [2, 4, 0]
    assert counted(bs, "reports_fast_path") == before + 3


def test_a_bad_report_costs_nothing_to_those_that_arrive_with_it(bs, connect):
    clients = [connect() for _ in range(4)]
    for client in clients:
        client.link.sendall(client.request())
        assert client.answer() == (200, "accepted")
    # A stopped station finds all four waiting in one turn.
    bs.process.send_signal(signal.SIGSTOP)
    for client, changes in zip(clients, [{}, {"bits": "AAA="}, {"odd": 1}, {}], strict=True):
        client.link.sendall(client.request(later=1, **changes))
    bs.process.send_signal(signal.SIGCONT)
    answers = [client.answer() for client in clients]
    assert answers == [(200, "accepted"), (422, "bits"), (422, "odd"), (200, "accepted")]
    assert [bs.get(f"/v1/users/{c.user['id']}")["reports"] for c in clients] == [2, 1, 1, 2]
    clients[1].link.sendall(clients[1].request(later=1))
    assert clients[1].answer() == (200, "accepted")


@pytest.mark.parametrize("cut", [10, -5], ids=["in the head", "in the body"])
def test_a_report_may_come_in_pieces(connect, cut):
    client = connect()
    client.link.sendall(client.request()[:cut])
    time.sleep(0.05)
    client.link.sendall(client.request()[cut:])
    assert client.answer() == (200, "accepted")


def test_pipelined_reports_are_answered_in_order(connect):
    client = connect()
    client.link.sendall(client.request(later=1) + client.request())
    assert [client.answer(), client.answer()] == [(200, "accepted"), (200, "stale")]


def test_the_fast_path_opens_no_way_round_the_guards(connect):
    client, other = connect(), connect()
    client.link.sendall(client.request(header="origin: http://elsewhere.example"))
    assert client.answer() == (403, "origin")
    other.user["id"] = client.user["id"]
    other.link.sendall(other.request())
    assert other.answer() == (403, "token")


@pytest.mark.parametrize(
    "head",
    [
        HEAD + b"\r\nTransfer-Encoding: chunked",
        HEAD + b"\r\nContent-Length: 3",
        HEAD + b"\r\nConnection: close",
        HEAD + b"\r\nExpect: 100-continue",
        HEAD + b"0000000",
        HEAD.replace(b"1.1", b"1.0"),
    ],
)
def test_any_head_that_asks_for_more_is_left_to_uvicorn(head):
    assert plain_head(HEAD) == (7, None, 2, False, False)
    assert plain_head(head) is None

"""A station and hand-driven handsets in one process, joined by httpx's ASGI transport."""

import httpx
import numpy as np

from bs_server.cell.cell import Cell
from bs_server.cell.clock import LEAD_S
from bs_server.cell.station import Station
from bs_server.http.app import create_app
from bs_server.recording.recorder import Recorder
from common.scenario.scenario import Scenario
from common.wire import binary_form, json_form
from common.wire.reports import STATUSES, Answer, singles
from ue_client.channels.streams import Stream
from ue_client.estimation.handset_filter import filter_for
from ue_client.estimation.observation import observe
from ue_client.link.reporter import Reporter


class Bench:
    """Small and in lockstep by default. On the realtime clock, time moves only by `at`."""

    def __init__(self, *, token=None, record=None, score_every=None, **options):
        defaults = {"antennas": 12, "users": 1, "drops": 1, "intervals": 1000, "warmup": 0}
        self.scenario = Scenario(**{**defaults, "clock": "lockstep", **options})
        self.cell = Cell(self.scenario, record and Recorder(str(record), self.scenario))
        self.time = 0.0
        self.station = Station(
            self.cell, token=token, score_every=score_every, now=lambda: self.time
        )
        self.app = create_app(self.station)
        transport = httpx.ASGITransport(self.app)
        self.client = httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1:8000")

    def at(self, position):
        self.time = LEAD_S + position * self.scenario.interval_ms / 1e3
        self.station.clock.advance()

    async def get(self, path, **query):
        return (await self.client.get(path, params=query or None)).raise_for_status().json()

    async def attach(self, probes=True, trace=None, **request):
        request.setdefault("knows", self.station.needs())
        answer = await self.client.post("/v1/users", json=request)
        assert answer.status_code == 201, answer.text
        return Phone(self.client, answer.json(), probes, trace)

    async def run(self, phones, intervals):
        for _ in range(intervals):
            for phone in phones:
                await phone.report()

    async def everything(self):
        """All that a refused request must leave as it was."""
        return [await self.get(f"/v1/{part}") for part in ("users", "summary", "cell", "timing")]


class Phone:
    def __init__(self, client, attachment, probes, trace):
        self.client, self.attachment, self.id = client, attachment, attachment["id"]
        self.headers = {"authorization": f"Bearer {attachment['token']}"}
        scenario = Scenario(**attachment["scenario"])
        channel = observe(scenario, [Stream(0, self.id)], trace)
        first, self.end = attachment["first_interval"], scenario.intervals
        codec = scenario.cell_codec()
        self.reporter = Reporter(
            codec,
            {self.id: attachment["token"]},
            first,
            channel,
            probes,
            filter_for(scenario, codec, 1),
        )

    def reports(self):
        return self.reporter.build(self.reporter.interval + 1 == self.end)

    def build(self):
        return json_form.members(singles(self.reports())[0])

    async def post(self, report):
        path = f"/v1/users/{self.id}/feedback"
        return await self.client.post(path, json=report, headers=self.headers)

    async def status(self, report):
        ack = (await self.post(report)).raise_for_status().json()
        news = ack.get("delay"), ack.get("score_from", 0), ack.get("score_every", 1)
        self.reporter.hear(Answer(np.zeros(0, np.uint8), ack["position"], *news))
        return ack["status"]

    def settle(self, status):
        """None stands for no answer."""
        if status:
            self.reporter._statuses[0] = STATUSES.index(status)
        self.reporter.settle()

    async def report(self, **changes):
        status = await self.status(self.build() | changes)
        self.settle(status)
        return status

    async def post_binary(self, body):
        return await self.client.post(binary_form.PATH, content=bytes(body))

    async def report_in_binary(self):
        posted = await self.post_binary(binary_form.pack(self.reports()))
        answer = binary_form.unpack_answer(posted.raise_for_status().content)
        self.reporter.hear(answer)
        self.reporter.settle()
        return STATUSES[answer.statuses[0]]

    async def leave(self):
        (await self.client.delete(f"/v1/users/{self.id}", headers=self.headers)).raise_for_status()

"""A recorded run in which batches of users suffer all that a link and a cell can do to them."""

import itertools
import random

import numpy as np
from in_process import Bench

from common.scenario.scenario import Scenario
from common.wire import binary_form, json_form
from ue_client.channels.streams import Stream
from ue_client.estimation.observation import observe
from ue_client.link.reporter import Reporter

INTERVALS = 150
OWN = [{}, {}, {"speed_kmh": 20}, {"scheme": "predictive-tcq"}, {"constellation": "8psk"}]


class Process:
    """Three users, who go in any order and in any company."""

    def __init__(self, bench, users, chance):
        self.bench, self.users, self.chance, self.held = bench, users, chance, []
        scenario = Scenario(**users[0]["scenario"])
        blocks = observe(scenario, [Stream(0, user["id"]) for user in users])
        tokens, first = {u["id"]: u["token"] for u in users}, users[0]["first_interval"]
        self.reporter = Reporter(scenario.cell_codec(), tokens, first, map(self.with_gaps, blocks))

    def with_gaps(self, block):
        present = np.random.default_rng(self.chance.getrandbits(32)).random((10, 3)) > 0.05
        h = block.true * present[..., None, None, None]
        return block._replace(true=h, estimate=h, present=present)

    async def post(self, reports):
        form = self.chance.choice([binary_form, json_form])
        posted = await self.bench.client.post(form.PATH, content=form.pack(reports))
        return form.unpack_answer(posted.raise_for_status().content)

    async def report(self):
        reports, chance = self.reporter.build(), self.chance
        if chance.random() < 0.03:
            reports.records["checksum"][chance.randrange(3)] = 1
        if chance.random() < 0.02:
            reports = reports._replace(probes={})
        order, cut = np.array(chance.sample(range(3), 3)), chance.choice([1, 2, 3, 3])
        for rows in filter(len, np.split(order, [cut])):
            fate, some = chance.choice([*"lahr", *"-" * 16]), reports.rows(rows)
            if fate == "h":  # held back
                self.held.append(some)
            elif fate != "l":  # lost
                answer = await self.post(some)
                if fate == "r":  # repeated
                    assert list((await self.post(some)).statuses) == list(answer.statuses)
                for k, row in enumerate([] if fate == "a" else rows):  # its answer is lost
                    self.reporter.hear(answer._replace(statuses=answer.statuses[k : k + 1]), row)
        if self.held and chance.random() < 0.5:
            await self.post(self.held.pop())
        self.reporter.settle()


async def disorderly_run(path, seed, **options):
    """Gives its summary."""
    chance, kinds = random.Random(seed), itertools.cycle(OWN)
    cell = {"antennas": 24, "users": 12, "channel": "winner2", "precoder": "rzf", "interval_ms": 50}
    bench = Bench(record=path, clock="realtime", intervals=None, warmup=5, **cell, **options)

    async def attach():
        users = await bench.client.post("/v1/users/batch", json={"users": [next(kinds)] * 3})
        return Process(bench, users.raise_for_status().json(), chance)

    processes = [await attach() for _ in range(4)]
    for t in range(INTERVALS):
        for process in chance.sample(processes, len(processes)):
            bench.at(max(bench.station.clock.position(), t + chance.choice([0.1] * 15 + [1.1])))
            # Some run ahead of the clock.
            while process.reporter.interval <= t + 2 * (chance.random() < 0.05):
                await process.report()
        if t % 25 == 10:
            change = {"delay": chance.randrange(4), "loss": chance.choice([0, 0.2])}
            await bench.client.patch("/v1/cell", json=change)
        if t % 25 == 20:
            for user in processes.pop(chance.randrange(4)).users:
                headers = {"authorization": f"Bearer {user['token']}"}
                await bench.client.delete(f"/v1/users/{user['id']}", headers=headers)
            processes.append(await attach())
    bench.cell.finish()
    bench.cell.journal.close()
    return bench.cell.summary().model_dump()

"""One `tcqlab run`, watched from outside: its summary, its length and its processor time."""

import itertools
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import psutil
from release import WORKING_TREE, Source

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from browser import chromium, dashboard

# The dashboard's, one after another with its shortest gap, which is more than it ever asks.
QUERIES = ["cell", "users", "intervals?start=-200", "summary", "timing"]
QUERIES += ["users/0/beam", "users/0/track?antenna=5&limit=40"]
GAP_S = 0.1


class Run(NamedTuple):
    summary: dict[str, Any]
    seconds: float  # from the start of the clock to the end of the command
    station_us: float  # processor time for each report that was due
    handset_us: float
    stolen: float  # the share of the machine's time that its host took
    slowest_query_s: float
    log: str

    @property
    def on_time(self) -> float:
        return self.summary["on_time_fraction"] or 0.0


def live_run(flags: Sequence[object], watcher: str = "", source: Source = WORKING_TREE) -> Run:
    """`watcher` is "queries" or "browser", for a dashboard's load."""
    with ExitStack() as stack:
        browser = stack.enter_context(chromium()) if watcher == "browser" else None
        run = stack.enter_context(source.command("run", "--json", *flags))
        url = run.address()
        client = stack.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=120))
        if browser:
            stack.enter_context(dashboard(browser, url))
        while (cell := client.get("/v1/cell").json())["clock"]["state"] == "waiting":
            time.sleep(0.05)
        scenario = cell["scenario"]
        period_s = scenario["interval_ms"] / 1e3
        begun = time.monotonic() - cell["clock"]["position"] * period_s
        ends = _both_ends(psutil.Process(run.pid), httpx.URL(url).port)
        waits = stack.enter_context(_querying(client)) if watcher == "queries" else []
        # The middle of the run, when every process is sure to be at work.
        samples, length_s = [], scenario["intervals"] * period_s
        for share in (0.15, 0.85):
            time.sleep(max(begun + share * length_s - time.monotonic(), 0))
            samples.append([time.monotonic(), *map(_processor_s, ends)])
            stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0) / 100
        elapsed_s, *spent_s = (after - before for before, after in zip(*samples, strict=True))
        reports = elapsed_s / period_s * scenario["users"] / scenario.get("report_every", 1)
        summary, costs = run.summary(), (1e6 * each / reports for each in spent_s)
        return Run(summary, time.monotonic() - begun, *costs, stolen, max(waits or [0]), run.log())


def _both_ends(run: psutil.Process, port: int | None) -> list[list[psutil.Process]]:
    station, handsets = [], []
    for process in run.children(recursive=True):
        links = process.net_connections("tcp")
        if any(link.laddr.port == port for link in links):
            station.append(process)
        elif links:
            handsets.append(process)
    return [station, handsets]


def _processor_s(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


@contextmanager
def _querying(client: httpx.Client) -> Iterator[list[float]]:
    waits, done = [], threading.Event()

    def ask() -> None:
        with suppress(httpx.TransportError):  # the run has ended
            for query in itertools.takewhile(
                lambda _: not done.wait(GAP_S), itertools.cycle(QUERIES)
            ):
                waits.append(client.get(f"/v1/{query}").elapsed.total_seconds())

    thread = threading.Thread(target=ask)
    thread.start()
    try:
        yield waits
    finally:
        done.set()
        thread.join()

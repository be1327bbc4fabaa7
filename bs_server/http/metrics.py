"""The cell's counters for Prometheus, read when they are scraped and not as reports arrive."""

import itertools
from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.core import HistogramMetricFamily as Histogram
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from bs_server.cell.station import Station


class CellCollector(Collector):
    def __init__(self, station: Station) -> None:
        self.station = station

    def collect(self) -> Iterator[Metric]:
        cell, timing = self.station.cell, self.station.timing
        counts = cell.roster.counts()
        for name, meaning, value in [
            ("reports", "Reports delivered, repeats not counted.", counts.delivered),
            ("reports_due", "Reports owed for closed intervals.", counts.due),
            ("reports_late", "Reports that arrived after their deadline.", counts.late),
            ("reports_lost", "Reports lost by emulation or never delivered.", counts.lost),
            ("reports_absent", "Reports from a user with no channel.", counts.absent),
            ("resyncs", "Restarts of a user's state.", counts.resyncs),
            ("reports_fast_path", "Reports answered below FastAPI.", self.station.fast_reports),
            ("users_expired", "Users removed for sending nothing.", cell.expired or 0),
            ("intervals", "Intervals closed.", cell.open),
            ("intervals_unscored", "Intervals that lacked a probe.", cell.scorer.unscored),
        ]:
            yield Counter(f"tcqlab_{name}", meaning, value=value)
        yield Gauge("tcqlab_users", "Users attached.", value=len(self.station.users()))
        every = cell.scorer.sampling.step(cell.open)
        yield Gauge("tcqlab_score_every", "One interval in this many is scored.", value=every)
        if latest := cell.scorer.latest:
            for name in ("sum_rate", "sum_rate_perfect"):
                value = getattr(latest, name)
                yield Gauge(f"tcqlab_{name}", "bit/s/Hz in the last interval scored.", value=value)
        edges = [*(f"{edge:g}" for edge in timing.edges_s()), "+Inf"]
        yield Histogram(
            "tcqlab_report_arrival_seconds",
            "From the start of a report's interval to its arrival.",
            buckets=list(zip(edges, itertools.accumulate(timing.counts), strict=True)),
            sum_value=timing.total_s,
        )

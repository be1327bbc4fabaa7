"""JSON reports as the batches that the station takes."""

from bs_server.cell.station import Station
from common.wire.json_form import decoded
from common.wire.messages import Report, ReportBatch
from common.wire.reports import Reports, gathered


def from_report(station: Station, id: int, token: str | None, report: Report) -> list[Reports]:
    station.sessions.authorise(id, token)
    return gathered([decoded(id, token, report, station.probe_bytes)])


def from_batch(station: Station, batch: ReportBatch) -> list[Reports]:
    return gathered([decoded(r.id, r.token, r, station.probe_bytes) for r in batch.reports])

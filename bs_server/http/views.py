"""What the station's queries answer."""

import math
from collections.abc import Callable
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from bs_server.cell.cell import Cell
from bs_server.cell.coders import TIP
from bs_server.cell.roster import User
from bs_server.cell.station import Station
from bs_server.meter.reading import rate
from bs_server.meter.tally import decibels
from common.codecs.registry import options_of
from common.codecs.state import checksums
from common.scenario.options import Delay, Fraction, Precoder, SnrDb
from common.version import VERSION
from common.wire.messages import ClockReading, Request
from common.wire.summary import Record

_COUNTS = ("reports", "reports_late", "reports_lost", "reports_absent", "resyncs")


class Problem(BaseModel):
    detail: str = Field(examples=["bits: got 12 bytes; this user sends 13 (100 bits)"])


class UserView(BaseModel):
    """A user in the last interval that was scored, and its counts since it attached."""

    id: int
    name: str | None
    scheme: str = Field(examples=["diff-tcq"])
    constellation: str | None = Field(examples=["qpsk"])
    bits_per_report: int = Field(examples=[100])
    speed_kmh: float | None = Field(examples=[3.0])
    interval: int | None = Field(None, description="The interval that the figures are from.")
    served: bool = False
    sinr_db: float | None = Field(
        None,
        description="The SINR that would give its mean rate a layer. "
        "Null if not served, or without a probe.",
        examples=[18.2],
    )
    rate: float | None = Field(
        0.0,
        description="bit/s/Hz over all layers; 0 if not served, null without a probe.",
        examples=[6.07],
    )
    sgcs: float | None = Field(None, examples=[0.964])
    sgcs_layers: list[float] | None = Field(None, examples=[[0.964]])
    report_every: int = Field(examples=[1])
    reports: int = Field(description="Reports delivered, repeats not counted.")
    reports_late: int
    reports_lost: int
    reports_absent: int
    resyncs: int
    checksum: int = Field(description="Of the station's newest state for this user.")


class CellView(BaseModel):
    scenario: Record
    clock: ClockReading
    users: int = Field(description="Users attached now.")
    needs: list[str] = Field(description="Options that a handset must list in `knows` to attach.")
    forms: list[str] = Field(["json", "binary"], description="Those in which it takes reports.")
    score_every: int = Field(description="One interval in this many is scored, from now or soon.")
    token_required: bool
    warnings: list[str]
    version: str = VERSION


class CellChange(Request):
    """Whatever is left out stays as it is."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"snr_db": 20, "loss": 0.1}]})

    snr_db: SnrDb | None = None
    precoder: Precoder | None = None
    loss: Fraction | None = None
    bit_error_rate: Fraction | None = None
    delay: Delay | None = None


class IntervalPage(BaseModel):
    """Lists of equal length, a value an interval. Null marks what was not measured."""

    interval: list[int]
    sum_rate: list[float | None]
    sum_rate_perfect: list[float | None]
    beamforming_gain_db: list[float | None]
    sgcs: list[float | None]
    users: list[int] = Field(description="Users who owed a report.")
    on_time: list[int] = Field(description="Their reports that met the deadline.")
    next: int = Field(description="The `start` of the following page.")


class TimingView(BaseModel):
    """Arrival times of reports, from the start of their interval. Empty in lockstep."""

    deadline_ms: float
    edges_ms: list[float] = Field(description="The upper edge of each bin but the last.")
    counts: list[int]
    slipped_s: float = Field(description="Time that the clock gave up when it fell behind.")
    busy_share: float | None = Field(description="Of the last second, on the deadline's path.")


def user_views(cell: Cell, users: list[User]) -> Callable[[], list[UserView]]:
    """It copies the users' counts now, and leaves the rest to the function that it returns."""
    ids, batches = [user.id for user in users], cell.coders.batches
    rows, tips = cell.roster.table.take(ids), cell.coders.snapshots[TIP].take(ids)

    def views() -> list[UserView]:
        figures = _latest_figures(cell)
        counts = rows[["delivered", "late", "lost", "absent", "resyncs"]].tolist()
        crcs = {number: checksums(batches[number]) for number in set(tips["batch"].tolist())}
        return [
            UserView(
                id=user.id,
                name=user.name,
                scheme=user.scenario.scheme,
                constellation=(
                    user.scenario.constellation
                    if "constellation" in options_of(user.scenario.scheme)
                    else None
                ),
                bits_per_report=user.codec.bits,
                speed_kmh=user.scenario.speed_kmh,
                **figures.get(user, {}),
                report_every=user.scenario.report_every,
                **dict(zip(_COUNTS, own, strict=True)),
                checksum=crcs[batch][row],
            )
            for user, own, (batch, row) in zip(
                users, counts, tips[["batch", "row"]].tolist(), strict=True
            )
        ]

    return views


def cell_view(station: Station) -> CellView:
    return CellView(
        scenario=station.cell.scenario.as_record(),
        clock=station.clock.reading(),
        users=len(station.users()),
        needs=station.needs(),
        score_every=station.cell.scorer.sampling.latest[1],
        token_required=bool(station.token),
        warnings=station.warnings(),
    )


def interval_page(cell: Cell, start: int, limit: int) -> IntervalPage:
    history = cell.scorer.history
    series = history.series(history.stop + start if start < 0 else start, limit)
    columns: dict[str, Any] = {
        name: [None if math.isnan(value) else value for value in column.tolist()]
        for name, column in series.items()
    }
    return IntervalPage(**columns, next=(columns["interval"] or [history.stop - 1])[-1] + 1)


def timing_view(station: Station) -> TimingView:
    return TimingView(
        deadline_ms=station.cell.scenario.interval_ms,
        edges_ms=[1e3 * edge for edge in station.timing.edges_s()],
        counts=station.timing.counts,
        slipped_s=station.clock.slipped_s,
        busy_share=station.timing.busy_share,
    )


def _latest_figures(cell: Cell) -> dict[User, dict[str, Any]]:
    if not cell.scorer.recent:
        return {}
    score = cell.scorer.recent[-1]
    sent, probed, reading = score.sent, score.probed, score.reading
    measured = {
        "sinr_db": decibels(reading.sinr).tolist(),
        "rate": (cell.scenario.rank * rate(reading.sinr)).tolist(),
        "sgcs": reading.sgcs[:, 0].tolist(),
        "sgcs_layers": reading.sgcs.tolist(),
    }
    figures: dict[User, dict[str, Any]] = {}
    for k, user in enumerate(sent.users):
        served = bool(reading.served[k] if probed[k] else sent.served[k])
        figures[user] = {"interval": sent.interval, "served": served}
        if served:
            figures[user] |= {name: of[k] if probed[k] else None for name, of in measured.items()}
    return figures

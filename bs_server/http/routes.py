"""The /v1 routes. Each parses, calls the station and returns.

All are coroutines, so that they run on the event loop and never beside a report. Figures are
worked out and written as JSON on the worker's thread.
"""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Body, Depends, Path, Query, Request, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic_core import to_json

from bs_server.cell.scoring import TRACK_DEPTH
from bs_server.cell.station import Station
from bs_server.http import band, beam, tracking, views
from bs_server.http.forms import from_batch, from_report
from common.wire import binary_form, json_form, messages
from common.wire.reports import Answer, Reports
from common.wire.summary import Summary

_bearer = HTTPBearer(
    auto_error=False,
    description="To report or leave, the user's own token. To attach or change the cell, the "
    "station's TCQLAB_TOKEN, if it has one.",
)


async def _station(request: Request) -> Station:
    station: Station = request.app.state.station
    return station


async def _token(
    given: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> str | None:
    return given.credentials if given else None


TheStation = Annotated[Station, Depends(_station)]
Token = Annotated[str | None, Depends(_token)]
Id = Annotated[int, Path(examples=[0])]
Index = Annotated[int, Query(ge=0)]


async def _layer(station: TheStation, subband: Index = 0, layer: Index = 0) -> tracking.Layer:
    return tracking.Layer(subband, layer).checked(station.cell)


Chosen = Annotated[tracking.Layer, Depends(_layer)]

_REFUSED: dict[int | str, Any] = {"4XX": {"model": views.Problem, "description": "Refused"}}
_BYTES = {"content": {binary_form.MEDIA_TYPE: {"schema": {"type": "string", "format": "binary"}}}}
router = APIRouter(prefix="/v1", responses=_REFUSED)


@router.post("/users", status_code=201, tags=["handsets"])
async def attach(
    station: TheStation, token: Token, user: Annotated[messages.AttachRequest | None, Body()] = None
) -> messages.Attachment:
    """Join the cell, optionally with a scheme, constellation and speed of one's own."""
    return (await station.attach([user or messages.AttachRequest()], token))[0]


@router.post("/users/batch", status_code=201, tags=["handsets"])
async def attach_several(
    station: TheStation, token: Token, batch: messages.AttachBatch
) -> list[messages.Attachment]:
    """Attach several users from the same interval on, all or none."""
    return await station.attach(batch.users, token)


@router.delete("/users/{id}", status_code=204, tags=["handsets"])
async def leave(station: TheStation, token: Token, id: Id) -> None:
    station.leave(id, token)


@router.post("/users/{id}/feedback", tags=["handsets"], response_model=messages.Ack)
async def report(station: TheStation, token: Token, id: Id, report: messages.Report) -> Response:
    """One interval's bits from one user."""
    answer = _answer(station, from_report(station, id, token, report))
    return Response(json_form.pack_answer(answer, is_batch=False), media_type=json_form.MEDIA_TYPE)


@router.post("/feedback", tags=["handsets"], response_model=messages.AckBatch)
async def report_several(station: TheStation, batch: messages.ReportBatch) -> Response:
    """The reports of several users, each with its own token; all are taken or none."""
    answer = _answer(station, from_batch(station, batch))
    return Response(json_form.pack_answer(answer), media_type=json_form.MEDIA_TYPE)


@router.post(
    "/feedback/binary",
    tags=["handsets"],
    response_class=Response,
    responses={200: _BYTES},
    openapi_extra={"requestBody": _BYTES},
)
async def report_in_binary(station: TheStation, request: Request) -> Response:
    """The same as packed arrays, for one interval. The manual's page "Protocol" has the layout."""
    reports = binary_form.unpack(bytearray(await request.body()), station.probe_bytes)
    answer = binary_form.pack_answer(_answer(station, [reports]))
    return Response(answer, media_type=binary_form.MEDIA_TYPE)


@router.get("/clock", tags=["handsets"])
async def clock(station: TheStation) -> messages.ClockReading:
    return station.clock.reading()


@router.get("/users", tags=["figures"], response_model=list[views.UserView])
async def users(station: TheStation) -> Response:
    """Each user's SINR, rate and SGCS."""
    return await _worked_out(station, views.user_views(station.cell, station.users()))


@router.get("/users/{id}", tags=["figures"], response_model=views.UserView)
async def user(station: TheStation, id: Id) -> Response:
    user_views = views.user_views(station.cell, [station.user(id)])
    return await _worked_out(station, lambda: user_views()[0])


@router.get("/users/{id}/precoder", tags=["figures"], response_model=tracking.PrecoderView)
async def precoder(station: TheStation, id: Id, chosen: Chosen) -> Response:
    sent = station.cell.sent
    return await _worked_out(station, tracking.precoder_view, sent, station.user(id), chosen)


@router.get("/users/{id}/beam", tags=["figures"], name="beam", response_model=beam.BeamView)
async def user_beam(station: TheStation, id: Id, chosen: Chosen) -> Response:
    """The user's beam against angle, and its gain toward every user."""
    return await _worked_out(station, beam.beam_view, station.cell, station.user(id), chosen)


@router.get("/users/{id}/band", tags=["figures"], name="band", response_model=band.BandView)
async def user_band(station: TheStation, id: Id) -> Response:
    """The SINR of each of the user's layers across the band."""
    return await _worked_out(station, band.band_view, station.cell, station.user(id))


@router.get("/users/{id}/track", tags=["figures"], response_model=tracking.TrackView)
async def track(
    station: TheStation,
    id: Id,
    chosen: Chosen,
    antenna: Index = 0,
    limit: Annotated[int, Query(ge=1, le=TRACK_DEPTH)] = 40,
) -> Response:
    arguments = station.cell, station.user(id), chosen, antenna, limit
    return await _worked_out(station, tracking.track_view, *arguments)


@router.get("/summary", tags=["figures"])
async def summary(station: TheStation) -> Summary:
    """The run so far."""
    scorer, is_final = station.cell.scorer, station.cell.finished
    figures = await scorer.worker.ask(scorer.tally.figures)
    if station.cell.finished and not is_final:
        figures = await scorer.worker.ask(scorer.tally.figures)
    return station.cell.summary(figures)


@router.get("/intervals", tags=["figures"], response_model=views.IntervalPage)
async def intervals(
    station: TheStation,
    start: Annotated[int, Query(description="If negative, counted back from the newest.")] = 0,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
) -> Response:
    """A page of the time series, from `start` or from the oldest interval still held."""
    return await _worked_out(station, views.interval_page, station.cell, start, limit)


@router.get("/timing", tags=["figures"])
async def timing(station: TheStation) -> views.TimingView:
    return views.timing_view(station)


@router.get("/cell", tags=["cell"])
async def cell(station: TheStation) -> views.CellView:
    if station.cell.finished:
        # The last warnings come from the worker's last jobs.
        await station.cell.scorer.worker.ask(lambda: None)
    return views.cell_view(station)


@router.patch("/cell", tags=["cell"])
async def change_cell(
    station: TheStation, token: Token, change: views.CellChange
) -> views.CellView:
    """Change the SNR, the precoder or the impairments from the open interval on."""
    station.change(change.model_dump(exclude_none=True), token)
    return views.cell_view(station)


def _answer(station: Station, batches: list[Reports]) -> Answer:
    return station.answer(batches, np.concatenate(station.report(batches)))


async def _worked_out(station: Station, view: Callable[..., Any], *arguments: Any) -> Response:
    worker = station.cell.scorer.worker
    body = await worker.ask(lambda: to_json(view(*arguments), inf_nan_mode="null"))
    return Response(body, media_type=json_form.MEDIA_TYPE)

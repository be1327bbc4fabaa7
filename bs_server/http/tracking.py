"""One user's vectors: its precoder, and how an antenna's reconstruction follows the channel."""

from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from bs_server.cell.cell import Cell
from bs_server.cell.refusals import Refusal
from bs_server.cell.roster import User
from bs_server.cell.transmission import Transmission
from bs_server.meter.precoding import precode
from common.codecs.state import merge
from common.numerics.vectors import unit_rows
from common.radio.band import subband_edges
from common.radio.directions import perfect_directions, turned_toward
from common.types import Complex

Pair = tuple[float, float]

_SHOWN = ("candidates", "reconstruction")


class Layer(NamedTuple):
    """Which of a user's directions a query is about."""

    subband: int = 0
    layer: int = 0

    def checked(self, cell: Cell) -> "Layer":
        sizes = cell.scenario.dimensions.subbands, cell.scenario.rank
        for name, index, size in zip(self._fields, self, sizes, strict=True):
            if index >= size:
                raise Refusal(422, f"{name}: got {index}; use 0 to {size - 1}")
        return self

    def subcarriers(self, cell: Cell) -> slice:
        edges = subband_edges(cell.scenario.subcarriers, cell.scenario.dimensions.subbands)
        return slice(edges[self.subband], edges[self.subband + 1])


def beam_of(sent: Transmission, k: int, chosen: Layer) -> tuple[Complex, float]:
    """The unit-norm precoding vector of one layer of the kth user, and its power."""
    directions, snr = (
        unit_rows(sent.directions[:, chosen.subband]),
        10 ** (sent.scenario.snr_db / 10),
    )
    layers = directions.reshape(-1, directions.shape[-1])
    # Not the wideband meter's kernel, which a narrowband cell would have to compile in mid-run.
    w = precode(layers, sent.scenario.precoder, snr)[:, k * directions.shape[1] + chosen.layer]
    return w, float(snr * w.any() / max(layers.any(axis=-1).sum(), 1))


class PrecoderView(BaseModel):
    """From the last interval that closed, as [real, imaginary] pairs; null if not served."""

    id: int
    interval: int | None = None
    direction: list[Pair] | None = Field(None, description="ĥ, at unit norm.")
    precoder: list[Pair] | None = Field(None, description="w; the user receives h @ w.")


class TrackView(BaseModel):
    """One antenna over the recent intervals in which the user was served, oldest first."""

    id: int
    antenna: int
    interval: list[int] = []
    probe: list[Pair | None] = Field(
        [], description="That entry of h/‖h‖, or of a wideband cell's perfect direction."
    )
    reconstruction: list[Pair] = Field(
        [],
        description="The station's value. Without a constellation it is the direction, turned to "
        "the probe's common phase, which no precoder depends on.",
    )
    constellation: list[list[Pair]] | None = Field(
        None, description="The points that the next report chooses from, if the scheme has any."
    )


def precoder_view(sent: Transmission | None, user: User, chosen: Layer) -> PrecoderView:
    if sent is None or user not in sent.users:
        return PrecoderView(id=user.id)
    k = sent.users.index(user)
    if not sent.served[k]:
        return PrecoderView(id=user.id, interval=sent.interval)
    w = beam_of(sent, k, chosen)[0]
    direction = _pairs(sent.directions[k][chosen])
    return PrecoderView(id=user.id, interval=sent.interval, direction=direction, precoder=_pairs(w))


def track_view(cell: Cell, user: User, chosen: Layer, antenna: int, limit: int) -> TrackView:
    if antenna >= cell.scenario.antennas:
        raise Refusal(422, f"antenna: got {antenna}; use 0 to {cell.scenario.antennas - 1}")
    recent = [score for score in list(cell.scorer.recent)[-limit:] if user in score.sent.users]
    rows = [(score, score.sent.users.index(user)) for score in recent]
    rows = [(score, k) for score, k in rows if score.sent.served[k]]
    if not rows:
        return TrackView(id=user.id, antenna=antenna)
    h = np.array([score.h[k, chosen.subcarriers(cell)] for score, k in rows])
    held = np.array([score.sent.directions[k][chosen] for score, k in rows])
    codec, constellation = user.codec, None
    if states := [state for score, k in rows if (state := score.sent.shown_state(k))]:
        points, last = (codec.shown(name, merge(states)) for name in _SHOWN)
        constellation = None if points is None else _pairs(points[:, *chosen, antenna])
        held = held if last is None else last[:, *chosen]
    if codec.dimensions.is_wideband:
        h = turned_toward(perfect_directions(h, 1, codec.rank)[:, 0, chosen.layer], held)
    else:
        h = unit_rows(h[:, 0, 0])
        held = held if constellation else turned_toward(held, h)
    probes = zip(_pairs(h[:, antenna]), map(np.any, h), strict=True)
    return TrackView(
        id=user.id,
        antenna=antenna,
        interval=[score.sent.interval for score, _ in rows],
        probe=[pair if known else None for pair, known in probes],
        reconstruction=_pairs(held[:, antenna]),
        constellation=constellation,
    )


def _pairs(values: Complex) -> Any:
    return np.stack([values.real, values.imag], axis=-1).tolist()

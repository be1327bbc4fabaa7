"""One user across the band: the SINR of each layer on each subcarrier."""

import numpy as np
from pydantic import BaseModel, Field

from bs_server.cell.cell import Cell
from bs_server.cell.roster import User
from bs_server.meter.beams import beams
from bs_server.meter.measure import measure, sgcs
from bs_server.meter.receiver import mmse_sinr
from bs_server.meter.tally import decibels
from common.numerics.vectors import unit_rows
from common.radio.band import subband_edges
from common.radio.directions import perfect_directions


class BandView(BaseModel):
    """From the last interval that was scored. Empty if the user had no beam, or any no probe."""

    id: int
    interval: int | None = None
    offset_khz: list[float] = Field(description="Of each subcarrier from the middle of the band.")
    subband_edges: list[int] = Field(description="Each subband's first subcarrier, then the end.")
    sinr_db: list[list[float]] = Field([], description="[layer][subcarrier], after the receiver.")
    sinr_perfect_db: list[list[float]] = Field([], description="The same with perfect knowledge.")
    sgcs: list[list[float]] = Field([], description="[layer][subband].")


def band_view(cell: Cell, user: User) -> BandView:
    sizes, recent = cell.scenario.dimensions, cell.scorer.recent
    offsets = np.arange(sizes.subcarriers) - (sizes.subcarriers - 1) / 2
    view = BandView(
        id=user.id,
        offset_khz=(offsets * cell.scenario.spacing_khz).tolist(),
        subband_edges=subband_edges(sizes.subcarriers, sizes.subbands).tolist(),
    )
    if not recent or user not in recent[-1].sent.users:
        return view
    score, sent = recent[-1], recent[-1].sent
    view.interval, k = sent.interval, sent.users.index(user)
    # Without every probe, perfect knowledge would be that of a smaller cell.
    if not (score.reading.served[k] and score.probed.all()):
        return view
    if not sizes.is_wideband:
        perfectly = measure(score.h, score.h, sent.scenario.precoder, sent.scenario.snr_db)
        levels = decibels(np.array([[[each.sinr[k]]] for each in (score.reading, perfectly)]))
        view.sinr_db, view.sinr_perfect_db = levels.tolist()
        view.sgcs = [score.reading.sgcs[k].tolist()]
    else:
        held = unit_rows(sent.directions)
        perfect = perfect_directions(score.h, sizes.subbands, sizes.rank)
        w = beams(np.stack([held, perfect]), sent.scenario.precoder, sent.scenario.snr_db)
        sinr = mmse_sinr(score.h[None], w[:, None])
        view.sinr_db, view.sinr_perfect_db = decibels(sinr[:, 0, k]).tolist()
        view.sgcs = sgcs(held[k], perfect[k]).T.tolist()
    return view

"""One user's beam: its pattern against angle, and what it delivers to each user."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from bs_server.cell.cell import Cell
from bs_server.cell.roster import User
from bs_server.http.tracking import Layer, beam_of
from bs_server.meter.tally import decibels
from common.numerics.vectors import unit_rows
from common.radio.arrays import ArrayShape
from common.types import Complex, Real

FEWEST_ANGLES = 360
ANGLES_PER_LOBE = 4


class Delivery(BaseModel):
    """What the beam w gives one user. Toward a vector v its gain is M|v w|²/‖v‖².

    On a wideband cell a user's layers add, and its channel is a mean over the subband's
    subcarriers and its receive antennas.
    """

    id: int
    reported_db: float | None = Field(
        description="Gain toward the direction that the station holds; null if not served."
    )
    true_db: float | None = Field(
        description="Gain toward the true channel; null if absent, or without a probe."
    )
    over_noise_db: float | None = Field(
        description="(ρ/N)|h w|²: the signal at the beam's own user, interference at another."
    )


class BeamView(BaseModel):
    """From the last interval that was scored; the lists are empty if the user was not served.

    A gain of 0 dB is what a beam aimed at random gives on average. Zero is given as −300 dB.
    """

    id: int
    interval: int | None = None
    plane: Literal["horizontal", "vertical"] = Field(
        description="Along the array's rows, unless it is a single column."
    )
    angle_deg: list[float] = Field([], description="From broadside, evenly spaced in its sine.")
    pattern_db: list[float] = Field(
        [],
        description="|Σ w_m exp(jπ m sin θ)|² for half-wavelength spacing, with the powers of a "
        "planar array's rows and polarisations added.",
    )
    others_db: list[float] = Field(
        [],
        description="Where the other served users lie: the mean pattern of beams matched to their "
        "directions. Empty if there is none.",
    )
    users: list[Delivery] = Field([], description="Each user of that interval, this one too.")


def pattern(beams: Complex, shape: ArrayShape) -> tuple[Real, Real]:
    """Sines from −1 to 1, and the mean power that the beams [N, M] send toward each.

    >>> sines, power = pattern(np.full((1, 4), 0.5 + 0j), ArrayShape(1, 4))
    >>> float(sines[power.argmax()]), float(power.max())
    (0.0, 4.0)
    """
    lines = beams.reshape(-1, shape.columns if shape.columns > 1 else shape.rows)
    count = max(FEWEST_ANGLES, ANGLES_PER_LOBE * lines.shape[1])
    field = np.fft.ifft(lines, count, norm="forward")
    steps = np.arange(-count // 2, count // 2 + 1)
    return 2 * steps / count, (np.abs(field) ** 2).sum(axis=0)[steps] / len(beams)


def beam_view(cell: Cell, user: User, chosen: Layer) -> BeamView:
    shape, recent = cell.scenario.shape, cell.scorer.recent
    vertical = shape.columns == 1 and shape.rows > 1
    view = BeamView(id=user.id, plane="vertical" if vertical else "horizontal")
    if not recent or user not in recent[-1].sent.users:
        return view
    sent, h = recent[-1].sent, recent[-1].h[:, chosen.subcarriers(cell)].astype(np.complex128)
    view.interval, k = sent.interval, sent.users.index(user)
    directions = unit_rows(sent.directions[:, chosen.subband])
    if not directions[k, chosen.layer].any():
        return view
    w, beam_power = beam_of(sent, k, chosen)
    sines, power = pattern(w[None], shape)
    view.angle_deg = np.degrees(np.arcsin(sines)).tolist()
    view.pattern_db = decibels(power).tolist()
    others = np.delete(directions, k, axis=0)
    others = others[others.any(axis=-1)]
    if len(others):
        view.others_db = decibels(pattern(others.conj(), shape)[1]).tolist()
    rows = h.reshape(len(h), -1, shape.antennas)
    unit = unit_rows(h.reshape(len(h), -1)).reshape(rows.shape)
    view.users = [
        Delivery(id=each.id, reported_db=reported, true_db=true, over_noise_db=over_noise)
        for each, reported, true, over_noise in zip(
            sent.users,
            _received_db(directions, w, shape.antennas),
            _received_db(unit, w, shape.antennas),
            _received_db(rows, w, beam_power / rows.shape[1]),
            strict=True,
        )
    ]
    return view


def _received_db(rows: Complex, w: Complex, scale: float) -> list[float | None]:
    """scale·Σ|row @ w|² in dB for each user of [K, rows, M]. Zeros stand for one not known."""
    levels = decibels(scale * (np.abs(rows @ w) ** 2).sum(axis=1)).tolist()
    return [
        level if known else None for level, known in zip(levels, map(np.any, rows), strict=True)
    ]

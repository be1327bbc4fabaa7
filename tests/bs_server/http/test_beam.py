"""The beam route against closed forms, with a codec that reports chosen directions exactly."""

from typing import NamedTuple

import httpx
import numpy as np
import pytest
from draws import gaussian

from bs_server.cell.cell import Cell
from bs_server.cell.station import Station
from bs_server.http.app import create_app
from bs_server.http.beam import beam_view
from bs_server.http.tracking import Layer
from bs_server.meter.history import History
from common.scenario.scenario import Scenario
from common.wire.reports import Single, gathered


class Held(NamedTuple):
    direction: np.ndarray


class Told:
    bits = 8

    def __init__(self, direction):
        self.antennas = len(direction)
        self._direction = direction / np.linalg.norm(direction)

    def start(self, users):
        return Held(np.tile(self._direction, (users, 1)))

    def advance(self, state, bits, received=None):
        return state

    def direction(self, state, ahead=0):
        return state.direction


def scored(reported, true=None, silent=(), unprobed=(), **options):
    """A cell after one interval."""
    true = reported if true is None else true
    options = {"antennas": len(reported[0]), "users": len(reported), **options}
    cell = Cell(Scenario(**options), history=History(capacity=1))
    for id, (direction, h) in enumerate(zip(reported, true, strict=True)):
        cell.attach(cell.scenario.cell_codec(Told(direction)), id, None, {}, first_interval=0)
        probes = {} if id in unprobed else {0: h.astype("<c8").tobytes()}
        if id not in silent:
            cell.report(*gathered([Single(id, 0, bits=b"\0", probes=probes)]))
    cell.close_interval()
    cell.finish()
    return cell


def view(cell, id=0):
    return beam_view(cell, cell.users[id], Layer())


def ray(sine, antennas):
    return np.exp(1j * np.pi * sine * np.arange(antennas))


def fejer(offset, antennas):
    """sin²(Mπx/2) / (M sin²(πx/2)): the gain of a uniform beam, x off its aim in sine."""
    offset = (np.asarray(offset) + 1) % 2 - 1
    return antennas * (np.sinc(antennas * offset / 2) / np.sinc(offset / 2)) ** 2


def linear(levels_db):
    return 10 ** (np.array(levels_db) / 10)


def sines(beam):
    return np.sin(np.radians(beam.angle_deg))


@pytest.mark.parametrize("antennas", [2, 7, 100, 257])
def test_a_matched_beam_is_fejers_kernel_about_its_user(antennas):
    beam = view(scored([ray(aim, antennas) for aim in (0.5, -0.3, 0.1)], precoder="mf"))
    assert (beam.angle_deg[0], beam.angle_deg[-1]) == (-90, 90)
    assert len(beam.angle_deg) > 4 * antennas
    assert linear(beam.pattern_db) == pytest.approx(fejer(sines(beam) - 0.5, antennas), abs=1e-9)
    others = (fejer(sines(beam) + 0.3, antennas) + fejer(sines(beam) - 0.1, antennas)) / 2
    assert linear(beam.others_db) == pytest.approx(others, abs=1e-9)
    toward = fejer([0, -0.8, -0.4], antennas)
    assert linear([user.reported_db for user in beam.users]) == pytest.approx(toward, abs=1e-9)


def test_zero_forcing_notches_a_line_of_sight_and_leaks_on_a_misreported_one():
    antennas, own, told, actual = 16, 0.0, 0.2, 0.23
    reported = [ray(own, antennas), ray(told, antennas)]
    true = [ray(own, antennas), 3 * ray(actual, antennas)]
    beam = view(scored(reported, true, snr_db=20))
    assert beam.pattern_db[np.abs(sines(beam) - told).argmin()] < -200
    assert beam.users[1].reported_db < -200

    def overlap(first, second):
        half = np.pi * (first - second) / 2
        return np.sin(antennas * half) / (antennas * np.sin(half))

    # The beam is the user's ray less its projection on the other's.
    kept = 1 - overlap(own, told) ** 2
    leak = (overlap(actual, own) - overlap(actual, told) * overlap(told, own)) ** 2 / kept
    gains = antennas * np.array([kept, leak])
    assert linear([user.true_db for user in beam.users]) == pytest.approx(gains, rel=1e-5)
    received = linear([user.over_noise_db for user in beam.users])
    assert received == pytest.approx(100 / 2 * gains * [1, 9], rel=1e-5)


@pytest.mark.parametrize(
    ("array", "plane", "length", "lines"),
    [("4x8", "horizontal", 8, 4), ("2x5x2", "horizontal", 5, 4), ("6x1x2", "vertical", 6, 2)],
)
def test_the_lines_of_a_planar_array_add_in_power(array, plane, length, lines):
    beam = view(scored([np.kron(gaussian(lines), ray(-0.4, length))], array=array))
    assert beam.plane == plane
    assert linear(beam.pattern_db) == pytest.approx(fejer(sines(beam) + 0.4, length), abs=1e-9)
    assert beam.others_db == []


@pytest.mark.parametrize("precoder", ["zf", "rzf", "mf"])
def test_the_delivered_powers_give_the_meters_sinr(precoder):
    true = gaussian(5, 12)
    cell = scored(true + 0.3 * gaussian(5, 12, seed=1), true, precoder=precoder, snr_db=7)
    beams = [view(cell, id) for id in range(5)]
    power = linear([[user.over_noise_db for user in beam.users] for beam in beams])
    signal = np.diag(power)
    sinr = signal / (power.sum(axis=0) - signal + 1)
    assert sinr == pytest.approx(cell.scorer.recent[-1].reading.sinr, rel=1e-6)
    assert linear(beams[0].pattern_db[:-1]).mean() == pytest.approx(1)


def test_the_gain_does_not_depend_on_the_scale_of_a_channel():
    true = gaussian(2, 8)
    faint, plain = (view(scored(gaussian(2, 8, seed=1), true * size)) for size in (1e-25, 1))
    assert faint.users[1].true_db == pytest.approx(plain.users[1].true_db, abs=1e-4)
    assert faint.users[1].over_noise_db == -300


def test_a_change_of_the_cell_leaves_the_scored_interval_as_it_was():
    cell = scored(gaussian(3, 8))
    before = view(cell)
    cell.change(precoder="mf", snr_db=-5)
    assert view(cell) == before


def test_what_is_not_known_is_null():
    cell = scored(np.array([ray(aim, 4) for aim in (0, 0.5, 1)]), silent=[2], unprobed=[1])
    own, unprobed, silent = view(cell).users
    assert linear(own.over_noise_db) == pytest.approx(10 / 2 * 4)
    assert unprobed.reported_db < -200
    assert (unprobed.true_db, unprobed.over_noise_db) == (None, None)
    assert (silent.reported_db, silent.true_db) == (None, None)
    unserved = view(cell, 2)
    assert (unserved.interval, unserved.pattern_db, unserved.users) == (0, [], [])


async def test_the_route_answers_before_any_interval_and_refuses_a_stranger():
    transport = httpx.ASGITransport(create_app(Station(Cell(Scenario(antennas=4, users=2)))))
    async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
        (await client.post("/v1/users")).raise_for_status()
        beam = (await client.get("/v1/users/0/beam")).json()
        assert (beam["interval"], beam["pattern_db"], beam["users"]) == (None, [], [])
        assert (await client.get("/v1/users/1/beam")).status_code == 404

"""The parts of the wideband predictive-tcq, each against a closed form or a peer."""

import numba
import numpy as np
import pytest
import scipy.fft
import scipy.linalg
from draws import gaussian

from common.codecs.predictive.wideband import WidebandPredictiveTcq, motion
from common.codecs.predictive.wideband.axes import to_coefficients, to_directions
from common.codecs.predictive.wideband.powers import learn_powers
from common.codecs.predictive.wideband.rows import delay_ramp, nearest_rows, rows_of
from common.codecs.predictive.wideband.state import POWER, of_user
from common.numerics.elementary import exponential, logarithm
from common.radio.arrays import ArrayShape

PACES = motion.SLOWEST * motion.PACE_RATIO ** np.arange(motion.PACES)
GENERATOR = np.array([[0, 1], [-1, -2 * motion.DAMPING_RATIO]])


def one_user(array, subbands=1, rank=1):
    codec = WidebandPredictiveTcq(array=ArrayShape(*array), subbands=subbands, rank=rank)
    return of_user(codec.start(1), 0), codec._tables


def test_exponential_and_logarithm_are_within_a_thousandth():
    x = np.linspace(-20, 20, 101)
    assert [exponential(each) for each in x] == pytest.approx(np.exp(x), rel=1e-3)
    assert [logarithm(each) for each in np.exp(x)] == pytest.approx(x, rel=1e-3)


@pytest.mark.parametrize("reports", [0.25, 1, 7])
def test_a_motion_solves_its_differential_equation(reports):
    expected = [scipy.linalg.expm(GENERATOR * pace * reports) for pace in PACES]
    assert motion.motion_over(reports)[0] == pytest.approx(np.array(expected), abs=1e-6)


def test_the_bank_gives_the_mixture_of_each_motions_conditional_gaussian(monkeypatch):
    monkeypatch.setattr(motion, "SCORE_FORGET", 0)
    monkeypatch.setattr(motion, "TEMPER", 1)
    propagate, blend, known_share = map(
        numba.njit, (motion.propagate, motion.blend, motion.known_share)
    )
    state, tables = one_user((1, 1))
    state.levels[POWER] = strength = 3.0
    times, noise = np.array([0, 1, 2, 5, 6]), np.array([0.5, 0.1, 0.3, 0.05, 0.2])
    seen = np.exp(0.5j * times) + 0.3 * gaussian(5)
    for t in range(7):
        propagate(state, tables)
        for i in np.flatnonzero(times == t):
            motion.observe(state, 0, seen[i], noise[i])
    motion.reweigh(state, np.array([0]))

    def covariance(lags, pace, turn):
        real = [scipy.linalg.expm(GENERATOR * pace * abs(lag))[0, 0] for lag in lags.ravel()]
        return strength * np.reshape(real, lags.shape) * turn**lags

    rows = []
    for pace, turn in zip(np.repeat(PACES, motion.CARRIERS), tables.turns[1], strict=True):
        past = covariance(times[:, None] - times, pace, turn) + np.diag(noise)
        cross, whitened = covariance(9 - times, pace, turn), np.linalg.solve(past, seen)
        likelihood = np.exp(-seen.conj() @ whitened) / np.linalg.det(past)
        rows.append((likelihood, cross @ whitened, cross @ np.linalg.solve(past, cross.conj())))
    weights, means, known = np.array(rows).T
    weights /= weights.sum()
    transitions, turns = motion.motion_over(3)
    assert state.scores[1, :, 0] == pytest.approx(weights, abs=1e-4)
    assert blend(state, transitions, turns, 0)[0] == pytest.approx(weights @ means, abs=1e-4)
    share = known_share(state, transitions)[0]
    assert share == pytest.approx(weights @ known / strength, abs=1e-4)


@pytest.mark.parametrize(("array", "subbands"), [((2, 3, 2), 5), ((1, 70), 2), ((2, 2), 66)])
def test_the_first_axes_are_scipys_transforms(array, subbands):
    state, tables = one_user(array, subbands, rank=2)
    _, polarisations, _, rows, columns = tables.shape
    values = gaussian(2, subbands, polarisations, rows, columns)
    over_band = scipy.fft.fft if subbands > 64 else scipy.fft.dct
    expected = scipy.fft.fftn(over_band(values, axis=1, norm="ortho"), axes=(2, 3, 4), norm="ortho")
    directions = values.reshape(1, 2, subbands, -1)
    found = to_coefficients(state.axes[None], tables, directions)
    assert found[0] == pytest.approx(expected.swapaxes(1, 2).ravel(), abs=1e-5)
    assert to_directions(state.axes[None], tables, found) == pytest.approx(directions, abs=1e-5)


def test_a_coefficient_that_never_gets_bits_takes_its_power_from_its_row_and_column():
    state, tables = one_user((3, 4))
    true = np.outer([2.4, 0.5, 0.1], [2, 1, 0.6, 0.4]).ravel()
    known = np.arange(12) != 1
    for _ in range(150):
        learn_powers(state, tables, np.sqrt(true) * known + 0j, known.astype(np.float32))
    assert state.levels[POWER, known] == pytest.approx(true[known], rel=0.1)
    assert state.levels[POWER, 1] == pytest.approx(true[1], rel=0.15)


@pytest.mark.parametrize("own", [0.0, 1.0])
def test_the_row_sent_is_the_regularised_least_squares_fit(own):
    h, held = gaussian(1, 5, 3, 6), gaussian(1, 1, 2, 6, seed=1)
    h, subband, penalty = h / np.linalg.norm(h), np.array([0, 0, 0, 1, 1]), 0.7
    rows = rows_of(h, subband, held, np.array([penalty]), np.array([own]))
    aligned, wanted = h[0] * rows.ramp[0, :, None, None], held[0, 0, subband]

    def receiver(subcarriers):
        weak = np.sqrt(penalty * len(subcarriers) / 15) * np.eye(3)
        system = np.hstack([*aligned[subcarriers], weak])
        return np.linalg.lstsq(system.T, np.append(wanted[subcarriers], np.zeros(3)))[0]

    fits = np.array([receiver([f] if own else [*range(5)]) @ aligned[f] for f in range(5)])
    expected = np.array([fits[:3].mean(axis=0), fits[3:].mean(axis=0)])
    expected /= np.sqrt(np.mean(abs(expected) ** 2))
    assert nearest_rows(rows, held, 0.0)[0, 0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("slope", [0, 0.123, -2.5, 3.1])
def test_the_common_delay_is_found_between_the_bins(slope):
    ramp = np.exp(1j * slope * np.arange(20))
    spectra = np.fft.fft(gaussian(1, 3, 1) * ramp, 80)
    assert delay_ramp(spectra, 20)[0] == pytest.approx(ramp, abs=0.03)

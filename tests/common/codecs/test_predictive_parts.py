"""The parts of predictive-tcq, each against brute force or LAPACK."""

import itertools

import numba
import numpy as np
import pytest
from draws import gaussian

from common.codecs.predictive import header
from common.codecs.predictive.basis import first_axes, from_beams, to_beams
from common.codecs.predictive.fourier import transform, unit_roots
from common.codecs.predictive.predictor import PRIOR_GROWTH, solve
from common.codecs.predictive.quantizer import (
    DISTORTION,
    WIDEST,
    allocate,
    search,
    shift_in,
    trained_points,
)
from common.codecs.predictive.rotations import along, jacobi_sweep
from common.codecs.predictive.state import ORDER


def points_on(windows, widths):
    return trained_points()[widths, :, windows] @ [1, 1j]


@pytest.mark.parametrize(
    "widths", [[1] * 12, [3, 3, 2, 2, 1, 1], [8, 4], [5], [2, 7, 3], [1, 6, 5]]
)
def test_search_finds_the_best_of_all_paths(widths):
    target = gaussian(len(widths)).astype(np.complex64)
    weight = np.linspace(2, 1, len(widths), dtype=np.float32)
    paths = []
    for values in itertools.product(*[range(2**width) for width in widths]):
        window = 0
        paths.append(
            [window := shift_in(window, *step) for step in zip(values, widths, strict=True)]
        )
    best = min(paths, key=lambda path: weight @ np.abs(target - points_on(path, widths)) ** 2)
    assert search(trained_points(), target, weight, np.array(widths)).tolist() == best


@pytest.mark.parametrize("width", range(1, 7))
def test_trained_points_come_within_2_db_of_the_rate_distortion_bound(width):
    target, widths = gaussian(4000).astype(np.complex64), np.full(4000, width)
    path = search(trained_points(), target, np.ones(4000, np.float32), widths)
    error = np.mean(np.abs(target - points_on(path, widths)) ** 2)
    assert 0 < 10 * np.log10(error / 2.0**-width) < 2
    assert error == pytest.approx(DISTORTION[width], rel=0.1)


@pytest.mark.parametrize("bits", [1, 5, 12, 30])
def test_allocation_leaves_the_least_error(bits):
    variance = np.array([0.3, 40, 2, 0.01], np.float32)
    splits = [list(w) for w in itertools.product(range(WIDEST + 1), repeat=4) if sum(w) == bits]
    best = min(splits, key=lambda widths: variance @ DISTORTION[widths])
    assert allocate(variance, bits)[1].tolist() == best


def test_allocation_is_one_bit_at_a_time_with_ties_to_the_lowest_beam():
    variance = np.random.default_rng(0).choice([0.5, 1, 1.7, 30, 4000], 37).astype(np.float32)
    gains = np.outer(variance, -np.diff(DISTORTION)).ravel()
    takers = np.argsort(-gains, kind="stable") // WIDEST
    for bits in range(len(takers) + 1):
        assert allocate(variance, bits)[1].tolist() == np.bincount(takers[:bits], None, 37).tolist()


def test_solve_gives_the_regularised_least_squares_weights():
    past, seen, prior = gaussian(40, ORDER), gaussian(40, seed=1), gaussian(ORDER, seed=2)
    gram, right = past.conj().T @ past, past.conj().T @ seen
    products = np.concatenate([gram[np.tril_indices(ORDER)], right]).astype(np.complex64)
    pull = 5 * PRIOR_GROWTH ** np.arange(ORDER)
    expected = np.linalg.solve(gram + np.diag(pull), right + pull * prior)
    weights = numba.njit(solve)(products.reshape(-1, 1), prior.astype(np.complex64), 5.0)
    assert weights[:, 0] == pytest.approx(expected, abs=1e-4)


def test_the_first_basis_is_the_arrays_dft():
    shape, h = np.array([2, 4, 8]), gaussian(64)
    beams = numba.njit(to_beams)(first_axes(shape), shape, h)
    assert beams == pytest.approx(np.fft.fftn(h.reshape(shape), norm="ortho").ravel(), abs=1e-6)
    back = numba.njit(from_beams)(first_axes(shape), shape, beams)
    assert back == pytest.approx(h, abs=1e-6)


@pytest.mark.parametrize("shape", [(1, 1, 100), (1, 1, 17), (2, 18, 3), (1, 20, 21)])
def test_the_long_axes_get_numpys_dft(shape):
    h = gaussian(*shape)
    values = h.ravel().copy()
    transform(unit_roots(np.array(shape), -1), np.array(shape), values)
    expected = np.fft.fftn(h, axes=[axis for axis in range(3) if shape[axis] > 16], norm="ortho")
    assert values == pytest.approx(expected.ravel(), abs=1e-12)


def test_a_matrix_acts_along_any_axis():
    values, compiled = gaussian(3, 2, 11), numba.njit(along)
    for axis, stride in enumerate([22, 11, 1]):
        matrix = gaussian(values.shape[axis], values.shape[axis], seed=1)
        expected = np.apply_along_axis(matrix.dot, axis, values)
        assert compiled(matrix, values.ravel(), stride) == pytest.approx(expected.ravel())


def test_sweeps_are_unitary_and_turn_toward_the_strongest_eigenvector():
    strongest = gaussian(6)
    covariance = np.outer(strongest, strongest.conj()) + 0.01 * np.eye(6)
    gram, basis = covariance.copy(), np.eye(6)
    for _ in range(10):
        basis = jacobi_sweep(gram, 2.0, 0.05) @ basis
    assert basis @ basis.conj().T == pytest.approx(np.eye(6), abs=1e-12)
    assert gram == pytest.approx(basis @ covariance @ basis.conj().T, abs=1e-12)
    assert gram.diagonal().real.max() == pytest.approx(np.linalg.eigvalsh(covariance)[-1], rel=0.01)


@pytest.mark.parametrize(
    ("symbol", "code"), list(enumerate(["0", "10", "110", "1110", "11110", "11111"]))
)
def test_header_symbols(symbol, code):
    bits = np.zeros(8, np.uint8)
    assert header.write_symbol(bits, 0, symbol) == len(code)
    assert "".join(map(str, bits)) == code.ljust(8, "0")
    assert header.read_symbol(bits, 0) == (symbol, len(code))

import itertools

import numpy as np
import pytest

from common.trellis.codes import TRELLISES, Trellis


def test_the_papers_eight_paths_end_in_the_states_it_prints():
    printed = {
        0: {(0, 0, 0), (2, 1, 2)},
        1: {(0, 0, 2), (2, 1, 0)},
        2: {(0, 2, 1), (2, 3, 3)},
        3: {(0, 2, 3), (2, 3, 1)},
    }
    trellis = TRELLISES["qpsk"]
    found = {state: set() for state in range(4)}
    for bits in itertools.product((0, 1), repeat=3):
        state = 0
        for bit in bits:
            state = trellis.next_state[state, bit]
        found[state].add(tuple(trellis.labels(np.array([bits], np.uint8))[0]))
    assert found == printed


def test_a_stages_first_bit_is_the_highest():
    assert TRELLISES["8psk"].labels(np.array([[0, 1, 1, 0]], np.uint8)).tolist() == [[4, 3]]
    assert TRELLISES["16qam"].labels(np.array([[1, 0, 1, 0, 1, 0]], np.uint8)).tolist() == [[12, 3]]


def squared_free_distance(trellis):
    """The least Σ |difference|² between two paths that part and meet again."""
    states, inputs = trellis.label.shape
    apart = np.full((states, states), np.inf)
    for _ in range(8):
        for a, b, i, j in np.ndindex(states, states, inputs, inputs):
            if (a, i) != (b, j):
                step = abs(
                    trellis.points[trellis.label[a, i]] - trellis.points[trellis.label[b, j]]
                )
                reached = trellis.next_state[a, i], trellis.next_state[b, j]
                apart[reached] = min(apart[reached], (0 if a == b else apart[a, b]) + step**2)
    return apart.diagonal().min()


# The (5, 2) code has five steps of Δ₀² = 2. The others are Ungerboeck's: 4.586, and 5Δ₀² = 5 × 0.4.
@pytest.mark.parametrize(("name", "printed"), [("qpsk", 10), ("8psk", 4.586), ("16qam", 2)])
def test_free_distance(name, printed):
    assert squared_free_distance(TRELLISES[name]) == pytest.approx(printed, abs=5e-4)


@pytest.mark.parametrize(("name", "size"), [("qpsk", 4), ("8psk", 8)])
def test_point_k_of_psk_is_the_kth_root_of_one(name, size):
    roots = np.exp(2j * np.pi * np.arange(size) / size)
    np.testing.assert_allclose(TRELLISES[name].points, roots, atol=1e-15)


def test_16qam_is_the_square_grid_at_mean_power_one():
    grid = {complex(a, b) for a in (-3, -1, 1, 3) for b in (-3, -1, 1, 3)}
    assert set((TRELLISES["16qam"].points * np.sqrt(10)).round(12)) == grid


def test_a_trellis_with_uneven_arrivals_is_refused():
    table = np.array([[0, 1], [0, 0]], np.uint8)
    with pytest.raises(ValueError, match="as many branches"):
        _ = Trellis(table, table, np.array([1, -1], complex)).arrivals


def test_a_trellis_too_large_for_the_coder_is_refused():
    table = np.zeros((16, 2), np.uint8)
    with pytest.raises(ValueError, match="at most 8 states"):
        Trellis(table, table, np.array([1, -1], complex)).labels(np.zeros((1, 4), np.uint8))

import math

import numpy as np
import pytest
from draws import gaussian
from plain_search import plain_search

from common.codecs.tcq import DiffTcq, Tcq, tracking_step
from common.errors import CodecError


@pytest.mark.parametrize("constellation", ["qpsk", "8psk", "16qam"])
@pytest.mark.parametrize("differential", [False, True])
def test_the_codec_is_the_papers_rule_written_out(constellation, differential):
    antennas, epsilon = 13, 0.9
    options = {"antennas": antennas, "constellation": constellation}
    codec = DiffTcq(**options, epsilon=epsilon) if differential else Tcq(**options)
    state, chosen, step = codec.start(1), np.zeros(antennas), 1 / math.sqrt(antennas)
    for h in 1e-7 * gaussian(6, antennas):
        centres = chosen if differential else 0
        bits = plain_search(codec.trellis, (h / np.linalg.norm(h) - centres) / step)[None]
        np.testing.assert_array_equal(codec.encode(state, h[None]), bits)
        labels = codec.trellis.labels(bits)[0]
        chosen = centres + step * codec.trellis.points[labels]
        np.testing.assert_array_equal(codec.candidates(state)[0, range(antennas), labels], chosen)
        state = codec.advance(state, bits)
        np.testing.assert_array_equal(state.centres[0], chosen)
        if differential:
            step = math.sqrt(math.pi * (1 - epsilon) / (2 * antennas))


def test_the_first_report_received_takes_the_first_step_whenever_it_comes():
    codec = DiffTcq(antennas=16, epsilon=0.99)
    bits = np.zeros((2, 16), np.uint8)
    state = codec.advance(codec.start(2), bits, received=np.array([True, False]))
    state = codec.advance(state, bits)
    assert state.centres[:, 0].tolist() == [0.25 + tracking_step(0.99, 16), 0.25]


def test_the_step_does_not_vanish_at_epsilon_one():
    assert tracking_step(1, 100) == tracking_step(0.9995, 100) > 0


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf)])
def test_a_channel_that_is_not_finite_is_refused(dtype, bad):
    codec, h = Tcq(antennas=9), gaussian(3, 9).astype(dtype)
    h[2, 8] = bad
    with pytest.raises(CodecError, match="NaN or infinity"):
        codec.encode(codec.start(3), h)


def test_malformed_arguments_never_reach_a_kernel():
    codec = Tcq(antennas=4)
    state, bits = codec.start(2), np.zeros((2, 4), np.uint8)
    calls = {
        "h has shape": lambda: codec.encode(state, gaussian(2, 5)),
        "give complex numbers": lambda: codec.encode(state, np.full((2, 4), "x")),
        "bits has shape": lambda: codec.advance(state, bits[:1]),
        "other than 0 and 1": lambda: codec.advance(state, bits + 2),
        "received has shape": lambda: codec.advance(state, bits, received=[True]),
        "the state has shape": lambda: codec.advance(Tcq(antennas=3).start(2), bits),
    }
    for message, call in calls.items():
        with pytest.raises(CodecError, match=message):
            call()


@pytest.mark.parametrize(("antennas", "users"), [(100, 333), (1100, 35)])
def test_a_batch_searched_in_pieces_gives_each_user_its_own_bits(antennas, users):
    codec, h = DiffTcq(antennas=antennas, epsilon=0.9), gaussian(users, antennas)
    first = codec.encode(codec.start(users), h + gaussian(users, antennas, seed=1))
    state = codec.advance(codec.start(users), first, np.arange(users) % 3 > 0)
    for user, bits in enumerate(codec.encode(state, h)):
        own = state._make(field[[user]] for field in state)
        np.testing.assert_array_equal(codec.encode(own, h[[user]])[0], bits)
    h[-1, -1] = np.nan
    with pytest.raises(CodecError, match="NaN"):
        codec.encode(state, h)

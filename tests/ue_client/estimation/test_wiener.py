"""The whole filter, on channels whose best filter is known and on those that it must survive."""

import gc
import itertools

import numpy as np
import pytest
from numba.core import event

from common.radio.arrays import ArrayShape
from common.radio.band import Dimensions
from common.scenario.scenario import Scenario
from common.wire.reports import ACCEPTED, NOTED, Answer
from ue_client.channels.streams import Stream
from ue_client.estimation.handset_filter import compile_filter, filter_bytes, filter_for
from ue_client.estimation.observation import observe
from ue_client.estimation.wiener import Wiener
from ue_client.link.reporter import Reporter

CELL = Scenario(
    channel="umi", array="4x4", speed_kmh=13, estimation_snr_db=10, delay=2, handset_filter="wiener"
)
BAND = CELL.replace(subcarriers=17, rx_antennas=3, subbands=2, report_every=2)


def drawn(scenario, intervals, users=1):
    """The true channels and their estimates, [time, user, F, R, M]."""
    blocks = observe(scenario, [Stream(0, user) for user in range(users)])
    copies = [(b.true.copy(), b.estimate.copy()) for b in itertools.islice(blocks, intervals // 10)]
    return map(np.concatenate, zip(*copies, strict=True))


def filtered(estimates, array, noise, leads):
    """From one user's [time, F, R, M], [time, leads, F, R, M]."""
    wiener = Wiener(array, Dimensions(array.antennas, *estimates.shape[1:3]), noise)
    courses = []
    for h in estimates:
        wiener.take(h if h.any() else None)
        courses.append(wiener.predict(leads))
    return np.array(courses)


def miss(a, b):
    return np.mean(abs(a - b) ** 2)


def test_on_a_gauss_markov_channel_it_is_near_the_kalman_filter():
    cell = Scenario(antennas=64, epsilon=0.95, estimation_snr_db=5)
    (h, y), noise, bound = (part[:, 0] for part in drawn(cell, 300)), 10**-0.5, 1.0
    for _ in range(100):
        bound = 1 / (1 / (0.95**2 * bound + 1 - 0.95**2) + 1 / noise)
    courses = filtered(y, cell.shape, noise, range(3))
    assert miss(courses[100:, 0], h[100:]) == pytest.approx(bound, rel=0.07)
    assert miss(courses[100:-2, 2], h[102:]) == pytest.approx(1 - 0.95**4 * (1 - bound), rel=0.07)


def test_it_finds_rays_far_under_the_noise():
    """Pooling the antennas' Doppler spectra could not: only beams bring these rays out."""
    source, array = np.random.default_rng(0), ArrayShape(4, 8)
    place = np.indices((200, 1, 1, 4, 8)).reshape(5, 200, 1, 1, 32)
    h = np.exp(2j * np.pi * np.tensordot(source.random((6, 5)), place, 1)).sum(axis=0) / 6**0.5
    y = h + source.normal(0, 0.5**0.5, (*h.shape, 2)) @ [1, 1j]
    courses = filtered(y.astype(np.complex64), array, 1.0, range(2))
    assert miss(courses[100:, 0], h[100:]) < 0.07
    assert miss(courses[100:-1, 1], h[101:]) < 0.07


def test_a_wideband_channel_is_predicted_several_intervals_on():
    h, _ = (part[:, 0] for part in drawn(BAND.replace(speed_kmh=10), 100))
    courses = filtered(h, BAND.shape, 0.0, range(5))
    assert np.array_equal(courses[:, 0], h)
    assert miss(courses[60:-4, 4], h[64:]) < 0.02 * miss(h[60:-4], h[64:])


def direction_miss(a, b):
    a, b = (x.reshape(len(x), -1).astype(complex) for x in (a, b))
    return np.mean(1 - abs(np.vecdot(a, b)) ** 2 / (np.vecdot(a, a) * np.vecdot(b, b)).real)


@pytest.mark.parametrize(("pattern", "lead"), [("x.", 1), ("xx.", 1), ("xx.", 2), ("x..", 2)])
def test_among_regular_gaps_a_prediction_that_is_never_judged_is_not_trusted(pattern, lead):
    cell = Scenario(antennas=16, seed=11, estimation_snr_db=15 if lead > 1 else None)
    h, y = (part[:, 0] for part in drawn(cell, 200))
    present = np.resize([mark == "x" for mark in pattern], 200)
    y[~present] = 0
    course = filtered(y, cell.shape, 10**-1.5 * (lead > 1), range(lead, lead + 1))
    t = 100 + np.flatnonzero(present[100:-lead])
    assert direction_miss(course[t], h[t + lead]) < 1.03 * direction_miss(y[t], h[t + lead])


@pytest.mark.parametrize("seed", [9, 22])
def test_the_filling_of_many_gaps_does_not_run_away(seed):
    cell = Scenario(channel="uma", array="2x4x2", speed_kmh=5, seed=11)
    h = next(drawn(cell, 200, users=3))[:, 2]
    present = np.random.default_rng(seed).random(200) > 0.5
    course = filtered(h * present[:, None, None, None], cell.shape, 0.0, range(1, 2))
    t = 100 + np.flatnonzero(present[100:-1])
    assert direction_miss(course[t], h[t + 1]) < direction_miss(h[t], h[t + 1])


def test_a_random_phase_leaves_no_jump_between_the_present_and_the_leads_after_it():
    cell = BAND.replace(speed_kmh=1)
    h = next(drawn(cell, 50))[:, 0]
    h *= np.exp(2j * np.pi * np.random.default_rng(0).random((50, 1, 1, 1)))
    courses = filtered(h, cell.shape, 0.0, range(2))
    assert direction_miss(courses[:, 0], h) < 1e-5
    assert miss(courses[30:, 0], courses[30:, 1]) < 0.05 * miss(h, 0)
    assert np.array_equal(filtered(h, cell.shape, 0.0, range(1))[:, 0], h)


@pytest.mark.parametrize("cell", [CELL, BAND], ids=["narrowband", "wideband"])
def test_no_bit_depends_on_a_later_channel_or_on_the_batch(cell):
    cell = cell.replace(scheme="predictive-tcq")
    codec, (_, y) = cell.cell_codec(), drawn(cell, 50, users=2)

    def bits(estimates):
        block = estimates, estimates, np.ones(estimates.shape[:2], bool)
        users = estimates.shape[1]
        reporter = Reporter(
            codec,
            dict.fromkeys(range(users), ""),
            0,
            iter([block]),
            False,
            filter_for(cell, codec, users),
        )
        reports = []
        for _ in estimates:
            reports.append(reporter.build().bits[-1].tobytes())
            reporter.hear(
                Answer(np.full(users, ACCEPTED if reporter.is_due else NOTED, "u1"), 0, None)
            )
            reporter.settle()
        return reports

    usual, changed = bits(y), bits(np.concatenate([y[:36], y[36:, ::-1]]))
    assert changed[:36] == usual[:36]
    assert changed[36] != usual[36]
    assert bits(y[:, 1:]) == usual


@pytest.mark.parametrize("noise", [0.0, 1e-12, 0.1, 1e6])
@pytest.mark.parametrize("antennas", [1, 5])
def test_any_channel_gives_a_finite_direction(antennas, noise):
    """Still, then faint, then growing, then of either sign in turn, with gaps short and long."""
    h = np.ones((130, 1, 1, antennas), np.complex64)
    h[30:60] *= 1e-15
    h[60:90] *= 1.3 ** np.arange(30)[:, None, None, None]
    h[90::2] *= -1
    h[:2] = h[20:23] = h[100:112] = 0
    courses = filtered(h, ArrayShape(1, antennas), noise, range(101))
    assert np.isfinite(courses).all()
    assert (courses.any(axis=(2, 3, 4)) == h.any(axis=(1, 2, 3))[:, None]).all()


@pytest.mark.parametrize("cell", [CELL, BAND], ids=["narrowband", "wideband"])
def test_its_memory_is_as_stated_and_does_not_grow(cell):
    codec, (_, y), sizes = cell.cell_codec(), drawn(cell, 400), []
    handset = filter_for(cell, codec, 1)
    for t, h in enumerate(y):
        handset.take(h.copy(), [True])
        if t % codec.period == 0:
            handset.output()
        if t in (198, 398):
            sizes.append(reachable_bytes(handset))
    assert sizes[1] <= 1.01 * sizes[0]
    assert 0.6 < sizes[1] / filter_bytes(cell, codec) < 1.1


def reachable_bytes(root):
    arrays, seen, waiting = {}, set(), [root]
    while waiting:
        thing = waiting.pop()
        if isinstance(thing, np.ndarray):
            owner = thing if thing.base is None else thing.base
            arrays[id(owner)] = getattr(owner, "nbytes", thing.nbytes)
        elif id(thing) not in seen and not callable(thing):
            seen.add(id(thing))
            waiting += gc.get_referents(thing)
    return sum(arrays.values())


def test_nothing_is_compiled_during_a_run():
    compile_filter()
    _, y = drawn(BAND, 40)
    y[25] = 0
    with event.install_recorder("numba:compiler_lock") as compilations:
        filtered(y[:, 0], BAND.shape, 0.1, range(4))
        filtered(y[:, 0, :1, :1, :1], ArrayShape(1, 1), 0.0, range(3, 5))
    assert compilations.buffer == []


def test_a_handset_far_behind_filters_only_the_last_intervals_that_it_skips(monkeypatch):
    codec, taken = CELL.cell_codec(), []
    handset = filter_for(CELL, codec, 1)
    reporter = Reporter(codec, {0: ""}, 0, observe(CELL, [Stream(0, 0)]), False, handset)
    monkeypatch.setattr(handset, "take", lambda _, present: taken.append(bool(present[0])))
    reporter.skip_to(50)
    assert taken == [False] * 17 + [True] * 33

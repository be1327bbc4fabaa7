"""Linear prediction of each beam from its own past, by weighted least squares.

All beams together fit one pooled predictor. Each beam fits its own with the pooled one as its
prior, and a learned share of the difference is used: none where the beams all move alike.
The loops take eight beams at a time, in lanes.
"""

from typing import Any

import numpy as np

from common.codecs.predictive.state import (
    DRIFT,
    ERROR,
    LEAD,
    LEAD_GAIN,
    LEAD_POWER,
    ORDER,
    POWER,
    PREDICTION,
    PRODUCTS,
    VARIANCE,
    PredictiveState,
)
from common.numerics.copying import overwrite
from common.numerics.jit import inlined, subroutine
from common.numerics.lanes import (
    PAIRS,
    first_pairs,
    load,
    load_row,
    real_parts,
    spread,
    square_root,
    store,
    store_row,
    times,
    times_conjugate,
    where,
)
from common.numerics.matrices import whole_lanes
from common.numerics.vectors import power
from common.types import Complex, Real

FORGET = 0.01  # of the sums, each report
LEAD_FORGET = 0.03  # of the evidence that beams need predictors of their own
FIRST_WEIGHT = 0.9  # the pooled predictor's prior: this times the last interval
POOLED_PRIOR = 10.0  # the strength of that prior
OWN_PRIOR = 5.0  # the pull of the pooled predictor on each beam's
PRIOR_GROWTH = 1.3  # of both, with each interval of age
POOL_SHRINK = 0.001  # makes a beam that never gets bits fade
LOADING = 1e-5  # of the diagonal
LARGEST_SWING = 6.0  # a prediction's power, at most, over its beam's usual power
SMOOTHING = 0.5  # the share of the smoother's revision that is applied
DRIFT_SMOOTHING = 0.5  # the share of a gap's drift that counts as the last interval's error
FADED = 1e-3  # the mean power under which coasting stops

_RIGHT = PRODUCTS - ORDER
_TINY = 2**-7


@inlined
def _entry(row: int, column: int) -> int:
    return row * (row + 1) // 2 + column


@inlined
def _rounded(values: Any) -> Any:
    """To about 2⁻³⁰, so that nothing decays into subnormal numbers, which some machines drop."""
    return values + _TINY - _TINY


@inlined
def _larger(a: Any, b: Any) -> Any:
    return where(a < b, b, a)


@inlined
def _factors(values: Any) -> Any:
    """The first eight of these real numbers, each as a factor for its beam."""
    return first_pairs(values, values)


@inlined
def _powers(values: Any) -> Any:
    return real_parts(times_conjugate(values, values))


@subroutine
def observe(state: PredictiveState, miss: Complex, trust: Real) -> None:
    """Add to the sums an estimate of each prediction's miss, with `trust` as 1 / its variance."""
    history, products, forecast, _, pooled, _ = state
    beams = len(miss)
    for beam in range(0, beams, PAIRS):
        seen = load_row(forecast, (PREDICTION, beam)) + load_row(miss, (beam,))
        weight = _factors(load_row(trust, (beam,)))
        for i in range(ORDER):
            weighted = load_row(history, (i, beam)) * weight
            # A row of the triangle, and then that row's right side.
            for j in range(i + 2):
                at = (_entry(i, j) if j <= i else _RIGHT + i), beam
                added = times_conjugate(load_row(history, (j, beam)) if j <= i else seen, weighted)
                store_row(products, at, _rounded(load_row(products, at) * (1 - FORGET) + added))

    share, gain, total = _own_share(pooled), 0.0, 1e-9
    for beam in range(beams):
        lead = forecast[LEAD, beam]
        gain += trust[beam] * (lead.conjugate() * miss[beam]).real
        total += trust[beam] * power(lead)
    pooled[LEAD_GAIN] = (1 - LEAD_FORGET) * pooled[LEAD_GAIN] + gain + share * total
    pooled[LEAD_POWER] = (1 - LEAD_FORGET) * pooled[LEAD_POWER] + total


@subroutine
def _own_share(pooled: Real) -> float:
    return min(max(pooled[LEAD_GAIN] / pooled[LEAD_POWER], 0.0), 1.0)


@subroutine
def solve(products: Complex, prior: Complex, strength: float) -> Complex:
    """Weights [ORDER, beams] from (A + Λ)·w = b + Λ·prior, by Cholesky on all beams at once.

    Λ is diagonal: `strength` for the newest interval, and growing with age. The rows of the result
    are padded to whole lanes.
    """
    beams = products.shape[1]
    # The triangle, with the inverse of each pivot on its diagonal, and then the weights.
    factor = np.empty((PRODUCTS, whole_lanes(beams)), np.complex64)
    for i in range(ORDER):
        row = _entry(i, 0)
        for j in range(i):
            above = _entry(j, 0)
            for beam in range(0, beams, PAIRS):
                entry = load_row(products, (row + j, beam))
                for k in range(j):
                    left, right = load(factor, (row + k, beam)), load(factor, (above + k, beam))
                    entry -= times_conjugate(left, right)
                store(factor, (row + j, beam), entry * load(factor, (above + j, beam)))
        for beam in range(0, beams, PAIRS):
            pivot = real_parts(load_row(products, (row + i, beam)))
            # The loading outweighs single precision's rounding, so a pivot stays positive.
            pull = strength + LOADING * pivot
            weight = load_row(products, (_RIGHT + i, beam)) + spread(prior[i]) * pull
            for j in range(i):
                entry = load(factor, (row + j, beam))
                pivot -= _powers(entry)
                weight -= times(entry, load(factor, (_RIGHT + j, beam)))
            inverse = 1 / square_root(_larger(pivot + pull, pull))
            store(factor, (row + i, beam), inverse)
            store(factor, (_RIGHT + i, beam), weight * inverse)
        strength *= PRIOR_GROWTH
    for i in range(ORDER - 1, -1, -1):
        for beam in range(0, beams, PAIRS):
            weight = load(factor, (_RIGHT + i, beam))
            for j in range(i + 1, ORDER):
                later, entry = load(factor, (_RIGHT + j, beam)), load(factor, (_entry(j, i), beam))
                weight -= times_conjugate(later, entry)
            store(factor, (_RIGHT + i, beam), weight * load(factor, (_entry(i, i), beam)))
    return factor[_RIGHT:]


@subroutine
def refit(state: PredictiveState) -> None:
    """New weights from the sums."""
    history, products, forecast, _, pooled, _ = state
    total, prior = np.empty((PRODUCTS, 1), np.complex64), np.zeros(ORDER, np.complex64)
    # Each sum runs in the beams' order, so three run side by side to hide the wait.
    for entry in range(0, PRODUCTS, 3):
        a = b = c = np.complex64(0)
        for beam in range(products.shape[1]):
            a += products[entry, beam]
            b += products[entry + 1, beam]
            c += products[entry + 2, beam]
        total[entry, 0], total[entry + 1, 0], total[entry + 2, 0] = a, b, c
    prior[0] = FIRST_WEIGHT
    common = solve(total, prior, POOLED_PRIOR)
    for i in range(ORDER):
        prior[i] = common[i, 0] * (1 - POOL_SHRINK)
    own, share = solve(products, prior, OWN_PRIOR), _own_share(pooled)
    for beam in range(0, products.shape[1], PAIRS):
        lead = spread(np.float32(0))
        for i in range(ORDER):
            difference = load(own, (i, beam)) - spread(prior[i])
            store_row(forecast, (i, beam), spread(prior[i]) + difference * share)
            lead += times(difference, load_row(history, (i, beam)))
        store_row(forecast, (LEAD, beam), lead)


@subroutine
def predict(history: Complex, forecast: Complex, levels: Real) -> None:
    """Set the prediction. It is held near the beam's usual size, as a fit may be unstable."""
    for beam in range(0, history.shape[1], PAIRS):
        prediction = spread(np.float32(0))
        for i in range(ORDER):
            prediction += times(load_row(forecast, (i, beam)), load_row(history, (i, beam)))
        usual = load_row(levels, (POWER, beam)) + load_row(levels, (VARIANCE, beam))
        limit = _factors(LARGEST_SWING * usual)
        shrink = square_root(limit / _larger(_powers(prediction), limit))
        store_row(forecast, (PREDICTION, beam), _rounded(prediction * shrink))


@subroutine
def _push(history: Complex, forecast: Complex) -> None:
    """Make the prediction the newest interval of the history."""
    for i in range(ORDER - 1, 0, -1):
        overwrite(history[i], history[i - 1])
    overwrite(history[0], forecast[PREDICTION])


@subroutine
def correct(state: PredictiveState, correction: Complex, variance: Real) -> None:
    """Take prediction + correction into the history, and revise the interval before it.

    Part of a miss is the last interval's error carried forward, as in a Kalman smoother.
    """
    history, _, forecast, levels, _, _ = state
    _push(history, forecast)
    for beam in range(0, len(correction), PAIRS):
        weight, step = load_row(forecast, (0, beam)), load_row(correction, (beam,))
        drift = load_row(levels, (DRIFT, beam)) * DRIFT_SMOOTHING
        error = _factors(load_row(levels, (ERROR, beam)) + drift)
        expected = _larger(_factors(load_row(variance, (beam,))), error * _powers(weight))
        revision = times_conjugate(step, weight) * (SMOOTHING * error / expected)
        store_row(history, (0, beam), load_row(history, (0, beam)) + step)
        store_row(history, (1, beam), load_row(history, (1, beam)) + revision)


@subroutine
def extrapolate(history: Complex, forecast: Complex, levels: Real) -> None:
    """Move one interval on without a report. Once the prediction has faded, stand still."""
    total = 0.0
    for value in forecast[PREDICTION]:
        total += power(value)
    if total > FADED * history.shape[1]:
        _push(history, forecast)
        predict(history, forecast, levels)

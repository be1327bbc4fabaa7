"""What both ends know about a user. The channel is held in beams, at mean power near 1 a beam."""

from typing import NamedTuple

from common.numerics.jit import subroutine
from common.types import Complex, Real

ORDER = 6  # past intervals that a prediction uses
PRODUCTS = ORDER * (ORDER + 3) // 2  # a triangle of the normal equations, and their right side

# Rows of `forecast`, after the ORDER weights.
PREDICTION = ORDER
LEAD = ORDER + 1  # the beam's own prediction less the pooled one

# Rows of `levels`. The variance is a mix of the first CLUES.
FLAT = 0  # the mean surprise of all beams
SURPRISE = 1  # the recent power of the beam's own misses
ERROR = 2  # what its last quantization left
SHARE = 3  # the surprise that its share of the channel's power implies
NEIGHBOURS = 4  # the geometric mean of the surprise on either side
SEPARABLE = 5  # the product of the surprise of its polarisation, row and column
CLUES = 6
VARIANCE = 6
DRIFT = 7  # the variance that lost reports have added
POWER = 8  # the recent power of its reconstructions
EVIDENCE = 9  # how much its recent bits have said about its surprise
LEVELS = 10

# Entries of `pooled`, after the CLUES weights of the mix.
REPORTS, LEAD_GAIN, LEAD_POWER = range(CLUES, CLUES + 3)
POOLED = CLUES + 3


class PredictiveState(NamedTuple):
    """Shapes are for one user, as the kernels take it; a batch has the user axis first."""

    history: Complex  # complex64 [ORDER, M]: reconstructions, newest first
    products: Complex  # complex64 [PRODUCTS, M]: each beam's least-squares sums
    forecast: Complex  # complex64 [ORDER + 2, M]
    levels: Real  # float32 [LEVELS, M]
    pooled: Real  # float64 [POOLED]
    axes: Complex  # complex128 [2, Σn²]: each learned axis's basis, and its covariance


@subroutine
def of_user(batch: PredictiveState, user: int) -> PredictiveState:
    """One user's state, sharing the batch's memory."""
    return PredictiveState(
        batch.history[user],
        batch.products[user],
        batch.forecast[user],
        batch.levels[user],
        batch.pooled[user],
        batch.axes[user],
    )

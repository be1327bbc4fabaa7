"""Running totals of the meter's readings, which merge and need no history."""

import math
from typing import Any

import numpy as np

from bs_server.meter.reading import Reading
from common.numerics.jit import kernel, plain
from common.types import Array, Mask, Real

SINR_RANGE_DB = 300
BINS_PER_DB = 100


def decibels(power: Real) -> Real:
    """10 log10, held within ±300 dB so that zero gives a number."""
    limit = 10.0 ** (SINR_RANGE_DB / 10)
    return np.asarray(10 * np.log10(np.minimum(np.maximum(power, 1 / limit), limit)))


class Tally:
    """Sums over the intervals that count, kept apart for each drop where the interval needs it."""

    def __init__(self, drops: int = 1, rank: int = 1) -> None:
        self.intervals = 0
        self.served = 0
        self.gain = 0.0
        self.sgcs: Real = np.zeros(rank)
        self._room: Real = np.zeros((2, drops))
        self.sum_rate: Real = self._room[0]
        self.sum_rate_perfect: Real = self._room[1]
        self.histogram = np.zeros(2 * SINR_RANGE_DB * BINS_PER_DB + 1, np.int64)

    def add(self, reading: Reading, weight: int = 1) -> None:
        """Count a reading of cells [time, drop], or of a live one that stands for `weight`."""
        drops = len(self.sum_rate)
        rates = plain([reading.sum_rate, reading.sum_rate_perfect], np.float64).reshape(
            2, -1, drops
        )
        figures = plain([reading.sinr, reading.gain], np.float64).reshape(2, -1)
        sgcs = plain(reading.sgcs, np.float64).reshape(figures.shape[1], len(self.sgcs))
        served = plain(reading.served, np.bool_).reshape(figures.shape[1])
        self.intervals += weight * rates.shape[1]
        totals = self.sum_rate, self.sum_rate_perfect, self.sgcs, self.histogram
        count, gain = _count(served, figures, sgcs, rates, weight, *totals)
        self.served += weight * count
        self.gain += weight * gain

    def extend(self, other: "Tally") -> None:
        """Take in further drops that ran for the same intervals."""
        self.intervals = other.intervals
        self.served += other.served
        self.gain += other.gain
        self.sgcs += other.sgcs
        self.histogram += other.histogram
        held, drops = len(self.sum_rate), len(self.sum_rate) + len(other.sum_rate)
        # Doubling the room keeps the time for a million drops linear.
        if drops > self._room.shape[1]:
            self._room = np.zeros((2, 2 * drops))
        if self.sum_rate.base is not self._room:
            self._room[:, :held] = self.sum_rate, self.sum_rate_perfect
        self._room[:, held:drops] = other.sum_rate, other.sum_rate_perfect
        self.sum_rate, self.sum_rate_perfect = self._room[:, :drops]

    def sinr_distribution(self) -> tuple[Real, Real]:
        """The SINRs that occurred, in dB, and the share of samples at or under each."""
        bins = np.flatnonzero(self.histogram)
        values = (bins - SINR_RANGE_DB * BINS_PER_DB) / BINS_PER_DB
        return values, np.cumsum(self.histogram[bins]) / max(self.served, 1)

    def figures(self) -> dict[str, Any]:
        """The summary's measured keys; None where there is nothing to average."""
        rated, served = self.intervals > 0, self.served > 0
        values, share = self.sinr_distribution()
        gain = np.asarray(self.gain / max(self.served, 1))
        return {
            "sum_rate": float(self.sum_rate.mean()) / self.intervals if rated else None,
            "sum_rate_ci95": half_width(self.sum_rate / self.intervals) if rated else None,
            "sum_rate_perfect": (
                float(self.sum_rate_perfect.mean()) / self.intervals if rated else None
            ),
            "sinr_db_median": float(values[np.searchsorted(share, 0.5)]) if served else None,
            "beamforming_gain_db": float(decibels(gain)) if served else None,
            "sgcs": float(self.sgcs[0]) / self.served if served else None,
            "sgcs_layers": (self.sgcs / self.served).tolist() if served else None,
        }


@kernel
def _count(
    served: Mask,
    figures: Real,
    sgcs: Real,
    rates: Real,
    weight: int,
    sum_rate: Real,
    perfect: Real,
    sgcs_sums: Real,
    histogram: Array,
) -> tuple[int, float]:
    """Add to the last four. Gives the number served, and the sum of their gains."""
    for t in range(rates.shape[1]):
        for drop in range(rates.shape[2]):
            sum_rate[drop] += weight * rates[0, t, drop]
            perfect[drop] += weight * rates[1, t, drop]
    count, gain, layers = 0, 0.0, np.zeros(len(sgcs_sums))
    for i in range(len(served)):
        if served[i]:
            count, gain = count + 1, gain + figures[1, i]
            for layer in range(len(sgcs_sums)):
                layers[layer] += sgcs[i, layer]
            place = (10 * math.log10(figures[0, i]) + SINR_RANGE_DB) * BINS_PER_DB
            histogram[int(min(place + 0.5, len(histogram) - 1)) if place > 0 else 0] += weight
    for layer in range(len(layers)):
        sgcs_sums[layer] += weight * layers[layer]
    return count, gain


def half_width(samples: Real) -> float | None:
    """Half of Student's 95% confidence interval for the mean; None for one sample.

    >>> round(half_width(np.array([1.0, 2.0, 3.0])), 3)
    2.484
    """
    if len(samples) < 2:
        return None
    from scipy.special import stdtrit

    return float(stdtrit(len(samples) - 1, 0.975) * samples.std(ddof=1) / math.sqrt(len(samples)))

"""A series, which is cut into blocks of time that are long beside its memory."""

from collections.abc import Sequence

import numpy as np

from nnscit.engine.design.clusters import Clusters
from nnscit.engine.design.plain import Design
from nnscit.sample import Floats, Ints, Layout

# A series is cut into this many blocks for fits and errors. More steady an estimate of variance;
# fewer are more nearly independent.
BLOCKS = 16
# A test cuts it into at least this many, unless it is short, and at most twice the root of its
# length. More give power, while their cuts hide no more than the second share of the variance.
MIN_FLIPPED, MAX_HIDDEN = 20, 0.25


class Series(Design):
    """One long series, or a few."""

    def __init__(self, layout: Layout, weights: Floats | None) -> None:
        assert layout.time is not None
        self._time, (self._order, self._length) = layout.time, in_time(layout)
        super().__init__("stretches", time_blocks(self._time, BLOCKS), weights)

    @property
    def keys(self) -> list[Floats | Ints]:
        return [np.argsort(self._order)]

    def flipped(self, pairs: Sequence[tuple[Floats, Floats]]) -> tuple[Clusters, float]:
        """Return the most blocks whose cuts hide little of the variance, and what they hide.

        By Bartlett's formula, products k steps apart covary as both autocorrelations' product.
        """
        length, lags = self._length, max(self._length // 3, 2)
        each = []
        for pair in pairs:
            a, b = (autocorrelation(features[:3, self._order], lags) for features in pair)
            each.append((a[:, None] * b).reshape(-1, lags))
        covariances = np.vstack(each)
        covariances[:, 0] /= 2
        total, moment = covariances.cumsum(axis=1), (covariances * np.arange(lags)).cumsum(axis=1)

        least = min(MIN_FLIPPED, length // 2, length // 10 + 10)
        counts = np.arange(least, max(int(2 * length**0.5), least) + 1)
        spans = np.minimum(length // counts, lags - 1)
        seen = total[:, spans] - moment[:, spans] * counts / length
        hidden = 1 - seen / np.maximum(total[:, -1:], 0.05)
        best = np.count_nonzero(np.maximum.accumulate(hidden.max(axis=0))[1:] <= MAX_HIDDEN)
        of_linear = float(np.clip(hidden[: len(each[0]), best].max(), 0, 0.75))
        return time_blocks(self._time, int(counts[best])), of_linear


def time_blocks(time: Floats, count: int) -> Clusters:
    """Cut the times into runs with equal numbers of rows. Equal times stay together.

    >>> time_blocks(np.array([9.0, 1.0, 2.0, 5.0]), 2).codes.tolist()
    [1, 0, 0, 1]
    """
    _, place, counts = np.unique(time, return_inverse=True, return_counts=True)
    return Clusters(((np.cumsum(counts) - counts) * count // len(time))[place])


def autocorrelation(series: Floats, lags: int) -> Floats:
    """Return the correlation of series (..., n) with themselves at the lags 0 to ``lags - 1``.

    >>> autocorrelation(np.array([1.0, -1.0, 1.0, -1.0]), 3).round(2).tolist()
    [1.0, -0.75, 0.5]
    """
    size = 1 << (series.shape[-1] + lags - 1).bit_length()
    spectrum = np.fft.rfft(series - series.mean(axis=-1, keepdims=True), size)
    sums = np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., :lags]
    return np.asarray(sums / (sums[..., :1] + 1e-30))


def in_time(layout: Layout) -> tuple[Ints, int]:
    """Return the rows series after series, each in order of time, and a series' mean length."""
    assert layout.time is not None
    if layout.groups is None:
        return np.argsort(layout.time), len(layout.time)
    length = len(layout.time) // len(np.unique(layout.groups))
    return np.lexsort([layout.time, layout.groups]), length

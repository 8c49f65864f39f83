"""k-means that always gives the same clusters, and the choice of their number."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from ...arrays import FloatArray, IntArray

COUNTS = range(2, 8)
_SAMPLE, _STARTS, _STEPS = 5000, 5, 20


def sample_of(values: FloatArray) -> FloatArray:
    """Some of the rows, from all over."""
    rows = (np.arange(min(_SAMPLE, len(values))) + 0.5) * 0.6180339887 % 1 * len(values)
    return values if len(values) <= _SAMPLE else values[rows.astype(np.int64)]


def nearest(values: FloatArray, centres: FloatArray) -> IntArray:
    """The centre that each row is nearest to."""
    return np.asarray(vq(values, centres.astype(values.dtype), check_finite=False)[0])


def along_the_main_axis(values: FloatArray, count: int) -> FloatArray:
    """The means of so many equal slices across the first principal component."""
    axis = np.linalg.eigh(np.atleast_2d(np.cov(values.T)))[1][:, -1]
    return np.array(
        [each.mean(axis=0) for each in np.array_split(values[np.argsort(values @ axis, kind="stable")], count)]
    )


def k_means(sample: FloatArray, count: int) -> tuple[FloatArray, float]:
    """The best centres of several starts, and the share of the variance that they explain."""
    random = np.random.RandomState(0)
    starts = [
        along_the_main_axis(sample, count),
        *(sample[random.permutation(len(sample))[:count]] for _ in range(_STARTS - 1)),
    ]
    with warnings.catch_warnings():
        # A start may leave a cluster empty, and is then simply not the best.
        warnings.simplefilter("ignore", UserWarning)
        found = [kmeans2(sample, start, _STEPS, minit="matrix", check_finite=False)[0] for start in starts]
    losses = [float(np.mean(vq(sample, each)[1] ** 2)) for each in found]
    return found[int(np.argmin(losses))], 1 - min(losses) / float(sample.var(axis=0).sum())


def in_order_of_merit(explained: dict[int, float]) -> list[int]:
    """The counts by how far each lies above the straight line from one zone to the most. The first is the elbow."""
    most = max(explained)
    return sorted(explained, key=lambda count: explained[most] * (count - 1) / (most - 1) - explained[count])

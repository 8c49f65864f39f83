"""The order in which stations can be dropped, so that the map's error grows least.

Let Q be the inverse of the kriging system, and λ(s) the weights of a place. Without the station i, the variance there
grows by λᵢ(s)² / Qᵢᵢ (Dubrule, 1983). Both Q and λ then change by one outer product.
"""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..monitor import Monitor
from ..prediction.network import Network
from ..runtime.blas import product

#: So many stations always stay.
_LEAST_LEFT = 2


def ranked(network: Network, is_kept: BoolArray, monitor: Monitor) -> tuple[IntArray, FloatArray]:
    """The rows of the stations, the least needed first, and the map's error after each removal over that of now."""
    count = len(network.among)
    ones = np.ones((count, 1))
    inverse = np.linalg.inv(np.block([[network.among, ones], [ones.T, np.zeros((1, 1))]]))
    right = np.vstack([network.towards, np.ones(network.towards.shape[1])])
    weights = product(inverse, right)
    now = total = max(float(network.worth @ (network.variances - (weights * right).sum(axis=0))), 1e-300)
    # Only the weighted products of the weights are needed, so a step does not grow with the map.
    products = product(weights[:-1] * network.worth, weights[:-1].T)
    inverse = inverse[:-1, :-1]
    left = np.arange(count)
    order, losses = [], []
    for _ in monitor.each(range(min(int((~is_kept).sum()), count - _LEAST_LEFT))):
        rises = np.where(is_kept[left], np.inf, products.diagonal().clip(0) / inverse.diagonal())
        best = int(np.argmin(rises))
        total += rises[best]
        order.append(left[best])
        losses.append((total / now) ** 0.5)
        shares = inverse[best] / inverse[best, best]
        halfway = products[best] - shares * products[best, best] / 2
        products -= product(np.column_stack([shares, halfway]), np.vstack([halfway, shares]))
        inverse = inverse - np.outer(shares, inverse[best])
        # The last takes the place of the one that goes.
        for matrix in (products, inverse):
            matrix[best], matrix[:, best] = matrix[-1].copy(), matrix[:, -1].copy()
            matrix[best, best] = matrix[-1, -1]
        left[best] = left[-1]
        left, products, inverse = left[:-1], products[:-1, :-1], inverse[:-1, :-1]
    return np.array(order, dtype=np.int64), np.array(losses)

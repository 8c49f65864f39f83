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
from ..runtime.threads import slices

#: So many stations always stay.
_LEAST_LEFT = 2
_AT_ONCE = 100


def ranked(network: Network, is_kept: BoolArray, monitor: Monitor) -> tuple[IntArray, FloatArray]:
    """The rows of the stations, the least needed first, and the map's error after each removal over that of now."""
    count = len(network.among)
    ones = np.ones((count, 1))
    inverse = np.linalg.inv(np.block([[network.among, ones], [ones.T, np.zeros((1, 1))]]))
    right = np.vstack([network.towards, np.ones(network.towards.shape[1])])
    weights = product(inverse, right)
    now = max(float(network.worth @ (network.variances - (weights * right).sum(axis=0))), 1e-300)
    # Only the weighted products of the weights are needed, so a step does not grow with the map.
    products = product(weights[:-1] * network.worth, weights[:-1].T)
    inverse = inverse[:-1, :-1]
    left = np.arange(count)
    order: list[int] = []
    rises: list[float] = []
    for block, _ in monitor.each(slices(min(int((~is_kept).sum()), count - _LEAST_LEFT), _AT_ONCE)):
        gone, own, inverse, products = _dropped(inverse, products, is_kept[left], block.stop - block.start)
        order += left[gone].tolist()
        rises += own
        left = np.delete(left, gone)
    return np.array(order, dtype=np.int64), np.sqrt(1 + np.cumsum(rises) / now)


def _dropped(
    inverse: FloatArray, products: FloatArray, is_kept: BoolArray, count: int
) -> tuple[list[int], list[float], FloatArray, FloatArray]:
    """The next so many rows to go, what each adds to the variance, and the two matrices without them.

    A step needs only the diagonals and one row. So the outer products are gathered, and applied together.
    """
    shares, halfway, rows = np.zeros((3, count, len(inverse)))
    precisions, squares, may_go = inverse.diagonal().copy(), products.diagonal().copy(), ~is_kept
    gone, rises = [], []
    for step in range(count):
        costs = np.divide(squares.clip(0), precisions, out=np.full(len(inverse), np.inf), where=may_go)
        best = int(np.argmin(costs))
        gone.append(best)
        rises.append(float(costs[best]))
        own = products[best] - shares[:, best] @ halfway - halfway[:, best] @ shares
        rows[step] = inverse[best] - shares[:, best] @ rows
        shares[step] = rows[step] / rows[step, best]
        halfway[step] = own - shares[step] * own[best] / 2
        precisions -= shares[step] * rows[step]
        squares -= 2 * shares[step] * halfway[step]
        may_go[best] = False
    stay = np.delete(np.arange(len(inverse)), gone)
    shares, halfway, rows = shares[:, stay], halfway[:, stay], rows[:, stay]
    inverse, products = (each[stay][:, stay] for each in (inverse, products))
    inverse -= product(shares.T, rows)
    products -= product(np.vstack([shares, halfway]).T, np.vstack([halfway, shares]))
    return gone, rises, inverse, products

"""The offsets of batches, taken from the covariance, where they were a term, into the design.

With y, X and the batches' indicators Z whitened by the covariance without that term, the offsets u of variance σ² and
the coefficients β solve Henderson's (1975) mixed model equations,

    [XᵀX + Λ   XᵀZ       ] [β]   [Xᵀy]
    [ZᵀX       ZᵀZ + I/σ²] [u] = [Zᵀy].

Every site takes part, so each offset is estimated from its whole batch. The design gets the combinations of offsets
that are least certain, which are those that the field could also explain, and the estimate itself.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from ...arrays import FloatArray
from ...data.batches import Batches
from ...estimation.effect_variances import most_columns, with_direction_of
from ...estimation.estimator import Estimate
from ...estimation.likelihood import profile_trend
from ...fitted import Fitted, Space
from ...geometry.places import in_order_of_sight
from ...geometry.trees import build_tree
from ...monitor import Monitor
from ...neighbours.search import given_earlier
from ...runtime.blas import product
from ...sites import Sites

_NEIGHBOURS = 20
_MOST_COLUMNS, _POWER_STEPS = 64, 4
#: An anisotropy of this ratio runs along the data's lines if this share of the steps to the nearest neighbour are
#: within this many degrees of it. By chance, a sixth would be.
_STRONG, _ALONG, _DEGREES = 2.5, 0.6, 15
_CHECKED_STEPS = 2000


@dataclass(frozen=True)
class FittedTrend:
    """The ``space`` and the ``sites`` with their final design, and its coefficients with their covariance."""

    space: Space
    sites: Sites
    coefficients: FloatArray
    covariance: FloatArray


def _posterior(
    whitened: FloatArray, indicators: sparse.csr_matrix, precisions: FloatArray, variance: float
) -> tuple[FloatArray, FloatArray]:
    """The offsets, and the lower triangle of their covariance, with the trend's coefficients eliminated."""
    values = whitened[:, 0]
    design = whitened[:, 1:]
    root = np.linalg.cholesky(np.linalg.inv(product(design.T, design) + np.diag(precisions)))
    shared = product(indicators.T @ design, root)
    pulls = indicators.T @ values - shared @ (values @ design @ root)
    # Thousands of batches make this matrix large, so it is changed in place.
    matrix = (indicators.T @ indicators + sparse.identity(len(pulls)) / variance).toarray(order="F")
    if shared.shape[1]:
        matrix = blas.dsyrk(-1.0, shared, 1.0, matrix, lower=True, overwrite_c=True)
    factor = lapack.dpotrf(matrix, lower=True, clean=False, overwrite_a=True)[0]
    offsets = lapack.dpotrs(factor, pulls, lower=True)[0]
    return offsets, lapack.dpotri(factor, lower=True, overwrite_c=True)[0]


def _least_certain(covariance: FloatArray, most: int) -> FloatArray:
    """Orthonormal directions near the leading eigenvectors of a covariance, which is given by its lower triangle."""
    if len(covariance) <= most:
        return np.eye(len(covariance))
    directions = np.random.RandomState(3).standard_normal((len(covariance), most - 1))
    for _ in range(_POWER_STEPS):
        directions = np.linalg.qr(blas.dsymm(1.0, covariance, directions, lower=True))[0]
    return directions


def with_offsets(
    space: Space, sites: Sites, estimate: Estimate, names: tuple[str, ...], monitor: Monitor
) -> FittedTrend:
    """The trend of an estimate, with the offsets of any batches. ``names`` are those of the sites' batch numbers."""
    if sites.batches is None or sites.layers is not None:
        return FittedTrend(space, sites, estimate.evaluation.coefficients, estimate.evaluation.coefficient_covariance)
    present, batches = np.unique(sites.batches, return_inverse=True)
    variance = estimate.model.unmapped_variance
    count = len(sites)
    mapped = estimate.mapped()
    whitening = mapped.conditionals(
        given_earlier(mapped.nearness(sites), _NEIGHBOURS, count, monitor), monitor
    ).whitening
    indicators = whitening @ sparse.csr_matrix((np.ones(count), (np.arange(count), batches)))
    whitened = whitening @ np.column_stack([sites.values, sites.design])
    precisions = np.zeros(sites.design.shape[1]) if sites.precisions is None else sites.precisions
    offsets, covariance = _posterior(whitened, indicators, precisions, variance)
    monitor.check()

    directions = _least_certain(covariance, min(most_columns(count), _MOST_COLUMNS))
    columns = with_direction_of(offsets, directions) * math.sqrt(variance)
    width = columns.shape[1]
    precisions = np.append(precisions, np.ones(width))
    coefficients, joint, *_ = profile_trend(np.hstack([whitened, indicators @ columns]), False, precisions)
    held = (product(columns, joint[-width:, -width:]) * columns).sum(axis=1)
    rest = float(np.maximum(np.diag(covariance) - held, 0)[batches].mean())

    found = Batches(tuple(names[number] for number in present), offsets, variance, width, rest)
    monitor.info(found.sentence(space.named_scale, space.transform.formula))
    sites = replace(sites, design=np.hstack([sites.design, columns[batches]]), precisions=precisions, batches=None)
    return FittedTrend(replace(space, trend=replace(space.trend, batches=found)), sites, coefficients, joint)


def suggest_batches(fitted: Fitted, monitor: Monitor) -> None:
    """Warn of a strong anisotropy along the lines on which the data lie, which is what offsets look like."""
    space = fitted.space
    second = fitted.user_second_scale
    anisotropies = [space.anisotropy, second.anisotropy if second and space.is_flat else None]
    strong = [each for each in anisotropies if each and each.ratio >= _STRONG]
    if not strong or space.projection.globe:
        return
    # A place that is measured on several dates would be its own nearest neighbour, in no direction.
    points = fitted.sites.points
    plane = space.frame.inverse(points[in_order_of_sight(points)[0]])
    nearest = build_tree(plane).query(plane[:_CHECKED_STEPS], [2])[1][:, 0]
    azimuths = np.degrees(np.arctan2(*(plane[nearest] - plane[:_CHECKED_STEPS]).T))
    for anisotropy in strong:
        if np.mean(np.abs((azimuths - anisotropy.azimuth + 90) % 180 - 90) < _DEGREES) > _ALONG:
            monitor.warn(
                f"The values are far more alike along the data's own lines, at {anisotropy.azimuth:.0f}°, than across "
                "them. If each pass or line has an offset of its own, give the field that names it as the batch field."
            )
            return

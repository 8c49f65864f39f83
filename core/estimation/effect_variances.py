"""The variances of random effects, on values and columns that the spatial covariance has whitened.

The model is y = Σₖ Bₖ·βₖ + ε, for blocks of columns Bₖ, with βₖ ~ N(0, vₖ·s²·I) and ε ~ N(0, s²·I). The scale s² is
left free, so that the effects can take variance from the spatial covariance before that is fitted again.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import cholesky, eigh, lapack
from scipy.special import logsumexp

from ..arrays import FloatArray
from ..monitor import Monitor
from ..runtime.blas import product
from .estimator import Prior
from .optimizer import maximise

#: A single effect's variance is averaged over these shares of the values' variance.
_SINGLE_VARIANCES = np.geomspace(0.003, 3, 7)
_MOST_SINGLE_EFFECTS = 12
#: A candidate with less than this chance of being the single effect gets none of its variance.
_LEAST_CHANCE = 0.05
#: The weak prior on a broad effect's log variance, and the bounds of the search.
_BROAD_CENTRE, _BROAD_SD, _BROAD_BOUNDS = math.log(0.03), 2.0, (-12.0, 8.0)
_TOLERANCE = 0.02
_MOST_INFORMATION = 1e12
#: A direction that the data inform less than this, beside the prior, gets no column.
_LEAST_INFORMATION = 0.003
#: The columns of one kind of effect hold about this many numbers, and are within these least and most.
_DESIGN_SIZE, _LEAST_COLUMNS, _MOST_COLUMNS = 4_000_000, 8, 160


def absorbed(effects: FloatArray, columns: FloatArray) -> FloatArray:
    """The columns, whitened further for random ``effects`` (rows, k) of variance one: (I + E·Eᵀ)^(−½)·columns."""
    if not effects.shape[1]:
        return columns
    squares, axes = eigh(product(effects.T, effects))
    roots = np.sqrt(1 + np.maximum(squares, 0))
    turned = product(effects, axes)
    return columns - product(turned, product(turned.T, columns) / (roots * (1 + roots))[:, None])


def _log_bayes_factors(
    values: FloatArray, blocks: FloatArray, variances: FloatArray, freedom: int
) -> tuple[FloatArray, FloatArray]:
    """For blocks (rows, candidates, k): each one's log factor at each variance, and its mean information."""
    by_candidate = blocks.transpose(1, 2, 0)
    information, axes = np.linalg.eigh(by_candidate @ by_candidate.transpose(0, 2, 1))
    pulls = np.einsum("ckj,ck->cj", axes, by_candidate @ values)[..., None]
    spread = 1 + np.maximum(information, 0)[..., None] * variances
    explained = (pulls**2 * variances / spread).sum(axis=1) / (values @ values + 1e-300)
    factors = -0.5 * np.log(spread).sum(axis=1) - 0.5 * freedom * np.log(np.maximum(1 - explained, 1e-12))
    return factors, information.mean(axis=1)


def single_effects(
    values: FloatArray, blocks: Sequence[FloatArray], odds: FloatArray, freedom: int, monitor: Monitor
) -> FloatArray:
    """The variance of each block, where a few may have a strong effect and most have none.

    As in the sum of single effects (Wang and others, 2020), each step asks which one block explains what is left, with
    these prior ``odds`` against none. So alike blocks share an effect, and among many the evidence must be stronger.
    If there is one with the chance A, its variance v becomes A·v / (1 + (1 − A)·v·I), for the information I. That
    shrinks the estimate by A, as the mean over both possibilities does.
    """
    widths = np.array([block.shape[1] for block in blocks])
    owner = np.repeat(np.arange(len(blocks)), widths)
    columns = np.column_stack([values, *blocks])
    found = np.zeros(len(blocks))
    for _ in range(_MOST_SINGLE_EFFECTS):
        monitor.check()
        variances = _SINGLE_VARIANCES * freedom / (columns[:, 0] @ columns[:, 0] + 1e-12)
        factors = np.empty((len(blocks), len(variances)))
        information = np.empty(len(blocks))
        for width in np.unique(widths):
            alike = columns[:, 1:][:, widths[owner] == width].reshape(len(columns), -1, width)
            own = widths == width
            factors[own], information[own] = _log_bayes_factors(columns[:, 0], alike, variances, freedom)
        log_odds = logsumexp(factors, axis=1) + np.log(odds / len(variances))
        total = float(logsumexp(log_odds))
        if total < 0:
            break
        chance = 1 / (1 + math.exp(-total))
        shares = np.exp(log_odds - total)
        shares[shares < _LEAST_CHANCE * shares.max()] = 0
        variance = np.exp(np.exp(factors - logsumexp(factors, axis=1, keepdims=True)) @ np.log(variances))
        added = shares / shares.sum() * chance * variance / (1 + (1 - chance) * variance * information)
        found += added
        used = added[owner] > 0
        columns = absorbed(columns[:, 1:][:, used] * np.sqrt(added[owner][used]), columns)
    return found


def broad_effects(
    values: FloatArray, blocks: Sequence[FloatArray], freedom: int, monitor: Monitor
) -> tuple[FloatArray, float, float]:
    """The likeliest variances of a few wide blocks under weak priors, the log-likelihood that they gain, and s².

    With B the blocks times their sds and H = I + BᵀB, the restricted log-likelihood is, up to a constant,
    −½·log det H − ½·freedom·log(yᵀy − yᵀB·H⁻¹·Bᵀy).
    """
    owner = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    columns = np.hstack(blocks)
    gram = product(columns.T, columns)
    pulls = values @ columns
    total = float(values @ values) + 1e-300
    centre = np.full(len(blocks), _BROAD_CENTRE + math.log(freedom / total))
    # Where other effects leave next to nothing, larger variances would make H singular by rounding.
    highest = np.log(_MOST_INFORMATION / (np.bincount(owner, np.diag(gram)) + 1e-300))
    centre = np.minimum(centre, highest - _BROAD_BOUNDS[1])
    prior = Prior(np.eye(len(blocks)), centre, np.full(len(blocks), _BROAD_SD))

    def evaluate(log_variances: FloatArray) -> tuple[float, FloatArray, float, FloatArray]:
        """The gain, its gradient, s², and each block's effective number of coefficients."""
        sd = np.exp(log_variances / 2)[owner]
        factor = cholesky(np.eye(len(sd)) + gram * np.outer(sd, sd), lower=True, check_finite=False)
        inverse = lapack.dtrtri(factor, lower=True)[0]
        coefficients = (inverse @ (sd * pulls)) @ inverse
        left = max(total - float(coefficients @ (sd * pulls)), 1e-12 * total)
        counts = np.bincount(owner, 1 - np.einsum("ij,ij->j", inverse, inverse))
        gain = -float(np.log(np.diag(factor)).sum()) - 0.5 * freedom * math.log(left / total)
        return gain, 0.5 * (np.bincount(owner, coefficients**2) * freedom / left - counts), left / freedom, counts

    def objective(log_variances: FloatArray) -> tuple[float, FloatArray]:
        gain, gradient, _, _ = evaluate(log_variances)
        penalty, slope = prior(log_variances)
        return gain + penalty, gradient + slope

    curvature = np.diag(0.25 * evaluate(centre)[3]) + prior.precision
    lower, upper = (centre + end for end in _BROAD_BOUNDS)
    best = maximise(objective, centre, (lower, upper), curvature, _TOLERANCE, monitor.still())
    gain, _, scale, _ = evaluate(best)
    return np.exp(best), gain, scale


def relevance(values: FloatArray, blocks: Sequence[FloatArray]) -> FloatArray:
    """Each block's share in the broad effects, from how well it alone explains the values.

    Its statistic z² is taken to have the mean 1 + τ², with τ² estimated from all of them. The share follows the mean
    square of the true effect given z², so blocks that are all noise count alike (Efron, 2010).
    """
    squares = np.empty(len(blocks))
    for index, block in enumerate(blocks):
        coefficients, _, rank, _ = np.linalg.lstsq(block, values, rcond=1e-8)
        explained = len(values) * float(values @ block @ coefficients) / (float(values @ values) + 1e-300)
        squares[index] = max(explained - rank + 1, 0)
    signal = max(float(squares.mean()) - 1 - math.sqrt(2 / len(squares)), 0)
    shares = 1 + signal / (1 + signal) * squares
    return shares / shares.sum()


def informed_directions(values: FloatArray, effects: FloatArray, most: int) -> FloatArray:
    """At most this many orthonormal directions (k, directions) among the coefficients of ``effects`` (rows, k).

    They are those that the data inform most, and that of the estimate.
    """
    if not effects.any():
        return np.zeros((effects.shape[1], 0))
    information, axes = eigh(product(effects.T, effects))
    estimate = axes @ ((values @ effects) @ axes / (1 + information))
    return with_direction_of(estimate, axes[:, information > _LEAST_INFORMATION][:, -(most - 1) :])


def with_direction_of(estimate: FloatArray, directions: FloatArray) -> FloatArray:
    """Orthonormal directions that also span the estimate. A model that has only these gives the same estimate."""
    rest = estimate - directions @ (estimate @ directions)
    if not np.linalg.norm(rest) > 1e-6 * np.linalg.norm(estimate):
        return directions
    return np.column_stack([directions, rest / np.linalg.norm(rest)])


def most_columns(sites: int) -> int:
    """How many columns of the design one kind of effect may have."""
    return int(np.clip(_DESIGN_SIZE / sites, _LEAST_COLUMNS, _MOST_COLUMNS))

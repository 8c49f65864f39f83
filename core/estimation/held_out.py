"""The one hold-out of every automatic choice: held-out predictions like the map's, scored in the units of the data.

A choice is between a plain model and a richer one. Let L(λ) be the loss of the prediction whose quantiles lie the share
λ of the way from the plain model's to the richer one's,

    L(λ) = MSE(λ) / MSE + CRPS(λ) / CRPS,

where the denominators are the two models' means. L is nearly a parabola, so the best λ has a standard error, which
comes from how the places that were held out differ. The share is the mode of λ under that and a normal prior.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, stdtrit

from ..arrays import BoolArray, FloatArray
from ..geometry.places import distinct_places
from ..neighbours.hold_out import HoldOut
from ..neighbours.spacing import Outline
from ..sites import Sites

#: Standard normal values at which a predictive distribution is evaluated, with their probabilities.
NODES = np.linspace(-4, 4, 41)
NODE_WEIGHTS = np.exp(-0.5 * NODES**2) / np.exp(-0.5 * NODES**2).sum()
#: The sd of the prior on a share.
_SHARE_SD = 0.5
#: The upper end of a 95% interval.
_LEVEL = 0.975


class Units(Protocol):
    """The way from standardised values back to the units of the data."""

    @property
    def has_local_bounds(self) -> bool: ...

    @property
    def transform(self) -> object: ...

    @property
    def outline(self) -> Outline | None: ...

    def data_values(self, standardised: FloatArray) -> FloatArray: ...

    def recorded(self, sites: Sites) -> FloatArray: ...


def quantiles_with_errors(quantiles: FloatArray, errors: FloatArray, nodes: FloatArray) -> FloatArray:
    """Quantiles (m, k) at evenly spaced normal ``nodes``, with the same mean but with the errors' variance added."""
    if not errors.any():
        return quantiles
    weights = np.exp(-0.5 * nodes**2)
    slopes = quantiles @ (weights * nodes / weights.sum())
    return quantiles + (np.hypot(slopes, errors) - slopes)[:, None] * nodes


@dataclass(frozen=True)
class HeldOut:
    """The normal ``mean`` and ``sd``, standardised, with which a model predicts the held-out ``sites``."""

    hold_out: HoldOut
    sites: Sites
    mean: FloatArray
    sd: FloatArray
    units: Units

    @property
    def is_measured(self) -> BoolArray:
        """Whether each site has a value, and not only a limit."""
        return self.sites.sides == 0

    @cached_property
    def weights(self) -> FloatArray:
        """Each site's share of the map. One with a large error of its own counts for less."""
        weights = self.hold_out.areas / (1 + np.where(self.is_measured, self.sites.extra, 0))
        return weights / weights.sum()

    @property
    def places(self) -> float:
        """The effective number of independent places (Kish, 1965)."""
        return float(1 / (np.bincount(self.hold_out.blocks, self.weights) ** 2).sum())

    @cached_property
    def _misses(self) -> FloatArray:
        """By how many sds each value is missed. A limit's miss is negative if the prediction lies beyond it."""
        errors = (np.where(self.is_measured, self.sites.values, self.sites.limits) - self.mean) / self.sd
        return np.where(self.is_measured, np.abs(errors), self.sites.sides * errors)

    @property
    def cover(self) -> float:
        """The share of the values that the 95% intervals hold."""
        return float(self.weights @ (self._misses <= ndtri(_LEVEL)))

    @cached_property
    def error_ratio(self) -> float:
        """The root mean square error over the root mean square sd. A limit has the square that is expected of it."""
        misses = self._misses
        hazards = np.exp(-0.5 * misses**2 - 0.5 * math.log(2 * math.pi) - log_ndtr(-misses))
        squares = np.where(self.is_measured, misses**2, 1 + misses * hazards)
        return math.sqrt(np.average(squares, weights=self.weights * self.sd**2))

    @cached_property
    def student(self) -> float:
        """How much wider a 95% interval is for averaging over a variance that these places leave uncertain."""
        places = len(distinct_places(self.sites.points)[0])
        return float(stdtrit(max(places - 1, 1), _LEVEL) / ndtri(_LEVEL))

    @property
    def widening(self) -> float:
        """The factor on every sd under which the intervals are honest. It never narrows them."""
        return self.student * max(self.error_ratio, 1.0)

    @property
    def widening_sd(self) -> float:
        """The standard error of the logarithm of the map's error, from how the blocks differ in data units."""
        squares = (self.quantiles @ NODE_WEIGHTS - self.observed) ** 2
        mean = float(self.weights @ squares) + 1e-300
        return float(np.linalg.norm(np.bincount(self.hold_out.blocks, self.weights * (squares / mean - 1)))) / 2

    @cached_property
    def _window(self) -> tuple[FloatArray, FloatArray]:
        """The range within which each site is scored: beyond its own limit, or the usual one, nothing is known."""
        recorded = self.units.recorded(self.sites)
        ends = []
        for side, further in ((-1, np.maximum), (1, np.minimum)):
            limited = self.sites.sides == side
            if self.units.has_local_bounds or not limited.any():
                ends.append(np.where(limited, recorded, side * math.inf))
            else:
                usual = float(np.median(recorded[limited]))
                ends.append(np.where(limited, further(recorded, usual), usual))
        return ends[0], ends[1]

    def within_window(self, values: FloatArray) -> FloatArray:
        """Values (sites, ...) in data units, held to what can be known at each site."""
        low, high = self._window
        return np.minimum(np.maximum(values.T, low), high).T

    @cached_property
    def observed(self) -> FloatArray:
        """The values, in data units."""
        return self.within_window(self.units.recorded(self.sites))

    @cached_property
    def quantiles(self) -> FloatArray:
        """The finished predictions (sites, nodes), in data units."""
        errors = self.widening * self.sites.bent_errors
        return self.within_window(quantiles_with_errors(self.units.data_values(self.normal()), errors, NODES))

    def normal(self) -> FloatArray:
        """The standardised quantiles (sites, nodes). A stated error that the transform bends is no part of them."""
        sd = np.sqrt(np.maximum(self.sd**2 - np.where(self.sites.bent_errors, self.sites.extra, 0), 1e-24))
        return self.mean[:, None] + self.widening * sd[:, None] * NODES

    def error_of(self, predictions: FloatArray) -> float:
        """The root mean square error of any predictions in data units."""
        return math.sqrt(float(self.weights @ (self.within_window(predictions) - self.observed) ** 2))


def crps_of(quantiles: FloatArray, observed: FloatArray, nodes: FloatArray) -> FloatArray:
    """The CRPS (m,) of quantiles (m, k) at evenly spaced normal ``nodes``. It is twice their mean pinball loss."""
    weights = np.exp(-0.5 * nodes**2)
    excess = quantiles - observed[:, None]
    return 2 * (excess * ((excess > 0) - ndtr(nodes))) @ (weights / weights.sum())


def _losses(quantiles: FloatArray, observed: FloatArray) -> FloatArray:
    """Each site's squared error and CRPS (2, sites)."""
    return np.array([(quantiles @ NODE_WEIGHTS - observed) ** 2, crps_of(quantiles, observed, NODES)])


@dataclass(frozen=True)
class Comparison:
    """The ``share`` that a richer model earns, and the relative changes that the whole of it makes.

    ``chance`` is that of the whole of it being better than the plain model (Diebold and Mariano, 1995).
    """

    share: float
    squared_error: float
    crps: float
    chance: float


def compare(rich: HeldOut, plain: HeldOut, expected: float = 1.0) -> Comparison:
    """Weigh two models' predictions of the same sites. The prior on the share is centred on the ``expected`` one."""
    observed = plain.observed
    weights = plain.weights
    richer = plain.within_window(rich.quantiles)
    at_none, at_half, at_all = (
        _losses(plain.quantiles + share * (richer - plain.quantiles), observed) for share in (0, 0.5, 1)
    )
    plain_means = at_none @ weights + 1e-300
    rich_means = at_all @ weights + 1e-300
    scales = 1 / (plain_means + rich_means)
    start, middle, end = (
        np.bincount(plain.hold_out.blocks, weights * (scales @ own)) for own in (at_none, at_half, at_all)
    )
    curvature = max(4 * float((start - 2 * middle + end).sum()), 0.0)
    changes = end - start
    slope = float(changes.sum()) + (expected - 0.5) * curvature
    # The best share lies −slope / curvature from the expected one, with the variance Σ changes² / curvature².
    step = -slope * curvature / (curvature**2 + changes @ changes / _SHARE_SD**2 + 1e-300)
    squared_error, crps = (rich_means / plain_means - 1).tolist()
    chance = float(ndtr(-changes.sum() / (np.linalg.norm(changes) + 1e-300)))
    return Comparison(float(np.clip(expected + step, 0, 1)), squared_error, crps, chance)


def repeats(rich: HeldOut, plain: HeldOut) -> float:
    """How many densities of stacked dates or fields count as one, in a choice between two models.

    A place that favours one model on every date says so only once. This is the design effect (Kish, 1965) of the gains
    in log density: the variance of their sum by places, over what it would be if they were independent.
    """
    if plain.sites.layers is None:
        return 1.0
    own, other = (np.log(each.sd) + ((each.sites.values - each.mean) / each.sd) ** 2 / 2 for each in (rich, plain))
    gains = other - own
    gains -= gains.mean()
    return max(float((np.bincount(plain.hold_out.blocks, gains) ** 2).sum() / (gains @ gains + 1e-300)), 1.0)

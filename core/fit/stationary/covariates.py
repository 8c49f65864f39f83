"""The effects of covariates, shrunk by variances that are estimated in turn with the spatial covariance.

A few covariates may each have a strong effect of their own: a straight one, which extrapolates, a curve, or the means
of classes. All of them together may have two broad ones: a sum of their scores, as in ridge regression, and an
interaction, which is a Matérn among the scores.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from ...arrays import FloatArray, IntArray
from ...data.effects import CURVE_SDS, Coding, Effects, curves_of, likeness, owners_of, scores_of
from ...data.trend import Term, Trend, varying_columns
from ...estimation.effect_variances import (
    absorbed,
    broad_effects,
    informed_directions,
    most_columns,
    relevance,
    single_effects,
)
from ...monitor import Monitor
from ...neighbours.search import given_earlier
from ...runtime.blas import product
from .estimate import StationaryFit

_NEIGHBOURS, _MOST_DENSITIES = 20, 2000
#: The prior odds of a numeric covariate's own effect are shared between a straight line and a curve.
_STRAIGHT, _CURVED = 0.6, 0.4
#: There are this many examples of the covariates for each column that their effects may have.
_EXAMPLES_IN_COLUMN = 2.5
#: The turns end when the effects leave over this share of the variance that the covariance had.
_CONVERGED, _MOST_TURNS = 0.85, 4


@dataclass(frozen=True)
class _Candidates:
    """What may have an effect: ``straight`` terms and ``codings``. The secondary variables' terms come last."""

    straight: list[Term]
    codings: tuple[Coding, ...]
    examples: FloatArray
    most_columns: int

    @classmethod
    def of(cls, trend: Trend, covariates: FloatArray, monitor: Monitor) -> _Candidates:
        """A secondary variable has only straight effects, since the error of kriging it is carried through those."""
        straight = []
        codings = []
        for column in varying_columns(trend, covariates, monitor):
            values = covariates[:, column]
            if column in trend.classes:
                codings.append(Coding.of_classes(column, values))
                continue
            straight.append(Term(column, float(values.mean()), float(values.std())))
            if column < len(trend.covariate_names):
                codings.append(Coding.of_numbers(column, values))
        most = most_columns(len(covariates))
        return cls(straight, tuple(codings), covariates[: int(_EXAMPLES_IN_COLUMN * most)].copy(), most)

    @property
    def owners(self) -> IntArray:
        """For each score, the index of its coding."""
        return owners_of(self.codings)

    @property
    def numbers(self) -> IntArray:
        """The scores of the numeric covariates."""
        return np.flatnonzero([self.codings[owner].scores is not None for owner in self.owners])


class _Whitened:
    """The values and the candidates' columns as the current covariance whitens them, less the free part of the trend.

    ``covariates`` and ``plain_scores`` are those of the sites that take part, before any whitening.
    """

    def __init__(self, stationary: StationaryFit, candidates: _Candidates, monitor: Monitor) -> None:
        sites = stationary.sites
        neighbourhoods = stationary.sample.neighbourhoods or given_earlier(
            sites.places, _NEIGHBOURS, _MOST_DENSITIES, monitor
        )
        whitening = stationary.estimate.conditionals(neighbourhoods[:_MOST_DENSITIES], monitor).whitening
        used = np.unique(whitening.indices)
        self._whitening = whitening[:, used]
        self._free = np.linalg.qr(self._whitening @ sites.design[used, : stationary.space.trend.first])[0]
        self.freedom = max(whitening.shape[0] - self._free.shape[1], 1)
        self.covariates = np.asarray(sites.covariates)[used]
        self.plain_scores = scores_of(candidates.codings, self.covariates)
        self.values = self(sites.values[used, None])[:, 0]
        self.scores = self(self.plain_scores)
        self.curves = self(curves_of(self.plain_scores[:, candidates.numbers]))
        columns = [term.column for term in candidates.straight]
        self.straight = self(self.covariates[:, columns] - [term.centre for term in candidates.straight])
        self.straight /= [term.scale for term in candidates.straight]

    def __call__(self, columns: FloatArray) -> FloatArray:
        """Any columns at those sites, whitened alike."""
        whitened = self._whitening @ columns
        return whitened - product(self._free, product(self._free.T, whitened))


@dataclass(frozen=True)
class _Single:
    """The variances of the single effects: by straight term, by curve, and by score, which only classes have."""

    straight: FloatArray
    curves: FloatArray
    classes: FloatArray

    @property
    def by_cosine(self) -> FloatArray:
        """The curves' variances, for each function of their basis."""
        return np.repeat(self.curves, len(CURVE_SDS))


@dataclass(frozen=True)
class _Broad:
    """The variances of each score in the ``ridge`` and of the ``interaction``, and the ``scale`` that is left.

    The ``root`` turns likenesses to the examples into ``features`` at the sites, whose coefficients are independent
    (Williams and Seeger, 2001).
    """

    ridge: FloatArray
    interaction: float
    relevance: FloatArray
    root: FloatArray
    features: FloatArray
    scale: float


def _scaled(columns: FloatArray, variances: FloatArray) -> FloatArray:
    """The columns that have a variance, times its root."""
    return columns[:, variances > 0] * np.sqrt(variances[variances > 0])


def _single(candidates: _Candidates, data: _Whitened, broad: _Broad | None, monitor: Monitor) -> _Single:
    """The single effects, given the ``broad`` ones of the last turn."""
    parts = [data.values[:, None], data.straight, data.scores, data.curves]
    if broad:
        effects = [_scaled(data.scores, broad.ridge), data(broad.features) * math.sqrt(broad.interaction)]
        ends = np.cumsum([part.shape[1] for part in parts[:-1]])
        parts = np.split(absorbed(np.hstack(effects) * math.sqrt(broad.scale), np.hstack(parts)), ends, axis=1)
    values, straight, scores, curves = parts
    owners = candidates.owners
    numbers = len(candidates.numbers)
    classes = [index for index, coding in enumerate(candidates.codings) if coding.scores is None]
    blocks = [
        *(column[:, None] for column in straight.T),
        *curves.reshape(len(curves), numbers, len(CURVE_SDS)).transpose(1, 0, 2),
        *(scores[:, owners == index] for index in classes),
    ]
    counts = [len(candidates.straight), numbers, len(classes)]
    odds = np.repeat([_STRAIGHT, _CURVED, 1.0], counts) / max(len(candidates.codings), 1)
    # Secondary variables are few and chosen with care, so the number of covariates does not count against them.
    odds[numbers : len(candidates.straight)] = _STRAIGHT
    found = single_effects(values[:, 0], blocks, odds, data.freedom, monitor)
    of_straight, of_curves, of_classes = np.split(found, np.cumsum(counts[:-1]))
    by_coding = np.zeros(len(candidates.codings))
    by_coding[classes] = of_classes
    return _Single(of_straight, of_curves, by_coding[owners])


def _broad(candidates: _Candidates, data: _Whitened, single: _Single, monitor: Monitor) -> _Broad:
    """The broad effects, given the single ones. There are none if they would lower the likelihood."""
    effects = np.hstack(
        [
            _scaled(data.straight, single.straight),
            _scaled(data.scores, single.classes),
            _scaled(data.curves, single.by_cosine),
        ]
    )
    values = absorbed(effects, data.values[:, None])[:, 0]
    owners = candidates.owners
    zeros = np.zeros(len(owners))
    scale = float(values @ values) / data.freedom + 1e-12
    none = _Broad(zeros, 0.0, zeros, np.zeros((0, 0)), data.plain_scores[:, :0], scale)
    if not candidates.codings:
        return none
    shares = relevance(data.values, [data.scores[:, owners == index] for index in range(len(candidates.codings))])[
        owners
    ]

    # A covariate with a curve but no trend explains nothing by its score, so its own effect counts for half.
    own = single.classes.copy()
    own[candidates.numbers] = single.straight[: len(candidates.numbers)] + single.curves
    weights = shares
    if own.any():
        weights = (shares + own / np.sum(own / np.bincount(owners)[owners])) / 2
    weights = np.sqrt(weights)
    landmarks = scores_of(candidates.codings, candidates.examples) * weights
    squares, axes = eigh(likeness(landmarks, landmarks))
    root = axes[:, squares > 1e-6] / np.sqrt(squares[squares > 1e-6])
    features = product(likeness(data.plain_scores * weights, landmarks), root)

    blocks = [absorbed(effects, block) for block in (data.scores * np.sqrt(shares), data(features))]
    (ridge, interaction), gain, scale = broad_effects(values, blocks, data.freedom, monitor)
    if gain < 0:
        return none
    return _Broad(ridge * shares, float(interaction), weights, root, features, scale)


def _trend_with(trend: Trend, candidates: _Candidates, data: _Whitened, single: _Single, broad: _Broad) -> Trend:
    """The trend with these effects. All but the straight ones are cut to the directions that the data inform."""
    is_curved = single.by_cosine > 0
    interaction_sd = math.sqrt(broad.interaction)
    variances = np.append(broad.ridge + single.classes, single.by_cosine[is_curved])
    explicit = np.hstack([data.scores, data.curves[:, is_curved]]) * np.sqrt(variances)
    columns = np.column_stack([data.values, explicit, data(broad.features) * interaction_sd])
    columns = absorbed(_scaled(data.straight, single.straight), columns)
    directions = informed_directions(columns[:, 0], columns[:, 1:], candidates.most_columns) * math.sqrt(broad.scale)
    of_explicit, of_features = np.split(directions, [len(variances)])
    effects = Effects(
        codings=candidates.codings,
        curved=candidates.numbers[single.curves > 0],
        examples=candidates.examples,
        relevance=broad.relevance,
        variances=variances * broad.scale,
        interaction_variance=broad.interaction * broad.scale,
        matrix=np.vstack(
            [of_explicit * np.sqrt(variances)[:, None], product(broad.root, of_features) * interaction_sd]
        ),
    )
    effects = replace(effects, usual_rest=float(effects.design(data.covariates[:_MOST_DENSITIES])[1].mean()))
    sds = np.sqrt(single.straight * broad.scale).tolist()
    terms = tuple(replace(term, sd=sd) for term, sd in zip(candidates.straight, sds) if sd)
    return replace(trend, terms=terms, effects=effects)


def with_effects(stationary: StationaryFit, monitor: Monitor) -> StationaryFit:
    """The fit with the covariates' effects, unless there are none or they are plain external drift."""
    covariates = np.asarray(stationary.sites.covariates)
    if not stationary.settings.shrinks_effects or not covariates.shape[1]:
        return stationary
    candidates = _Candidates.of(stationary.space.trend, covariates, monitor)
    broad = None
    if not candidates.straight and not candidates.codings:
        return stationary
    for turn, step in monitor.each(range(_MOST_TURNS)):
        data = _Whitened(stationary, candidates, step)
        single = _single(candidates, data, broad, step)
        broad = _broad(candidates, data, single, step)
        trend = _trend_with(stationary.space.trend, candidates, data, single, broad)
        # The fit without the effects took them for noise. From there, the many terms of a third axis may not recover.
        refit = stationary.fitted_afresh if stationary.space.axis and not turn else stationary.refitted
        stationary = refit(replace(stationary.space, trend=trend), step)
        if trend.precisions is None or (turn > 0 and broad.scale > _CONVERGED):
            break
    return stationary

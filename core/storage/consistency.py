"""The check that a model read from a file holds together, so that a prediction cannot fail or read out of bounds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..conditioning.station_effects import has_records
from ..covariance import SpatialField
from ..covariance.matrices import columns_of
from ..covariance.supports import NODES_IN_A_CELL
from ..covariance.term import VARIANCE
from ..data import axis
from ..data.effects import CURVE_SDS, Effects, owners_of
from ..data.transform import BINARY, TRANSFORMS
from ..data.trend import TRENDS
from ..deformation.embedding import MOST_DIMENSIONS
from ..deformation.lattice import Lattice
from ..deformation.mapping import Deformation
from ..fit.settings import METHODS, NEIGHBOUR_LIMITS
from ..fitted import Alignment, Fitted, Space
from ..geometry.projection import KINDS
from ..partition import Partition
from ..runtime import limits

#: Each is true, or an array that is true throughout. They are made one by one, so each may rely on those before.
Conditions = Iterator[Any]


def is_consistent(fitted: Fitted) -> bool:
    """Whether the parts fit each other."""
    return all(np.all(condition) for condition in _model(fitted))


def _shaped(shape: tuple[int, ...], *arrays: Any) -> bool:
    return all(np.shape(array) == shape for array in arrays)


def _model(fitted: Fitted) -> Conditions:
    space = fitted.space
    sites = fitted.sites
    outliers = fitted.outliers
    yield from _space(space)
    n = len(sites)
    k = len(outliers.rows)
    covariates = len(space.trend.covariate_names) + 2 * len(fitted.secondary)
    yield space.trend.columns < covariates
    if space.trend.effects:
        yield from _effects(space.trend.effects, len(space.trend.covariate_names), covariates)
    if batches := space.trend.batches:
        yield _shaped((len(batches.names),), batches.offsets)
        yield batches.variance > 0 and batches.columns > 0 and batches.rest >= 0
    p = space.trend.width
    for each in fitted.secondary:
        yield not (each.secondary or each.space.trend.covariate_names)
        yield from _model(each)
    deformation = fitted.deformation or (space.domain.embedding if space.domain else None)
    d = 3 if space.projection.globe else 2
    if deformation:
        d = deformation.dimension
    yield fitted.method in METHODS and n > 1 and 1 < d <= MOST_DIMENSIONS
    yield fitted.widening > 0 and fitted.widening_sd >= 0
    yield _shaped((n,), sites.values, sites.counts, sites.scatter, sites.extra, sites.sides, sites.limits)
    yield not fitted.station_names or len(fitted.station_names) == len(fitted.stations)
    yield _shaped((n,), sites.bent_errors) and sites.bent_errors >= 0
    yield _shaped((n, 2), sites.points) and _shaped((n, p), sites.design) and (sites.counts > 0) & (sites.extra >= 0)
    if sites.nodes is not None:
        size = sites.nodes.size // (2 * n)
        yield _shaped((n, size, 2), sites.nodes) and size > 0 and not size % NODES_IN_A_CELL and size <= 1024
        yield not (space.axis or space.bends or outliers.reaches.any())
    yield _shaped((n,), *(each for each in (sites.shifts, sites.surveys) if each is not None))
    if space.counts:
        yield space.counts.variance(space.counts.overall) > 0 and sites.bent_errors > 0
    yield _shaped((k,), outliers.rows, outliers.values, outliers.reaches) and _shaped((k, 2), outliers.points)
    yield _shaped((k, p), outliers.design) and outliers.reaches >= 0
    yield _shaped((p,), fitted.coefficients) and _shaped((p, p), fitted.coefficient_covariance)
    yield fitted.ground.max_distance is None or fitted.ground.max_distance > 0
    d = 2 if fitted.space.channel else d
    yield _shaped((4,), fitted.extent) and _shaped((d + 1, d), fitted.orientation)
    local = NEIGHBOUR_LIMITS[0] <= fitted.neighbours <= min(NEIGHBOUR_LIMITS[1], n - 2)
    yield local or (fitted.neighbours == 0 and n <= limits.EXACT_POINTS.most)
    yield from _axis(fitted)
    yield from _partition(fitted.partition)
    yield len(fitted.regions) == len(fitted.partition)
    if fitted.deformation:
        yield isinstance(fitted.deformation.lattice, Lattice) == space.is_flat
        yield from _deformation(fitted.deformation)
    if fitted.alignment:
        yield from _alignment(fitted.alignment, len(fitted.partition))
    yield from _terms(fitted)


def _axis(fitted: Fitted) -> Conditions:
    own = fitted.space.axis
    yield not fitted.by_records or (has_records(fitted.sites) and any(term.is_level for term in fitted.model.terms))
    if own is None:
        yield fitted.sites.along is None and fitted.outliers.along is None
        yield fitted.space.station_parameters is None and fitted.space.profile is None
        return
    if stations := fitted.space.station_parameters:
        count = len(stations.places)
        yield count > 1 and stations.spacing > 0 and stations.moves.ndim == 2 and len(stations.moves) == count
        yield _shaped((count, len(stations.names)), stations.log_sds)
    if profile := fitted.space.profile:
        yield profile.knots.ndim == profile.frequencies.ndim == 1 and _shaped(profile.knots.shape, profile.at_knots)
        yield _shaped((2 * len(profile.frequencies),), profile.coefficients) and profile.frequencies > 0
    yield own.kind in axis.KINDS and own.unit > 0 and own.levels.ndim == 1 and len(own.levels) > 0
    yield abs(own.notes.zone or 0) < 24 and not fitted.space.projection.globe
    yield _shaped((len(fitted.sites),), fitted.sites.along) and _shaped(
        (len(fitted.outliers.rows),), fitted.outliers.along
    )


def _terms(fitted: Fitted) -> Conditions:
    """Whatever a term is, it must have its parameters, and give finite numbers at a site."""
    field, *_, nugget = fitted.model.terms
    has_kernels = any(
        each is not None and each.kernels is not None for each in (fitted.deformation, fitted.space.directions)
    )
    yield isinstance(field, SpatialField) and (field.has_lag, field.has_kernels) == (
        bool(fitted.space.axis),
        has_kernels,
    )
    yield nugget.is_noise and all({VARIANCE, *term.priors()} <= set(term.values) for term in fitted.model.terms)
    yield not has_kernels or 0 <= fitted.model.field.strength < 1
    # A Matérn refuses numbers that are out of range.
    yield fitted.model.matern is not None
    yield all(feature.is_consistent() for feature in fitted.space.features)
    with np.errstate(all="ignore"):
        parts, variance = columns_of(fitted.model, fitted.first_site)
    yield all(np.isfinite(part).all() for part in (variance, *parts.values()))


def _space(space: Space) -> Conditions:
    frame = space.frame
    trend = space.trend
    transform = space.transform
    bend = space.transform.bend
    yield space.projection.crs.kind in KINDS and trend.kind in (*TRENDS, "known") and space.scale > 0
    yield _shaped((2,), frame.origin) and _shaped((2, 2), frame.matrix)
    yield frame.unit > 0 and np.linalg.det(frame.matrix) > 0
    yield set(trend.classes) <= set(range(len(trend.covariate_names)))
    yield all(term.column >= 0 and term.scale > 0 for term in trend.terms)
    yield transform.name in (*TRANSFORMS, BINARY) and transform.lower < transform.upper
    yield bend is None or (bend.origin < bend.low < bend.high and bend.origin < bend.pivot)
    if tail := transform.tail:
        yield 0 < tail.share <= 1 and tail.turn != 0 and (bend is not None or (transform.is_power and tail.start > 0))
    if space.directions:
        yield isinstance(space.directions.lattice, Lattice) and space.directions.dimension == 2
        yield from _deformation(space.directions)
    if space.domain:
        yield from _deformation(space.domain.embedding)
        for area in (space.domain.shores.inside, space.domain.shores.outside):
            if area is not None:
                yield from _partition(area)


def _effects(effects: Effects, given: int, covariates: int) -> Conditions:
    for coding in effects.codings:
        yield 0 <= coding.column < given and coding.levels.ndim == 1 and len(coding.levels) > 0
        yield np.diff(coding.levels) > 0
        yield coding.scores is None or _shaped(coding.levels.shape, coding.scores)
    scores = len(owners_of(effects.codings))
    yield effects.curved.ndim == 1 and (effects.curved >= 0) & (effects.curved < scores)
    explicit = scores + len(CURVE_SDS) * len(effects.curved)
    examples = len(effects.examples)
    yield _shaped((scores,), effects.relevance) and _shaped((explicit,), effects.variances) and effects.variances >= 0
    yield examples > 0 and _shaped((examples, covariates), effects.examples) and effects.interaction_variance >= 0
    functions = explicit + examples if effects.interaction_variance else explicit
    yield effects.matrix.ndim == 2 and len(effects.matrix) == functions


def _partition(partition: Partition) -> Conditions:
    table = partition.ring_table
    yield _shaped((len(table), 3), table) and table[:, 0] > 3
    yield _shaped((int(table[:, 0].sum()), 2), partition.vertices)
    yield set(table[:, 1].tolist()) == set(range(len(partition)))


def _deformation(deformation: Deformation) -> Conditions:
    lattice = deformation.lattice
    if isinstance(lattice, Lattice):
        yield np.append(np.diff(lattice.x), np.diff(lattice.y)) > 0
    else:
        yield _shaped((len(lattice.nodes), 2), lattice.nodes) and len(lattice.nodes) > 1 and lattice.spacing > 0
        if lattice.walls is not None:
            anchors = np.asarray(lattice.anchors)
            yield _shaped((anchors.size, 2), lattice.walls.tails, lattice.walls.heads) and lattice.walls.lengths > 0
            yield anchors.ndim == 1 and anchors.size > 0 and (anchors >= 0) & (anchors < len(lattice.nodes))
    yield deformation.shift.ndim == 2 and len(deformation.shift) == lattice.size
    yield _shaped((lattice.size, 2), deformation.offsets)
    yield deformation.kernels is None or _shaped((lattice.size, 3), deformation.kernels)


def _alignment(alignment: Alignment, regions: int) -> Conditions:
    warps = alignment.warps
    count = len(alignment.covariances)
    yield _shaped((count, warps.warped.shape[1]), warps.distances, warps.warped)
    yield _shaped((MOST_DIMENSIONS - 1,), alignment.nmse) and _shaped((regions,), alignment.groups)
    yield (alignment.groups >= 0) & (alignment.groups < count)

"""From observations to sites in a frame of extent one, with normal values of variance one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Callable

import numpy as np

from ...arrays import FloatArray, Points
from ...data.axis import Axis
from ...data.barriers import Barriers
from ...data.observations import Observations
from ...data.sites import gather_sites
from ...data.stated_errors import bent_errors, error_power
from ...data.transform import Transform
from ...data.trend import Trend
from ...deformation.domain import domain_around
from ...errors import InputError
from ...fitted import Space
from ...frame import Anisotropy, Frame
from ...geometry.projection import Projection
from ...monitor import Monitor
from ...runtime.threads import slices, thread_map
from ...sites import Sites
from ..settings import ValueSettings

_PLACED_AT_ONCE = 20_000


def space_for(
    data: Observations,
    projection: Projection,
    transform: Transform,
    settings: ValueSettings,
    anisotropy: Anisotropy | None,
    shrinks_effects: bool,
    monitor: Monitor,
    shared: Space | None = None,
) -> Space:
    """The frame and the trend of these data. A ``shared`` space gives the frame, with its anisotropy and barriers."""
    if settings.mean is not None and data.covariate_names:
        raise InputError("A known mean leaves no trend to estimate; give the mean or the covariates, not both.")
    plane = projection.forward(data.points)
    if shared:
        frame = shared.frame
        anisotropy = shared.anisotropy
    elif projection.globe:
        frame = Frame(np.zeros(2), np.eye(2) / projection.equator, projection.equator)
    else:
        frame = Frame.around(plane, transform.forward(data.values) + data.censored, anisotropy)
    kind = settings.trend if settings.mean is None else "known"
    if shrinks_effects:
        trend = Trend.without_covariates(kind, frame.forward(plane), data)
    else:
        trend = Trend.external_drift(kind, frame.forward(plane), data, monitor)
    space = Space(projection, frame, anisotropy, transform, 0.0, 1.0, trend, shared.domain if shared else None)
    if shared:
        space = replace(space, directions=shared.directions)
    if shared and shared.channel:
        space = space.with_channel(replace(shared.channel, is_aligned=False))
    axis = None
    if data.along is not None:
        monitor.check()
        axis = Axis.around(data.axis_kind, data.along, frame.forward(plane), data.axis_notes)
    power = error_power(transform, data.values, data.errors)
    return under(
        replace(space, axis=axis, bounded=data.bounded, error_power=power, counts=data.counts),
        transform,
        data,
        settings.mean,
    )


def with_barriers(space: Space, data: Observations, barriers: Barriers, monitor: Monitor) -> Space:
    """The same space, with distances that go round the barriers."""
    return replace(space, domain=domain_around(space.inward(data.points), barriers, space.frame, monitor))


def under(space: Space, transform: Transform, data: Observations, mean: float | None) -> Space:
    """The same space under another transform."""
    values = transform.forward(data.values)
    centre = float(values.mean())
    if mean is not None:
        transform.check(np.array([mean]))
        if not transform.lower < mean < transform.upper or not values.any():
            raise InputError(f"The known mean {mean:g} does not go with the bounds of the values; leave it out.")
        centre = float(transform.levels(mean)[0])
    return replace(space, transform=transform, centre=centre, scale=float(values.std()) or 1.0)


def standardised(data: Observations, space: Space) -> FloatArray:
    """The values, or their limits, on the scale of the model."""
    return (space.transform.forward(data.values) - space.centre) / space.scale


def sites_of(
    data: Observations, space: Space, monitor: Monitor, earlier: Sites | None = None, is_same_trend: bool = False
) -> Sites:
    """The distinct sites of the data. ``earlier`` ones may save making the features, or the design, again."""
    points = space.inward(data.points)
    extra = (space.transform.normal_errors(data.values, data.errors) / space.scale) ** 2
    values = standardised(data, space)
    along = space.along(data.along)
    nodes = None if data.nodes is None else space.inward(data.nodes.reshape(-1, 2)).reshape(data.nodes.shape)
    sites = gather_sites(
        points,
        values,
        data.covariates,
        extra,
        data.censored,
        monitor,
        data.layers,
        data.batches,
        along,
        nodes,
        data.counts is not None,
    )
    bent = data.errors if data.counts else bent_errors(space.transform, data.values, data.errors, space.error_power)
    if bent.any():
        errors = np.zeros(len(sites))
        errors[sites.of_rows] = bent
        sites = replace(sites, errors=errors, limits=np.where(errors > 0, sites.values, sites.limits))
    if earlier and is_same_trend and np.array_equal(np.asarray(earlier.of_rows), np.asarray(sites.of_rows)):
        design = earlier.design
    else:
        design = space.trend.design(sites.points, np.asarray(sites.covariates))
    sites = replace(sites, design=design, precisions=space.trend.precisions)
    features = dict(earlier.features) if earlier and np.array_equal(earlier.points, sites.points) else {}
    for each in space.features:
        if each.kind not in features:
            features[each.kind] = _in_parts(each, space.frame.inverse(sites.points), monitor)
    sites = replace(sites, features=features, in_channel=space.in_channel(features))
    sites = with_directions(sites, space)
    if space.is_flat:
        return sites
    return replace(sites, elsewhere=_in_parts(space.places, sites.points, monitor))


def with_directions(sites: Sites, space: Space) -> Sites:
    """The sites under the space's local directions."""
    deformed, kernels, log_variance = space.directed(sites.points)
    return replace(sites, deformed=deformed, kernels=kernels, log_sill=log_variance)


def _in_parts(function: Callable[[Points], Any], points: Points, monitor: Monitor) -> FloatArray:
    parts = slices(len(points), _PLACED_AT_ONCE)
    return np.vstack(list(thread_map(lambda part: function(points[part]), parts, monitor)))

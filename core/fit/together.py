"""Two surveys of the same ground in one model, whose map is the change between them.

Most of what either survey misses between its points did not change. Subtracting two maps would show that as change.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..covariance.terms.change import Change
from ..data.observations import Observations
from ..data.transform import BINARY, Transform
from ..data.trend import Trend
from ..estimation.estimator import Estimator
from ..estimation.sample import Sample
from ..fitted import Fitted, Space
from ..monitor import Monitor
from .finishing.solver import choose_neighbours
from .preparation.standardise import sites_of
from .stationary.many_fields import SharedDeformation
from .stationary.outliers import with_reaches

#: Values are too skewed to share one straight scale if their transform is this many times as steep at one end.
_MOST_BEND = 10.0
_TOLERANCE = 0.01


def against_one_fit(after: Fitted, before: Fitted) -> str:
    """Why the two cannot be fitted together, if they cannot."""
    if bool(after.space.domain) != bool(before.space.domain):
        return "only one has barriers"
    for fitted in (after, before):
        space, sites = fitted.space, fitted.sites
        recorded = space.recorded(sites)
        is_curved = space.transform.is_power or space.transform.name == BINARY
        reasons = {
            "covariates, batches or secondary variables": space.trend.covariate_names
            or space.trend.batches
            or fitted.secondary,
            "a time or a depth": space.axis,
            "polygons or counts": sites.nodes is not None or space.counts,
            "a floor or a ceiling": space.has_local_bounds,
            "a given variogram": fitted.given,
            "detection limits": ((sites.sides != 0) & (space.transform.sides(recorded) == 0)).any(),
            "a strong transform": is_curved
            or np.ptp(space.transform.log_slope(np.quantile(recorded, [0.05, 0.95]))) > np.log(_MOST_BEND),
        }
        if reason := next((name for name, holds in reasons.items() if holds), ""):
            return f"one has {reason}"
    return ""


def _pooled(surveys: tuple[Fitted, Fitted], monitor: Monitor) -> Observations:
    """Their one covariate is the survey. What one has of noise beyond the other's is a stated error."""
    nuggets = [each.model.nugget.variance * each.space.scale**2 for each in surveys]
    columns = []
    for fitted, survey, nugget in zip(surveys, (0.5, -0.5), nuggets):
        space, sites = fitted.space, fitted.sites
        stated = np.where(sites.are_imputed, sites.bent_errors**2, sites.extra * space.scale**2)
        errors = np.sqrt(stated + nugget - min(nuggets))
        columns.append(
            np.column_stack([space.outward(sites.points), space.recorded(sites), survey + 0 * errors, errors])
        )
    table = np.vstack(columns)
    return Observations.checked(table[:, :2], table[:, 2], table[:, 3], None, monitor, None, table[:, 4])


def _space_of_the_change(after: Fitted, data: Observations) -> Space:
    """That of the later survey, with the values as they are. The one coefficient is the mean change."""
    none = replace(data, covariates=data.covariates[:, :0], covariate_names=())
    trend = Trend.without_covariates("constant", after.space.inward(data.points), none)
    return replace(after.space, transform=Transform(), trend=trend, centre=0.0, scale=float(data.values.std()))


def fit_together(after: Fitted, before: Fitted, monitor: Monitor) -> Fitted:
    """The surface has the terms and the deformation of the later survey. Their parameters are estimated anew."""
    data = _pooled((after, before), monitor)
    space = _space_of_the_change(after, data)
    sites = sites_of(data, space, monitor.quiet())
    surveys = np.asarray(sites.covariates)[:, 0]
    # The trend of the surface cancels in the change, so it is simply taken out.
    design = after.space.trend.design(sites.points, sites.points[:, :0])
    design = np.column_stack([design if design.shape[1] else 1 + 0 * surveys, surveys])
    trend = design[:, :-1] @ np.linalg.lstsq(design, sites.values, rcond=None)[0][:-1]
    sites = replace(sites, values=sites.values - trend, design=surveys[:, None], surveys=surveys)
    sample = Sample.of(sites, space, True, False, monitor)
    shape = SharedDeformation(after)
    model = after.model.with_field(shape.spatial_field.with_values(after.model.field.values)).plus(Change())
    estimator = Estimator(
        tolerance=_TOLERANCE, shape=shape, model=model, most_smoothness=max(after.model.smoothness, 1.5)
    )
    estimate = estimator.fit(sites, sample.neighbourhoods, monitor, after.covariance)
    held_out = sample.held_out(estimate, monitor)
    return replace(
        after,
        space=space,
        sites=sites,
        outliers=with_reaches(data.take(data.rows[:0]), space, sites, False, monitor),
        model=estimate.model,
        coefficients=estimate.trend[0],
        coefficient_covariance=estimate.trend[1],
        neighbours=choose_neighbours(sites, "auto", None, monitor.quiet()),
        decisions=(),
        widening=held_out.widening,
        widening_sd=held_out.widening_sd,
        skill=None,
        warnings=(),
    )

"""A sample with a top and a bottom gives the mean over its length, and not the value at its middle.

The covariance is estimated from the middles. Each sample that is longer than the usual one is then cut into n pieces.
They follow the kriged profile, shifted so that their mean is the sample's value. Each has n times its noise, so that
together they count as one measurement, and on top the variance of a piece about the sample's middle.

Cutting the samples before the fit would not do: their pieces would pass for a smooth field without noise.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import FloatArray, IntArray
from ...data.intervals import pieces_of, usual_length
from ...fitted import Fitted
from ...monitor import Monitor, counted
from ...prediction.field import KrigedField
from ...prediction.locating import located
from ...runtime.threads import slices

_AT_ONCE = 20_000


def _profile(field: KrigedField, rows: IntArray, along: FloatArray, monitor: Monitor) -> FloatArray:
    """Rows of the kriged value at each piece, and of its semivariance to the middle of its site."""
    fitted = field.fitted
    found = np.empty((2, len(rows)))
    for part, step in monitor.each(slices(len(rows), _AT_ONCE)):
        own = fitted.sites.take(rows[part])
        both = [located(fitted, own.points, own.design, along=each) for each in (along[part], own.along)]
        pairs = np.arange(2 * len(own)).reshape(2, -1).T
        correlations = field.correlation.among(both[0].joined(both[1]), pairs)[:, 0, 1]
        found[0, part] = field.solver.predict(both[0], step)[:, 0]
        found[1, part] = (both[0].sd / fitted.widening) ** 2 * np.maximum(1 - correlations, 0)
    return found


def with_sample_lengths(
    fitted: Fitted, lengths: FloatArray | None, of_rows: IntArray | None, monitor: Monitor
) -> Fitted:
    """The model with its long samples in pieces. Each row of the data has a length, and is ``of_rows`` a site."""
    sites = fitted.sites
    if lengths is None or of_rows is None or sites.along is None or fitted.space.axis is None:
        return fitted
    of_sites = np.bincount(of_rows, lengths) / np.bincount(of_rows) / fitted.space.axis.unit
    rows, offsets = pieces_of(of_sites, usual_length(of_sites))
    counts = np.bincount(rows)
    if counts.max() == 1:
        return fitted
    is_cut = counts[rows] > 1
    along = sites.along[rows] + offsets
    kriged, semivariance = np.zeros((2, len(rows)))
    kriged[is_cut], semivariance[is_cut] = _profile(KrigedField(fitted, monitor), rows[is_cut], along[is_cut], monitor)
    shifts = kriged - (np.bincount(rows, kriged) / counts)[rows]
    within = (np.bincount(rows, semivariance) / counts)[rows]
    pieces = sites.take(rows)
    pieces = replace(
        pieces,
        along=along,
        values=pieces.values + shifts,
        counts=pieces.counts / counts[rows],
        scatter=pieces.scatter / counts[rows],
        extra=pieces.extra * counts[rows] + within,
    )
    monitor.info(f"{counted(int((counts > 1).sum()), 'long sample')} count as the mean over their whole length.")
    return replace(fitted, sites=pieces.take(np.random.RandomState(0).permutation(len(rows))))

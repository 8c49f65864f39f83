"""The terms of the covariance that the sites bring with them: a third axis, breaklines and batches.

With the distance d on the map, d′ in the deformed space, and the lag u along the axis, the covariance is

    σ²·ρ(√(d′²/a² + u²/b²))     varies in both; this is the main term
  + σ₁²·ρ(d′/a₁)                a lasting field
  + σ₂²·ρ(u/b₂)                 a series, or profile, common to all places
  + σ₃²·[d = 0]                 each station's own offset
  + σ₄²·ρ(√(d²/a₄² + u²/b₄²))   what a station or hole has to itself, along the axis

The first three are the sum-metric model. Breaklines add σ₅²·zᵢᵀzⱼ·ρ(d/a₅), where a place's loadings
z fall off exponentially with its distances to the lines. That is continuous, and has a crease on each line. They also
add σ₆²·qᵢ·qⱼ·ρ(d/a₆), with q = Π(1 − z). That is a field which the lines hold to zero, as a river holds a water table.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray
from ..geometry.places import places_of
from .likelihood import AddedTerm, Layout, Pairing, Sites
from .metrics import Metric, Parameter

LASTING, SERIES, OFFSETS, LOCAL = OF_AN_AXIS = ("lasting", "series", "offsets", "local")
BETWEEN, CREASES = OF_BREAKLINES = ("between", "creases")
#: In a prediction, a station's offset is a Matérn of this share of the extent. So rounding does not lose a station.
_STATION_RANGE = 1e-6


@dataclass(frozen=True)
class AddedScale:
    """A fitted term of one of those kinds. ``across`` and ``along`` are the inverses of its ranges, or zero."""

    kind: str
    variance: float
    across: float
    along: float


def _odds(centre: float) -> Parameter:
    """The logarithm of a term's variance over the main one's."""
    return Parameter(centre, 2.5, -14.0, 14.0, centre)


def _log_ratio(centre: float) -> Parameter:
    """The logarithm of a range over the main one's on the map."""
    return Parameter(centre, 1.5, -8.0, 8.0, centre)


def _plus(main: Metric, term: AddedTerm, odds: float, *log_ratios: float) -> Metric:
    """With a term that has a range for each component of its distance."""
    own = Metric(Layout(term.pairing), lambda logs: np.exp(-2 * logs), tuple(map(_log_ratio, log_ratios)))
    return main.plus(term, own, _odds(odds))


def _with_lag(main: Metric, lag: Pairing) -> Metric:
    """With the lag along the axis in the main term's own distance."""
    first = len(main.parameters)

    def weights(parameters: FloatArray) -> FloatArray:
        return np.append(main.weights(parameters[:first]), np.exp(-2 * parameters[first]))

    layout = replace(main.layout, main=[*main.layout.main, *lag])
    return Metric(layout, weights, (*main.parameters, _log_ratio(0.0)))


def between_lines(loadings: FloatArray) -> FloatArray:
    """q (m,), which is zero on a breakline and one far from all."""
    return np.prod(1 - loadings, axis=1)


def with_added_terms(main: Metric, sites: Sites) -> Metric:
    """The metric with all that the sites bring. Those parameters come last, and the batches' last of all."""
    on_map = [(sites.places, sites.places)]
    if sites.along is not None:
        deformed = main.layout.main[:1]
        along = sites.along[:, None]
        lag = [(along, along)]
        main = _with_lag(main, lag)
        main = _plus(main, AddedTerm(deformed), -1.0, 0.0)
        main = _plus(main, AddedTerm(lag), -0.5, 0.5)
        main = _plus(main, AddedTerm(groups=places_of(sites.points)), -2.0)
        main = _plus(main, AddedTerm([*on_map, *lag]), -1.5, -2.0, 0.0)
    if sites.loadings is not None:
        main = _plus(main, AddedTerm(on_map, loadings=between_lines(sites.loadings)[:, None]), 0.0, 0.0)
        main = _plus(main, AddedTerm(on_map, loadings=sites.loadings), 2.0, 3.0)
    if sites.batches is not None:
        main = _plus(main, AddedTerm(groups=sites.batches), -2.0)
    return main


def added_scales(layout: Layout, weights: FloatArray, sites: Sites) -> tuple[float, tuple[AddedScale, ...]]:
    """From an estimate's weights: the inverse of the main term's range along the axis, and the added terms."""
    (main, _), *terms = [(np.sqrt(np.abs(own)).tolist(), variance) for own, variance in layout.split(weights)]
    if sites.batches is not None:
        terms.pop()
    scales = []
    if sites.loadings is not None:
        scales = [AddedScale(kind, variance, own[0], 0.0) for kind, (own, variance) in zip(OF_BREAKLINES, terms[-2:])]
        terms = terms[:-2]
    if sites.along is None:
        return 0.0, tuple(scales)
    (lasting, of_lasting), (series, of_series), (_, of_offsets), (local, of_local) = terms
    return main[-1], (
        AddedScale(LASTING, of_lasting, lasting[0], 0.0),
        AddedScale(SERIES, of_series, 0.0, series[0]),
        AddedScale(OFFSETS, of_offsets, 1 / _STATION_RANGE, 0.0),
        AddedScale(LOCAL, of_local, *local),
        *scales,
    )

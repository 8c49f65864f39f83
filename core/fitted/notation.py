"""A stationary fit as a variogram in gstat's terms."""

from __future__ import annotations

import numpy as np

from ..covariance import Term
from ..covariance.given import GivenVariogram, Scale, Structure
from ..covariance.terms.nested import NestedStructure
from ..data.transform import Transform
from ..families import MATERN, POWER
from ..frame import Anisotropy, longer_range
from ..text.variograms import variogram_text
from .model import Fitted

#: A ratio of ranges below this is rounding.
_LEAST_RATIO = 1 + 1e-6


def _structure(fitted: Fitted, term: Term) -> Structure:
    model = fitted.model
    space = fitted.space
    rates = model.rates(term, fitted.first_site)[0]
    if space.is_flat:
        matrix = space.frame.matrix @ rates
        length = longer_range(matrix)
        anisotropy: Anisotropy | None = Anisotropy.of(matrix)
    else:
        length = space.frame.unit / float(np.linalg.norm(rates[0]))
        anisotropy = space.anisotropy
    family = term.family
    own = family.kappa(model.smoothness) or 0.0
    kappa = {MATERN.notation: own, POWER.notation: 2 * own}.get(family.notation)
    structure = Structure(family.notation, term.variance * space.named_scale**2, length, kappa=kappa)
    return structure.with_anisotropy(anisotropy if anisotropy and anisotropy.ratio > _LEAST_RATIO else None)


def _scale(transform: Transform) -> Scale | None:
    """The scale of the transform's formula."""
    if transform.bend or transform.name == "boxcox":
        return Scale("boxcox", transform.exponent, -transform.bend.origin if transform.bend else 0.0)
    return Scale(transform.name) if transform.is_power else None


def fitted_variogram(fitted: Fitted) -> GivenVariogram | None:
    """The variogram that holds everywhere, if there is one. Its sills are on the scale of the transform's formula."""
    space = fitted.space
    model = fitted.model
    if fitted.deformation or space.bends or space.axis:
        return None
    if not all(term.is_structure for term in model.fields):
        return None
    # In the order of the user's text.
    terms = sorted(model.fields, key=lambda term: term.places if isinstance(term, NestedStructure) else 0)
    structures = tuple(_structure(fitted, term) for term in terms)
    error = fitted.given.error if fitted.given else 0.0
    return GivenVariogram(model.nugget.variance * space.named_scale**2, structures, error, _scale(space.transform))


def variogram_in_use(fitted: Fitted, digits: int = 6) -> str | None:
    """The variogram that holds everywhere, as text, if there is one."""
    variogram = fitted_variogram(fitted)
    return None if variogram is None else variogram_text(variogram, digits)

"""The terms of a variogram that the user gives, and where it can be used."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arrays import FloatArray
from ...covariance import CovarianceModel
from ...covariance.given import GivenVariogram, Structure
from ...covariance.term import RANGE, VARIANCE
from ...covariance.terms.nested import AZIMUTH, LOG_RATIO, NestedStructure
from ...errors import InputError
from ...fitted import Space

#: The ratio of ranges from which the search for one starts.
_FIRST_RATIO = 1.6


def refuse_if_not_valid(variogram: GivenVariogram, where: str) -> None:
    """A deformed space has many dimensions. A family that is not valid in those could give negative variances."""
    for each in variogram.structures:
        if each.family.dimensions < math.inf:
            raise InputError(
                f"The {each.family.title} family ({each.notation}) is not valid in the deformed space that {where} "
                "need, since that has over three dimensions; use Exp, Gau or Mat, or leave those out."
            )


def refuse_among_barriers(variogram: GivenVariogram) -> None:
    """The ways round barriers are found once, in the map as the main structure stretches it."""
    refuse_if_not_valid(variogram, "barriers or a boundary")
    if any(each.seeks_anisotropy or each.anisotropy != variogram.main.anisotropy for each in variogram.structures):
        raise InputError(
            "With barriers or a boundary, all structures of the variogram need one and the same azimuth and ratio; "
            "give those, or none."
        )


def to_map(space: Space) -> FloatArray:
    """Takes a step of the frame to the plane, in units of the frame."""
    return np.linalg.inv(space.frame.matrix) / space.frame.unit


def turn_of(structure: Structure, first_azimuth: float) -> tuple[dict[str, float], tuple[str, ...]]:
    """The values of its anisotropy, with a start for those that are to be estimated, and the names of these."""
    azimuth = first_azimuth if structure.azimuth is None else structure.azimuth
    ratio = _FIRST_RATIO if structure.ratio is None else 1 / structure.ratio
    given = {AZIMUTH: structure.azimuth, LOG_RATIO: structure.ratio}
    free = tuple(name for name, value in given.items() if value is None and structure.seeks_anisotropy)
    return {AZIMUTH: math.radians(azimuth), LOG_RATIO: math.log(ratio)}, free


def with_structures(model: CovarianceModel, variogram: GivenVariogram, space: Space) -> CovarianceModel:
    """The model in the family of the main structure, with the others added. Each has only the anisotropy it knows."""
    terms = []
    for number, each in enumerate(variogram.structures):
        if number == variogram.main_number:
            continue
        is_like_the_frame = not space.is_flat or (each.anisotropy is None and space.anisotropy is None)
        values = {} if is_like_the_frame else turn_of(each.with_anisotropy(each.anisotropy), 0.0)[0]
        given = {VARIANCE: (each.sill or 0.0) / space.scale**2, RANGE: (each.range or 0.0) / space.frame.unit}
        held = {name: math.log(value) for name, value in given.items() if value}
        terms.append(
            NestedStructure(
                {**values, **held},
                to_map=to_map(space),
                places=number - variogram.main_number,
                notation=each.notation,
                kappa=each.kappa or 0.0,
                held=tuple(held),
            )
        )
    field = replace(model.field, notation=variogram.main.notation)
    return model.with_terms([field, *model.terms[1:]]).plus(*terms)

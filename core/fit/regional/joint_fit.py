"""Regions blended across their borders, and the joint fit of the covariance with their sills and nuggets.

Each region's indicator is blurred with a normal kernel of the sd √((c·d)² + u²), for the typical distance d between
neighbours and the uncertainty u of the border. With the resulting shares wᵣ(s), the variance at s is Σᵣ wᵣ(s)·σᵣ², and
the logarithm of its local kernel is the same mean of the regions'.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy import sparse

from ...arrays import FloatArray
from ...covariance import SpatialField
from ...deformation.lattice import Lattice
from ...deformation.mapping import Deformation
from ...deformation.network import Network
from ...deformation.registration import Warps
from ...estimation.estimator import Estimate, Offsets
from ...estimation.regional import RegionalFits
from ...estimation.sample import Sample
from ...estimation.weights import LEAST_WEIGHT, price_of, weight_of
from ...geometry.trees import typical_spacing
from ...matern import Covariance
from ...monitor import Monitor
from ...runtime.blas import product
from ..stationary.estimate import StationaryFit
from .regions import Regions

#: The sds with which the regions' sills and their kernels are blended, in typical distances between neighbours: at a
#: border that is gradual or uncertain, and at one where the data change abruptly.
_GRADUAL, _ABRUPT = (3.0, 1.5), (0.25, 0.25)
#: Fewer sites place a border too loosely to call it abrupt, and an abrupt one in the wrong place shows as a seam.
_LEAST_FOR_ABRUPT = 500
#: Regions whose log parameters differ by less than this in all have no border to speak of.
_ALIKE = 0.2
#: A border with less evidence than this for each site is blended no more widely.
_LEAST_GAIN = 0.02
#: The least blend, in cells of the lattice.
_LEAST_BLUR = 0.2
#: Dropping shares below this keeps their matrix sparse where there are many regions.
_FAINTEST_SHARE = 1e-4


def _spacing(stationary: StationaryFit) -> float:
    """The typical distance between neighbours, or between the lines that they lie on."""
    return max(typical_spacing(stationary.sites.points), stationary.sample.spacing.typical_gap / 2)


def _border_uncertainty(stationary: StationaryFit, regions: Regions) -> float:
    """How far a found border may lie from where it was drawn, as an sd in the frame. A given border has none.

    Each site gives the log-likelihood g = gain / n for its own side. A stretch of border is placed to within the square
    whose sites give one unit together, which has 1/g of them. Evenly spread over it, the sd is about
    0.6·d / √g, for the typical distance d between neighbours. All the borders are blended alike, as widely as the least
    certain one needs, since a seam in the wrong place misleads more than a soft edge.
    """
    accepted = [test for test in regions.evidence if test.accepted]
    if not regions.found or not accepted:
        return 0.0
    sites = len(stationary.sample.spacing.weighed)
    gain = min(test.gain / min(test.points, sites) for test in accepted)
    if stationary.sites.layers is not None:
        gain *= stationary.sites.layers.max() + 1
    return 0.6 * _spacing(stationary) / math.sqrt(max(gain, _LEAST_GAIN))


def _faint_dropped(blend: FloatArray) -> FloatArray:
    blend = np.maximum(blend - _FAINTEST_SHARE, 0)
    return blend / blend.sum(axis=1, keepdims=True)


def blended_on_network(
    network: Network, stationary: StationaryFit, regions: Regions, fits: RegionalFits, warps: Warps
) -> tuple[FloatArray, FloatArray]:
    """At each node: the stretch of its links, and each group's share (nodes, groups) in the sill."""
    spacing = _spacing(stationary)
    uncertainty = _border_uncertainty(stationary, regions)
    shares = np.eye(len(warps))[fits.groups[regions.partition.locate(network.field.nodes)]]
    in_sill, in_stretch = (network.blurred(shares, math.hypot(width * spacing, uncertainty)) for width in _GRADUAL)
    return np.exp(in_stretch @ np.log(warps.ratios)), _faint_dropped(in_sill)


@dataclass(frozen=True)
class Blend:
    """The regions blended on the lattice: their ``kernels``, and each group's share (cells, groups) in the sill."""

    kernels: FloatArray
    blend: FloatArray
    #: With its sites in the deformed space.
    sample: Sample
    offsets: Offsets


def joint_fit(
    deformation: Deformation,
    stationary: StationaryFit,
    sample: Sample,
    regions: Regions,
    fits: RegionalFits,
    warps: Warps,
    start: Covariance,
    monitor: Monitor,
) -> tuple[Blend, Estimate]:
    """The deformation's strength, the covariance, and the regions' sills and nuggets, estimated together."""
    lattice = cast(Lattice, deformation.lattice)
    points = stationary.sites.points
    spacing = _spacing(stationary)
    uncertainty = _border_uncertainty(stationary, regions)
    shares = lattice.shares(lambda places: fits.groups[regions.partition.locate(places)], len(warps))
    monitor.check()
    coordinates = deformation(points)[0]
    monitor.check()
    basis = lattice.basis(points)

    def blended(widths: Sequence[float] | FloatArray, offsets: FloatArray) -> Blend:
        blend = _faint_dropped(lattice.blurred(shares, math.hypot(widths[0] * spacing, uncertainty), _LEAST_BLUR))
        logs = product(shares, np.column_stack([-np.log(warps.ratios), fits.stretches]))
        kernels = lattice.blurred(logs, math.hypot(widths[1] * spacing, uncertainty), _LEAST_BLUR)
        monitor.check()
        own = sample.deformed(coordinates, basis @ kernels)
        return Blend(kernels, blend, own, Offsets(basis @ sparse.csr_matrix(blend), offsets, fits.spreads))

    gradual = blended(_GRADUAL, fits.offsets)
    estimator = stationary.estimator.of(SpatialField(has_kernels=True))
    estimate = estimator.fit(gradual.sample.sites, sample.neighbourhoods, monitor, start, gradual.offsets)
    if (
        len(points) < _LEAST_FOR_ABRUPT
        or np.ptp(np.log(warps.ratios)) + np.ptp(estimate.offsets[0]) + np.ptp(fits.stretches) < _ALIKE
    ):
        return gradual, estimate
    abrupt = blended(_ABRUPT, estimate.offsets)
    estimator = estimator.of(estimate.model.field)
    sharper = estimator.fit(abrupt.sample.sites, sample.neighbourhoods, monitor, estimate.covariance, abrupt.offsets)
    weight = weight_of(sharper.log_posterior - estimate.log_posterior, price_of(1, 0))
    if weight < LEAST_WEIGHT:
        return gradual, estimate
    if weight > 1 - LEAST_WEIGHT:
        return abrupt, sharper
    between = blended(np.power(_GRADUAL, 1 - weight) * np.power(_ABRUPT, weight), sharper.offsets)
    return between, estimator.fit(
        between.sample.sites, sample.neighbourhoods, monitor, sharper.covariance, between.offsets
    )

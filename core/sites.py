"""The data as every step of the method takes them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .arrays import BoolArray, FloatArray, IntArray, Points
from .covariance.locations import Locations, axes_of, have_areas, on_top_of


@dataclass(frozen=True)
class Sites:
    """Distinct places with the mean of the measurements at each, in an order that has no spatial pattern.

    ``scatter`` is the sum of squares of a site's ``counts`` replicates about their mean, and ``design`` is the
    (n, p) matrix of the trend. A site's ``extra`` variance is on top of the nugget. Where ``sides`` is -1 or 1, the
    truth is only known to lie below or above the site's limit, and the value and its extra variance stand for that.
    They are stand-ins too where a site has one of the ``errors``. Its entry in ``limits`` is then what was recorded.
    """

    points: Points
    values: FloatArray
    design: FloatArray
    counts: FloatArray
    scatter: FloatArray
    extra: FloatArray
    sides: IntArray
    limits: FloatArray
    #: In the units of the data, the stated errors that the transform bends, if there are any. Other sites have zero.
    errors: FloatArray | None = None
    #: If any site is the mean over a polygon: each one's nodes (n, k, 2). A point's are all that point.
    nodes: FloatArray | None = None
    #: By how much a finished model has lowered each value, so that the map keeps its polygon's mean.
    shifts: FloatArray | None = None
    #: Where two surveys are fitted together: −½ for a site of the earlier, and ½ for one of the later.
    surveys: FloatArray | None = None
    #: Where the points lie in the space in which distance is measured, if that is not the frame. It is not stored.
    elsewhere: Points | None = None
    #: Where the sites are those of several independent fields, the field of each. It is not stored.
    layers: IntArray | None = None
    #: The number of each site's batch, while the offsets are still in the values. It is not stored.
    batches: IntArray | None = None
    #: What the design was made from, (n, covariates). It is not stored.
    covariates: FloatArray | None = None
    #: The prior precision (p,) of each coefficient, with zero for a free one, if any is shrunk. The trend stores it.
    precisions: FloatArray | None = None
    #: The site of each row of the observations. It is not stored.
    of_rows: IntArray | None = None
    #: Each site's time or depth, if there is a third axis. One step on it is about as long as one between stations.
    along: FloatArray | None = None
    #: What each feature of the map gives at the sites, by its kind. It is not stored.
    features: dict[str, FloatArray] = field(default_factory=dict)
    #: The sites in a deformed space, with their local kernels, while a fit is made there. They are not stored.
    deformed: Points | None = None
    kernels: FloatArray | None = None
    #: In a channel, its deformed space: along and shortened, across, and more. It is not stored.
    in_channel: Points | None = None
    #: The logarithms of known factors on each site's variance and nugget. They are not stored.
    log_sill: FloatArray | None = None
    log_nugget: FloatArray | None = None

    @classmethod
    def plain(cls, points: Points, values: FloatArray, design: FloatArray) -> Sites:
        """One exact measurement at each place."""
        ones = np.ones(len(values))
        zeros = np.zeros(len(values))
        return cls(points, values, design, ones, zeros, zeros, zeros.astype(np.int64), zeros)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def places(self) -> Points:
        """The coordinates between which distance is measured."""
        return self.points if self.elsewhere is None else self.elsewhere

    @property
    def locations(self) -> Locations:
        """The sites as the terms of the covariance take them."""
        deformed = next(each for each in (self.in_channel, self.deformed, self.places) if each is not None)
        at = Locations(self.points, self.places, deformed, self.kernels, self.along, self.batches, self.features)
        return replace(at, log_sill=self.log_sill, log_nugget=self.log_nugget, axes=self.axes, surveys=self.surveys)

    @property
    def are_polygons(self) -> BoolArray:
        """Whether each site has an area."""
        return np.zeros(len(self), dtype=bool) if self.nodes is None else have_areas(self.nodes)

    @property
    def axes(self) -> FloatArray | None:
        """The :attr:`Locations.axes` of the nodes, if there are any."""
        return None if self.nodes is None else axes_of(self.nodes)

    def in_deformed_space(self, coordinates: Points, kernels: FloatArray | None = None) -> Sites:
        """The same sites under a deformation, on top of any local directions that they have."""
        coordinates, kernels = on_top_of((self.deformed, self.kernels), (coordinates, kernels), self.points)
        return replace(self, deformed=coordinates, kernels=kernels)

    @property
    def nearness(self) -> Points:
        """The same as :attr:`apart`, but in any channel."""
        return self.apart if self.in_channel is None else replace(self, elsewhere=self.in_channel).apart

    @property
    def apart(self) -> Points:
        """The places, with any third axis, or with the layers further from each other than any two sites of one."""
        if self.along is not None:
            return np.column_stack([self.places, self.along])
        if self.layers is None:
            return self.places
        return np.column_stack([self.places, self.layers * 2 * np.ptp(self.places, axis=0).sum()])

    @property
    def recorded(self) -> FloatArray:
        """What was written down at each site: its value, or its limit."""
        return np.where(self.are_imputed, self.limits, self.unshifted.values)

    @property
    def unshifted(self) -> Sites:
        """The sites with the values that the covariance was fitted to."""
        return self if self.shifts is None else replace(self, values=self.values + self.shifts, shifts=None)

    @property
    def bent_errors(self) -> FloatArray:
        """The ``errors``, or zeros."""
        return np.zeros(len(self)) if self.errors is None else self.errors

    @property
    def are_imputed(self) -> BoolArray:
        """Whether each value and its extra variance only stand in for a limit, or for a value with an error."""
        return (self.sides != 0) | (self.bent_errors > 0)

    def take(self, rows: IntArray | slice) -> Sites:
        """The sites in these rows."""
        by_site = {**vars(self), "precisions": None, "of_rows": None, "features": None}
        taken = {name: column[rows] for name, column in by_site.items() if column is not None}
        return replace(self, **taken, of_rows=None, features={kind: own[rows] for kind, own in self.features.items()})

    def joined(self, others: Sites) -> Sites:
        """These sites and then the others, with what both have."""
        columns = {
            name: np.concatenate([own, other])
            for name, own in vars(self).items()
            if isinstance(own, np.ndarray) and (other := getattr(others, name)) is not None
        }
        return Sites(**columns)

    @property
    def free_coefficients(self) -> int:
        """How many of the trend's coefficients have no prior. They come first."""
        if self.precisions is None:
            return int(self.design.shape[1])
        return int((self.precisions == 0).sum())


def shuffled(count: int) -> IntArray:
    """A fixed permutation. The legacy generator is the one whose stream numpy promises never to change."""
    return np.random.RandomState(1).permutation(count)

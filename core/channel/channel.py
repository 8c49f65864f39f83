"""The deformation that gives each place of the plane a distance along a channel, and a position across it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..covariance import Feature, Term
from ..covariance.terms.channel import ACROSS, ALONG, CHANNEL, PLAN, SD, BesideChannel
from ..geometry.trees import build_tree
from .lines import as_complex, unit
from .network import numbered, places_along, smoothed

#: A place takes its coordinates from so many nodes. The furthest has no weight, so they change continuously.
_NODES = 7
#: Surveyors count a step along a river as a tenth of one across it.
_STRETCH = 10.0


def _no_rows() -> FloatArray:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Channel(Feature):
    """``nodes`` lie evenly along the middle of each of the ``reaches``. Each has its half width, and its ``places``
    on the straightened plan and along the network. A position across is in half widths, and positive on the left."""

    source: str
    nodes: Points
    reaches: IntArray
    half_widths: FloatArray
    places: FloatArray
    #: The positions across, evenly spaced, at which the bed's sd and the sections are given.
    across: FloatArray = field(default_factory=lambda: np.array([-1.0, 1.0]))
    sds: FloatArray = field(default_factory=lambda: np.ones(2))
    #: Each section's node, its values (sections, across), and the shifts across that align them.
    section_nodes: IntArray = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    profiles: FloatArray = field(default_factory=_no_rows)
    shifts: FloatArray = field(default_factory=_no_rows)
    #: Whether the shifts are applied.
    is_aligned: bool = False
    #: A patch reaches this many times as far along the channel as across it.
    stretch: float = _STRETCH
    #: A channel of less than full weight leaves a field on the map: its variance and range, in the model's own units.
    rest: FloatArray = field(default_factory=lambda: np.empty(0))

    kind = CHANNEL

    @classmethod
    def along(cls, source: str, lines: Sequence[FloatArray], step: float) -> Channel:
        """From middle lines, as rows of x, y and the half width."""
        rows, reaches = numbered([smoothed(line, step) for line in lines])
        nodes = rows[:, :2].copy()
        half_widths = np.maximum(rows[:, 2], min(line[:, 2].min() for line in lines))
        places = places_along(nodes, reaches, float(np.median(half_widths)))
        return cls(source, nodes, reaches, half_widths, places)

    @cached_property
    def half_width(self) -> float:
        """The usual one. It is the unit of all the coordinates."""
        return float(np.median(self.half_widths))

    @cached_property
    def tree(self) -> cKDTree:
        """Of the nodes."""
        return build_tree(self.nodes)

    @property
    def lines(self) -> list[Points]:
        """The middle line of each reach."""
        return np.split(self.nodes, np.flatnonzero(np.diff(self.reaches)) + 1)

    def _differences(self, values: FloatArray) -> FloatArray:
        """The change from one node to the next, within each reach."""
        starts = np.flatnonzero(np.diff(self.reaches)) + 1
        return np.concatenate([np.gradient(own, axis=0) for own in np.split(values, starts)])

    @cached_property
    def _course(self) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """At each node: a step's length, the heading as a complex number, the curvature, and the places' slopes."""
        steps = self._differences(as_complex(self.nodes))
        lengths = np.maximum(np.abs(steps), 1e-9 * self.half_width)
        curvatures = (self._differences(unit(steps)) / unit(steps)).imag / lengths
        return lengths, unit(steps), curvatures, self._differences(self.places) / lengths[:, None]

    @cached_property
    def _shifts_at_nodes(self) -> FloatArray:
        """(nodes, across). They go in a straight line from each section to the next."""
        found = np.zeros((len(self.nodes), len(self.across)))
        for reach in np.unique(self.reaches[self.section_nodes]):
            own = self.reaches[self.section_nodes] == reach
            nodes = np.flatnonzero(self.reaches == reach)
            found[nodes] = np.transpose(
                [np.interp(nodes, self.section_nodes[own], each) for each in self.shifts[own].T]
            )
        return found

    def _shifted(self, near: IntArray, across: FloatArray) -> FloatArray:
        steps = np.interp(across, self.across, np.arange(len(self.across)))
        lower = np.minimum(steps.astype(np.int64), len(self.across) - 2)
        shifts = self._shifts_at_nodes
        return across + (lower + 1 - steps) * shifts[near, lower] + (steps - lower) * shifts[near, lower + 1]

    def _near(self, plane: Points) -> tuple[IntArray, FloatArray]:
        """Each place's nodes (m, k), and their weights (Franke and Nielson, 1980)."""
        distances, near = self.tree.query(plane, min(_NODES, len(self.nodes)))
        weights = ((distances[:, -1:] ** 2 - distances[:, :-1] ** 2) / self.half_width**2) ** 2 + 1e-30
        return near[:, :-1], weights / weights.sum(axis=1, keepdims=True)

    def __call__(self, plane: Points) -> FloatArray:
        """The columns that the terms take.

        Between two reaches the left bank of one can meet the right bank of the other. The mean position across would
        pass through zero there, as if a channel did. So its sd is a second coordinate, which keeps it off the middle.
        """
        near, weights = self._near(plane)
        lengths, headings, curvatures, slopes = self._course
        steps = as_complex(plane[:, None] - self.nodes[near]) / headings[near]
        within = steps.real.clip(-_NODES / 2 * lengths[near], _NODES / 2 * lengths[near])
        across = (steps.imag - curvatures[near] * within**2 / 2) / self.half_widths[near]
        if self.is_aligned and len(self.section_nodes):
            across = self._shifted(near, across)
        mean = (weights * across).sum(axis=1)
        spread = np.sqrt((weights * (across - mean[:, None]) ** 2).sum(axis=1))
        places = np.einsum("mk,mkd->md", weights, self.places[near] + steps.real[..., None] * slopes[near])
        places /= self.half_width
        return self.with_own_sds(np.column_stack([places[:, PLAN], mean, spread, mean, places[:, PLAN.stop :]]))

    def with_own_sds(self, columns: FloatArray) -> FloatArray:
        """The columns of any channel of the same course, with the sds of this one."""
        sds = np.interp(columns[:, ACROSS][:, :1], self.across, self.sds)
        return np.hstack([columns[:, : SD.start], sds, columns[:, SD.stop :]])

    def holds(self, plane: Points) -> BoolArray:
        """Whether each place lies within the survey's width, and not beyond an end of the lines."""
        distances, near = self.tree.query(plane)
        reaches = np.pad(self.reaches, 1, constant_values=-1)
        return (distances < self.across[-1] * self.half_widths[near]) & (reaches[near] == reaches[near + 2])

    def share_between_reaches(self, plane: Points) -> float:
        """The share of these places that have a second reach less than twice as far off as their own."""
        distances, own = self.tree.query(plane)
        around = self.tree.query_ball_point(plane, 2 * distances)
        return float(np.mean([(self.reaches[near] != self.reaches[node]).any() for node, near in zip(own, around)]))

    def headings(self, plane: Points) -> FloatArray:
        """The angle of the channel's axis at each place, anticlockwise from x."""
        near, weights = self._near(plane)
        return np.angle((weights * self._course[1][near] ** 2).sum(axis=1)) / 2

    def straightened(self, columns: FloatArray, stretch: float = 1.0) -> Points:
        """From its own ``columns`` to a plane on which the longest reach runs along x, shortened so many times."""
        x, y = columns[:, PLAN].T / stretch
        return np.column_stack([x, y + columns[:, ACROSS][:, 0]]) * self.half_width

    def shortened(self, columns: FloatArray) -> Points:
        """From its own ``columns`` to the distance along, that across, and more that keep the reaches apart."""
        along = np.hstack([columns[:, PLAN][:, :1], columns[:, ALONG]]) / (_STRETCH * 2**0.5)
        return np.insert(along, 1, columns[:, ACROSS][:, 0], axis=1) * self.half_width

    @property
    def terms(self) -> tuple[Term, ...]:
        return (BesideChannel({}, *self.rest.tolist()),) if self.rest.size else ()

    @property
    def sentence(self) -> str:
        aligned = f" Its {len(self.section_nodes):,} sections are aligned." if self.shifts.any() else ""
        return f"The channel follows {self.source}.{aligned}"

    def is_consistent(self) -> bool:
        count = len(self.reaches)
        return bool(
            self.reaches.shape == self.half_widths.shape == (count,)
            and self.nodes.shape == (count, 2)
            and self.places.ndim == 2
            and self.places.shape[0] == count
            and self.places.shape[1] > 2
            and count
            and self.reaches[0] == 0
            and np.isin(np.diff(self.reaches), (0, 1)).all()
            and np.bincount(self.reaches).min() > 2
            and self.half_widths.min() > 0
            and self.across.shape == self.sds.shape == (max(self.across.size, 2),)
            and self.profiles.shape == self.shifts.shape == (self.section_nodes.size, self.across.size)
            and ((self.section_nodes >= 0) & (self.section_nodes < count)).all()
            and self.section_nodes.ndim == 1
            and self.stretch >= 1
            and self.rest.shape in ((0,), (2,))
            and (self.rest > 0).all()
        )

"""From warps to a deformation that is a function of location."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..geometry.trees import typical_spacing, untied
from ..monitor import Monitor
from ..partition import Partition
from .distance import GlobalDistance
from .embedding import classical_scaling, map_alignment, refine_locally
from .lattice import Lattice
from .mesh import data_landmarks, interpolate_smoothly, mesh_nodes
from .node_field import NodeField
from .registration import Warps

REFINED_DIMENSION = 10
_MOST_VERTICES = 4000
#: The refined deformation is blurred over this many typical distances between points, to leave no ridge at a border.
_SOFTEN = 1.5


@dataclass(frozen=True, eq=False)
class Deformation:
    """Splines on a lattice: the ``shift`` (cells, d) from the map to the deformed space, and ``offsets`` (cells, 2)
    to the log variance and log nugget.

    With ``kernels`` (cells, 3), as ``kernel_matrices`` takes them, the deformed space gives only a share
    of a squared distance, and they the rest. A field of nodes may stand in for the lattice. Its last axis
    only sets apart what barriers cut off, and on the globe it holds whole coordinates, not a shift.
    """

    lattice: Lattice | NodeField
    shift: FloatArray
    offsets: FloatArray
    kernels: FloatArray | None = None

    @classmethod
    def at_nodes(cls, field: NodeField, coordinates: Points) -> Deformation:
        """From the deformed coordinates of a field's nodes."""
        shift = coordinates.copy()
        if not cls._is_on_globe(field):
            shift[:, :2] -= field.nodes
        return cls(field, field.interpolating(shift), np.zeros((field.size, 2)))

    @staticmethod
    def _is_on_globe(lattice: Lattice | NodeField) -> bool:
        return isinstance(lattice, NodeField) and lattice.walls is None

    @property
    def dimension(self) -> int:
        """The dimension of the deformed space."""
        if isinstance(self.lattice, NodeField):
            return self.shift.shape[1] - 1
        return self.shift.shape[1]

    def __call__(self, points: Points) -> tuple[Points, FloatArray, FloatArray | None]:
        """Deformed coordinates (m, d), offsets (m, 2) and the logarithms of the kernels (m, 3)."""
        basis = self.lattice.basis(points)
        coordinates = basis @ self.shift
        if not self._is_on_globe(self.lattice):
            coordinates[:, :2] += points
        return (
            coordinates,
            basis @ self.offsets,
            None if self.kernels is None else basis @ self.kernels,
        )


def _simplified(partition: Partition, monitor: Monitor) -> Partition:
    """The partition with few enough vertices for the distances. The mesh cannot see finer detail."""
    simplified = partition
    tolerance = 5e-4
    while len(simplified.vertices) > _MOST_VERTICES and tolerance < 0.01:
        simplified = simplified.simplified(tolerance)
        tolerance = 2 * tolerance
    if simplified is not partition:
        monitor.info(
            f"Borders are simplified from {len(partition.vertices):,} to "
            f"{len(simplified.vertices):,} vertices for measuring "
            "distances; points are assigned to regions by the full borders."
        )
    return simplified if len(simplified.edges.owners) else partition


def estimate_deformation(
    points: Points,
    labels: IntArray,
    partition: Partition,
    groups: IntArray,
    warps: Warps,
    refined: bool,
    dimension: int | None,
    monitor: Monitor,
) -> tuple[Deformation, FloatArray]:
    """Embed the global distance among landmarks and extend it to every location.

    ``labels`` holds each point's region and ``groups`` each region's warp. Also returns the NMSE by dimension.
    """
    apart = untied(points)
    # How regions go on beyond the data must not move the refined method's mesh, on which its borders are resolved.
    reach = (points.min(axis=0), points.max(axis=0)) if refined else (-np.inf, np.inf)
    nodes = mesh_nodes(apart, groups[labels], lambda places: groups[partition.locate(places.clip(*reach))])
    distance = GlobalDistance(_simplified(partition, monitor), warps, groups)
    # CMDS is a compromise between its landmarks, so the paper's result needs the paper's: the data.
    landmarks, others = (nodes, nodes[:0]) if refined else data_landmarks(apart, nodes)
    distances = distance.among(landmarks, monitor)
    embedding = classical_scaling(distances, dimension or (REFINED_DIMENSION if refined else None))
    if dimension and embedding.coordinates.shape[1] > dimension:
        monitor.warn(
            f"Distinct places collapse onto one in {dimension} dimensions, so "
            f"{embedding.coordinates.shape[1]} are used."
        )
    placed = embedding.coordinates
    if refined:
        placed = refine_locally(placed, distances, monitor)
    elif len(others):
        placed = np.vstack([placed, embedding.place(distance.between(others, landmarks, monitor))])
    nodes = np.vstack([landmarks, others])
    lattice = Lattice.around(nodes)
    centres = lattice.centres
    # Gower's formula would also place the centres, but it leaves a bump at each node where a warp is steep at zero.
    coordinates = interpolate_smoothly(nodes, placed, centres, monitor)
    alignment = map_alignment(placed, nodes)
    shift = coordinates @ alignment[:-1] + alignment[-1]
    shift[:, :2] -= centres
    if refined:
        shift = lattice.blurred(shift, _SOFTEN * typical_spacing(points), 0.01)
    return Deformation(lattice, lattice.interpolating(shift), np.zeros((lattice.size, 2))), embedding.nmse

"""From warps to a deformation that is a function of location."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import FloatArray, IntArray, Points
from .distance import GlobalDistance
from .embedding import classical_scaling, map_alignment, refine_locally
from .lattice import Lattice
from .mesh import interpolate_smoothly, mesh_nodes
from .monitor import Monitor
from .partition import Partition
from .registration import Warps
from .threads import slices

REFINED_DIMENSION = 10
_MOST_VERTICES = 4000


@dataclass(frozen=True, eq=False)
class Deformation:
    """Splines on a lattice: the ``shift`` (cells, d) from the map to the deformed space, and ``offsets`` (cells, 2)
    to the log variance and log nugget."""

    lattice: Lattice
    shift: FloatArray
    offsets: FloatArray

    def __call__(self, points: Points) -> tuple[Points, FloatArray]:
        """Deformed coordinates (m, d) and offsets (m, 2)."""
        basis = self.lattice.basis(points)
        coordinates = basis @ self.shift
        coordinates[:, :2] += points
        return coordinates, basis @ self.offsets


def _light(partition: Partition, monitor: Monitor) -> Partition:
    """The partition with few enough vertices for the distances. The mesh cannot see finer detail."""
    light, tolerance = partition, 5e-4
    while len(light.vertices) > _MOST_VERTICES and tolerance < 0.01:
        light, tolerance = light.simplified(tolerance), 2 * tolerance
    if light is not partition:
        monitor.info(
            f"Borders are simplified from {len(partition.vertices):,} to {len(light.vertices):,} vertices for measuring "
            "distances; points are assigned to regions by the full borders."
        )
    return light if len(light.edges.owners) else partition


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
    """Embed the global distance among mesh nodes and extend it to every location.

    ``labels`` holds each point's region and ``groups`` each region's warp. Also returns the NMSE by dimension.
    """
    nodes = mesh_nodes(points, groups[labels], lambda places: groups[partition.locate(places)])
    distance = GlobalDistance(_light(partition, monitor), warps, groups)
    distances = distance.among(nodes, monitor.part(0.1, 0.3))
    embedding = classical_scaling(distances, dimension or (REFINED_DIMENSION if refined else None))
    if dimension and embedding.coordinates.shape[1] > dimension:
        monitor.warn(
            f"Distinct places collapse onto one in {dimension} dimensions, so {embedding.coordinates.shape[1]} are used."
        )
    lattice = Lattice.around(nodes)
    centres = lattice.centres
    if refined:
        placed = refine_locally(embedding.coordinates, distances, monitor.part(0.4, 0.8))
        coordinates = interpolate_smoothly(nodes, placed, centres, monitor.part(0.8, 1))
    else:
        placed = embedding.coordinates
        coordinates = np.vstack(
            [
                embedding.place(distance.between(nodes, centres[part], step).T)
                for part, step in monitor.part(0.4, 1).each(slices(len(centres), 4000))
            ]
        )
    alignment = map_alignment(placed, nodes)
    shift = coordinates @ alignment[:-1] + alignment[-1]
    shift[:, :2] -= centres
    return Deformation(lattice, lattice.interpolating(shift), np.zeros((lattice.size, 2))), embedding.nmse

"""The cells to compute, from the extent and the cell size, or from a template."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...core import Grid, InputError
from ...core.host import (
    FloatArray,
    Geometry,
    Ground,
    Mask,
    Points,
    Projection,
    check_distance,
    extent_of_polygons,
    limits,
    refuse_if_far,
    warn_of_strays,
)
from ..snapshot import RasterSnapshot
from .cells import Cells
from .measurements import Measurements
from .parameter_values import ParameterValues
from .whole_raster import WholeRaster

#: A share of the mask below this is not worth a warning.
_SLIVER = 0.005


class GridInputs(ParameterValues):
    """Reads the parameters of a raster output."""

    @cached_property
    def mask(self) -> Mask | None:
        """The area to cut results to."""
        return Mask(self.layer("MASK").polygons(self._monitor)[0], self.system) if self.given("MASK") else None

    @cached_property
    def boundary(self) -> list[Geometry | None] | None:
        """The polygons within which the field lies."""
        return self.layer("BOUNDARY").polygons(self._monitor)[0] if self.given("BOUNDARY") else None

    @cached_property
    def max_distance(self) -> float | None:
        """How far from the nearest point a cell may lie."""
        distance = self.number("MAX_DISTANCE")
        if distance is not None:
            check_distance(distance)
        return distance

    def cells(self, data_extent: FloatArray, limit: limits.Limit = limits.CELLS) -> Cells:
        """The cells to compute. By default they cover the mask, or else the ``data_extent``."""
        if self.max_distance is not None:
            unit = "" if self.system.kind == "planar" else " m"
            self._monitor.info(f"Cells further than {self.max_distance:g}{unit} from any point are left empty.")
        if self._rasters.get("TEMPLATE"):
            return self._template_cells(self._rasters["TEMPLATE"][0], data_extent, limit)
        return Cells.of(self.grid(data_extent, limit), self.system.wkt)

    def grid(self, data_extent: FloatArray, limit: limits.Limit = limits.CELLS) -> Grid:
        """Square cells, from the extent and the cell size."""
        extent = [*map(float, data_extent)]
        if self.given("EXTENT"):
            given = self._as("Extent", "EXTENT", self.crs)
            extent = [given.xMinimum(), given.yMinimum(), given.xMaximum(), given.yMaximum()]
            self.system.check(np.reshape(extent, (2, 2)))
            refuse_if_far("The extent", np.reshape(extent, (2, 2)), data_extent, self.system)
        elif self.mask:
            around = Projection.around(self.system, data_extent.reshape(2, 2), self._monitor.quiet())
            extent = np.asarray(extent_of_polygons([self.mask.geometry], around)).tolist()
            refuse_if_far("The mask", np.reshape(extent, (2, 2)), data_extent, self.system)
        grid = Grid.covering(extent, self.number("PIXEL_SIZE"), limit)
        self._monitor.info(f"The raster has {grid.columns:,} by {grid.rows:,} cells of size {grid.size:g}.")
        self._warn_if_mask_is_cut(Cells.of(grid, self.system.wkt), "clear the extent")
        return grid

    def adopt(self, ground: Ground) -> None:
        """Let the map with which a model was saved give the mask and the maximum distance, unless the user does."""
        if ground.outline is not None and not any(map(self.given, ("MASK", "EXTENT", "TEMPLATE"))):
            self.mask = Mask([ground.outline], self.system)
        self.max_distance = self.max_distance or ground.max_distance

    def ground_of(self, cells: Cells) -> Ground:
        """What a map on these cells covers."""
        return Ground.of_map(cells.outline(margin=0), self.mask, self.max_distance, self.system)

    def whole_raster(self) -> WholeRaster:
        """The input raster, whose CRS becomes that of the data."""
        if not self._rasters["INPUT"]:
            raise InputError("Choose the raster to fill.")
        source = self._rasters["INPUT"][0]
        self.crs = source.crs
        return WholeRaster.of(source, self.whole("BAND") or 1, self._context, self._monitor)

    def _warn_if_mask_is_cut(self, cells: Cells, advice: str) -> None:
        if self.mask is None:
            return
        outline = cells.outline(margin=0.5)
        if np.isfinite(outline).all() and (share := self.mask.share_beyond(outline)) > _SLIVER:
            self._monitor.warn(
                f"The mask reaches beyond the extent, by {share:.0%} of its area; to map it all, {advice}."
            )

    def _template_cells(self, template: RasterSnapshot, data_extent: FloatArray, limit: limits.Limit) -> Cells:
        if self.given("EXTENT") or self.given("PIXEL_SIZE"):
            raise InputError("A template sets the extent and the cell size; clear those two, or the template.")
        cells = Cells.like(template, self.crs, self._context, self._monitor)
        title = f"Template '{template.name}'"
        limit.check(cells.columns * cells.rows, title)
        across, down = np.mgrid[0:1:21j, 0:1:21j].reshape(2, -1)
        sample = cells.to_data(cells.place(across * cells.columns, down * cells.rows))
        sample = sample[np.isfinite(sample).all(axis=1) & self.system.holds(sample)]
        if not len(sample):
            raise InputError(f"{title} cannot be placed in the CRS of the data; check both CRSs.")
        refuse_if_far(title, sample, data_extent, self.system)
        self._monitor.info(f"The raster has the {cells.columns:,} by {cells.rows:,} cells of the template.")
        self._warn_if_mask_is_cut(cells, "choose a larger template")
        return cells

    def extent_of(self, data: Measurements) -> FloatArray:
        """The extent that the fitted model will map, so that a bad cell size is refused before the fit."""
        if data.table.polygons is not None:
            return self.extent_around(np.reshape([each.bounds for each in data.table.polygons if each], (-1, 2)))
        return self.extent_around(data.table.xy[np.isfinite(data.values)])

    def extent_around(self, xy: Points) -> FloatArray:
        """That of the boundary, or else of these points."""
        xy = xy[np.isfinite(xy).all(axis=1)]
        if not len(xy):
            return np.zeros(4)
        projection = Projection.around(self.system, xy, self._monitor.quiet())
        # A stray point is the likeliest cause of a refused grid, and then no fit would name it.
        warn_of_strays(xy, self.system, self._monitor)
        boundary_extent = extent_of_polygons(self.boundary or [], projection)
        return projection.extent(xy) if boundary_extent is None else boundary_extent

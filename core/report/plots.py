"""The pictures of the fit report."""

from __future__ import annotations

from functools import cached_property
from typing import Any, cast

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection
from scipy.special import ndtri

from ..arrays import FloatArray
from ..deformation.node_field import NodeField
from ..estimation.empirical import Lags, NearPairs, misfit
from ..fitted import Alignment, Fitted, Space
from ..prediction.ellipses import Ellipses, Surveyed
from ..runtime.versions import drop_layout
from .page import colour

_DRAWN_POINTS = 20_000
_DRAWN_REGIONS = 10
#: As a share of the extent. Few pairs lie further apart, and those tell little.
WIDEST_VARIOGRAM = 0.45
_FEW_CENSORED = 0.1
_CLASSES, _MOST_PAIRS = 12, 500_000
_GREY = "#999999"


def axes_of(figure: Figure, x: str, y: str) -> Any:
    """Labelled axes with few enough ticks for long numbers."""
    axes = figure.add_subplot()
    axes.set(xlabel=x, ylabel=y)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    return axes


def semivariance_of(space: Space) -> str:
    """The title of a variogram's upright axis."""
    formula = space.transform.formula
    return "Semivariance" if formula == "z" else f"Semivariance of {formula}"


def map_axes(figure: Figure, space: Space) -> Any:
    """Axes in the coordinates of the data, on which a circle on the ground looks round."""
    if space.projection.crs.kind == "geographic":
        axes = axes_of(figure, "Longitude", "Latitude")
        axes.set_aspect(min(1 / np.cos(np.radians(space.projection.latitude)), 5))
    else:
        axes = axes_of(figure, "x", "y")
        axes.set_aspect(1)
    axes.ticklabel_format(useOffset=False, scilimits=(-6, 9))
    return axes


def distance_of(space: Space) -> str:
    """The label of distances in the frame, which an anisotropy stretches across its direction."""
    unit = "map units" if space.projection.is_planar else "m"
    if space.anisotropy is None:
        return f"Distance ({unit})"
    return f"Distance as at {space.anisotropy.azimuth:.0f}° ({unit}); ×{space.anisotropy.ratio:.1f} across"


def calibration(figure: Figure, errors: dict[str, FloatArray]) -> None:
    """The share of values inside central intervals of each width, for standardised errors by colour."""
    axes = axes_of(figure, "Stated probability of the interval", "Share of values inside it")
    levels = np.linspace(0, 0.995, 100)
    axes.plot([0, 1], [0, 1], "--", color=_GREY)
    for tint, standardised in errors.items():
        axes.plot(
            levels,
            np.searchsorted(np.sort(np.abs(standardised)), ndtri(0.5 + levels / 2)) / len(standardised),
            color=tint,
        )


def is_best_dimension(dimension: int, alignment: Alignment) -> bool:
    """Whether classical scaling keeps the warped distances best in this dimension."""
    return bool(alignment.nmse[dimension - 2] >= alignment.nmse.max())


class FitPlots:
    """Each method draws one picture of a fitted model. The ten regions with most points get colours and curves."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        self._space = fitted.space
        self._regions = fitted.regions
        filled = [index for index, region in enumerate(self._regions) if region.points]
        self._shown = sorted(sorted(filled, key=lambda index: -self._regions[index].points)[:_DRAWN_REGIONS])
        self._colours = np.full(len(self._regions), _GREY)
        self._colours[self._shown] = [colour(rank) for rank in range(len(self._shown))]
        self._points = self._fitted.sites.points[:_DRAWN_POINTS]
        self._labels = self._fitted.partition.locate(self._points)
        planar = self._space.projection.is_planar
        self._per_unit, self._unit = (1.0, "map units") if planar else (1e-3, "km")
        self._per_frame = self._per_unit * self._space.frame.unit

    @property
    def key(self) -> list[tuple[str, str]]:
        """Colours and names of the regions."""
        rest = [(_GREY, "other regions")] if len(self._shown) < len(self._regions) else []
        return [(str(self._colours[index]), self._regions[index].name) for index in self._shown] + rest

    @property
    def colours(self) -> dict[int, str]:
        """By the numbers of the regions that are shown."""
        return {index: str(self._colours[index]) for index in self._shown}

    def data(self, figure: Figure) -> None:
        """The measurements and the borders."""
        axes = map_axes(figure, self._space)
        xy = self._space.outward(self._points)
        values = self._space.recorded(self._fitted.sites)[: len(xy)]
        partition = self._fitted.partition.mapped(self._space.outward)
        for ring, region in zip(partition.rings, partition.ring_table[:, 1]):
            axes.fill(*ring.T, facecolor="none", edgecolor=self._colours[region], linewidth=1.2, alpha=0.8)
        if domain := self._space.domain:
            walls = cast(NodeField, domain.embedding.lattice).walls
            pieces = (
                np.stack([self._space.outward(ends) for ends in (walls.tails, walls.heads)], axis=1) if walls else []
            )
            axes.add_collection(LineCollection(list(pieces), colors="black", linewidths=1.2, zorder=2))
        for feature in self._space.features:
            ends = self._space.projection.inverse(feature.segments[:_DRAWN_POINTS].reshape(-1, 2))
            axes.add_collection(LineCollection(list(ends.reshape(-1, 2, 2)), colors=_GREY, linewidths=1, zorder=2))
        for line in self._space.channel.lines if self._space.channel else ():
            axes.plot(*self._space.projection.inverse(line).T, "--", color=_GREY, linewidth=1, zorder=2)
        dots = axes.scatter(
            *xy.T,
            c=values,
            s=float(np.clip(6000 / min(len(xy), len(self._fitted.stations)), 1, 24)),
            linewidths=0,
            zorder=3,
        )
        if len(self._fitted.outliers.points):
            axes.scatter(*self._space.outward(self._fitted.outliers.points).T, marker="x", color="red", zorder=4)
        figure.colorbar(dots, ax=axes, label="Value", shrink=0.8)
        margin = 0.07 * np.ptp(xy, axis=0).max()
        west, south = xy.min(axis=0) - margin
        east, north = xy.max(axis=0) + margin
        axes.set(xlim=(west, east), ylim=(south, north))

    def ellipses(self, figure: Figure) -> None:
        """The local anisotropy."""
        axes = map_axes(figure, self._space)
        ellipses = Ellipses.of(self._fitted)
        shapes = PolyCollection(list(ellipses.rings), array=ellipses.ratios, cmap="viridis_r", edgecolors="face")
        shapes.set_linewidth(0.5)
        shapes.set_clim(1, None)
        axes.add_collection(shapes)
        axes.autoscale()
        figure.colorbar(shapes, ax=axes, label="Longest range over shortest", shrink=0.8)

    def transform(self, figure: Figure) -> None:
        """The curve over the values' histogram."""
        axes = axes_of(figure, "Value", "Count")
        values = self._space.recorded(self._fitted.sites)
        axes.hist(values, bins=30, color="#cccccc")
        along = np.linspace(values.min(), values.max(), 400)
        curve = axes.twinx()
        curve.plot(along, self._space.transform.by_formula(along), color=colour(0))
        curve.set_ylabel(self._space.transform.formula, color=colour(0))
        curve.spines["top"].set_visible(False)

    @cached_property
    def _widest(self) -> float:
        longest = max(self._regions[index].covariance.practical_range for index in self._shown)
        return WIDEST_VARIOGRAM if len(self._fitted.model.fields) > 1 else min(WIDEST_VARIOGRAM, 1.5 * longest)

    @cached_property
    def _lags(self) -> dict[int, Lags]:
        """Each shown region's, of what the trend leaves."""
        sites = self._fitted.sites.take(slice(len(self._points)))
        residuals = (sites.values - sites.design @ self._fitted.coefficients) * self._space.named_scale
        places = self._space.places(self._points)
        found = {}
        for index in self._shown:
            own = self._labels == index
            # What stands for a censored value is no measurement, and the others alone are a biased sample.
            if own.sum() > 2 and np.mean(sites.sides[own] != 0) < _FEW_CENSORED:
                pairs = NearPairs(places[own], residuals[own], self._widest, _MOST_PAIRS)
                found[index] = pairs.lags(self._widest / _CLASSES)
        return found

    def _expected(self, region: int, distances: FloatArray) -> FloatArray:
        return self._fitted.variogram(region, distances) * self._space.named_scale**2

    def misfits(self) -> dict[int, float]:
        """For each region that has dots, the factor by which its curve is above them."""
        return {
            index: misfit(lags.semivariance, self._expected(index, lags.distance), lags.pairs)
            for index, lags in self._lags.items()
        }

    def variograms(self, figure: Figure) -> None:
        """Fitted curves over the empirical variograms of what the trend leaves."""
        axes = axes_of(figure, distance_of(self._space), semivariance_of(self._space))
        h = np.linspace(0, self._widest, 200)
        for index in self._shown:
            axes.plot(h * self._per_frame, self._expected(index, h), color=self._colours[index])
        for index, lags in self._lags.items():
            sizes = 6 + 30 * lags.pairs / lags.pairs.max(initial=1)
            axes.scatter(lags.distance * self._per_frame, lags.semivariance, sizes, self._colours[index], linewidths=0)
        axes.set(xlim=(0, None), ylim=(0, None))

    def _reach(self, alignment: Alignment) -> float:
        longest = max(self._fitted.regions[index].covariance.practical_range for index in self._shown)
        return 1.1 * alignment.warps.horizon if self._fitted.method == "paper" else min(1.2 * longest, 1.4)

    def registered(self, figure: Figure, alignment: Alignment) -> None:
        """The scaled variograms before and after their warps."""
        axes = axes_of(figure, f"Distance, or warped distance ({self._unit})", "Variogram, scaled from 0 to 1")
        h = np.linspace(0, 1, 300) ** 2 * alignment.warps.horizon
        for rank, index in enumerate(self._shown):
            group = alignment.groups[index]
            curve = 1 - alignment.covariances[group].correlation(h)
            tint = self._colours[index]
            axes.plot(h * self._per_frame, curve / curve[-1], ":", color=tint)
            width = 1 + 3 * (1 - rank / max(len(self._shown) - 1, 1))
            axes.plot(alignment.warps(group, h) * self._per_frame, curve / curve[-1], color=tint, linewidth=width)
        axes.set(xlim=(0, self._reach(alignment) * self._per_frame), ylim=(0, 1.03))

    def warps(self, figure: Figure, alignment: Alignment) -> None:
        """Each warp against the identity."""
        axes = axes_of(figure, f"Distance on the map ({self._unit})", f"Warped distance ({self._unit})")
        h = np.linspace(0, self._reach(alignment), 300)
        axes.plot(h * self._per_frame, h * self._per_frame, "--", color=_GREY)
        for index in self._shown:
            axes.plot(
                h * self._per_frame,
                alignment.warps(alignment.groups[index], h) * self._per_frame,
                color=self._colours[index],
            )
        axes.set(xlim=(0, None), ylim=(0, None))

    def nmse(self, figure: Figure, alignment: Alignment) -> None:
        """The fit of CMDS by dimension."""
        axes = axes_of(figure, "Dimension", "NMSE of classical scaling (1 is perfect)")
        axes.plot(2 + np.arange(len(alignment.nmse)), alignment.nmse, ".-", color="#444444")
        axes.plot(
            self._fitted.dimension,
            alignment.nmse[self._fitted.dimension - 2],
            "o",
            color="#444444",
            fillstyle="none",
            ms=13,
        )
        reason = "best match" if is_best_dimension(self._fitted.dimension, alignment) else "not chosen by this curve"
        axes.set_title(f"In use: {self._fitted.dimension} dimensions ({reason})", fontsize="medium")
        axes.ticklabel_format(useOffset=False)

    def _grid(self) -> tuple[FloatArray, FloatArray]:
        """Short pieces (n, 2, 3) of a deformed square grid over the data, and their colours."""
        plane = self._space.frame.inverse(self._points)
        step = np.ptp(plane, axis=0).max() / 24
        # Directions are known only among the data, which may be a narrow part of their box.
        surveyed = Surveyed(self._fitted) if self._space.bends else None
        if surveyed:
            step = min(step, float(np.sqrt(surveyed.area)) / 16)
        counts = np.ceil(np.ptp(plane, axis=0) / step - 1e-9).clip(1).astype(int) * 4 + 1
        xy = self._space.projection.inverse(plane.min(axis=0) + np.indices(counts).reshape(2, -1).T * step / 4)
        deformed = np.pad(self._fitted.user_deformed(xy), ((0, 0), (0, 1)))[:, :3] * self._per_unit
        index = np.arange(len(xy)).reshape(counts)
        ends = np.vstack(
            [np.column_stack([part[::4, :-1].ravel(), part[::4, 1:].ravel()]) for part in (index, index.T)]
        )
        if surveyed:
            ends = ends[surveyed.holds(self._space.projection.forward(xy))[ends].all(axis=1)]
        if domain := self._space.domain:
            walls = cast(NodeField, domain.embedding.lattice).walls
            first, second = self._space.inward(xy)[ends.T]
            cut = (
                walls.hide(first, second[:, None], float(np.hypot(*(first - second).T).max()))[:, 0] if walls else False
            )
            ends = ends[self._space.in_domain(xy)[ends].all(axis=1) & ~np.asarray(cut)]
        return deformed[ends], self._colours[self._fitted.partition.locate(self._space.inward(xy))[ends[:, 0]]]

    def grid_2d(self, figure: Figure) -> None:
        """The deformed grid in the first two coordinates."""
        axes = axes_of(figure, f"def_1 ({self._unit})", f"def_2 ({self._unit})")
        pieces, colours = self._grid()
        axes.add_collection(LineCollection(list(pieces[..., :2]), colors=list(colours), linewidths=0.7))
        axes.autoscale()
        axes.set_aspect("equal")

    def grid_3d(self, figure: Figure) -> None:
        """The deformed grid in the first three."""
        drop_layout(figure)
        axes: Any = figure.add_axes((0, 0.02, 1, 1), projection="3d")
        pieces, colours = self._grid()
        axes.add_collection3d(Line3DCollection(list(pieces), colors=list(colours), linewidths=0.6))
        low = pieces.min(axis=(0, 1))
        high = pieces.max(axis=(0, 1))
        half = np.maximum(high - low, 0.4 * (high - low).max()) / 2
        x, y, z = np.column_stack([(low + high) / 2 - half, (low + high) / 2 + half])
        axes.set(
            xlim=x,
            ylim=y,
            zlim=z,
            xlabel="def_1",
            ylabel="def_2",
            zlabel="def_3",
            xticklabels=[],
            yticklabels=[],
            zticklabels=[],
        )
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.labelpad = -10
        axes.set_box_aspect(half, zoom=1.05)

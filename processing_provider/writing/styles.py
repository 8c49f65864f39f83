"""The colours and legends of outputs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis import core
from qgis.PyQt.QtGui import QColor

from ...core.host import colour_stops
from .. import compat
from ..reading.rasters import read_band
from ..snapshot import RasterSnapshot
from .band_axis import BandAxis

# Viridis and magma are by Smith and van der Walt, and twilight by Bechtold.
# The others are Cynthia Brewer's ColorBrewer schemes.
_RAMPS = {
    "values": ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"),
    "uncertainty": ("#fcfdbf", "#fc8961", "#b73779", "#51127c", "#000004"),
    "probability": ("#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026"),
    "correlation": ("#f7fbff", "#c6dbef", "#6baed6", "#2171b5", "#08306b"),
    "directions": ("#e2d9e2", "#6276ba", "#2f1436", "#b25652", "#e2d9e2"),
    "change": ("#b2182b", "#f4a582", "#f7f7f7", "#92c5de", "#2166ac"),
    "residuals": ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b"),
}
_CATEGORIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#999933")
#: Cells along a side of the overview that sets the colours.
_OVERVIEW = 500
#: Dates or depths share the colours that about this many of them need.
_SHARING_BANDS = 12
#: Stops are even if no step is this many times another.
_EVEN = 3
_RESIDUAL_BREAKS = (-1e30, -2, -1, 1, 2, 1e30)
_RESIDUAL_LABELS = ("under −2 sd", "−2 to −1 sd", "within 1 sd", "1 to 2 sd", "over 2 sd")


@dataclass(frozen=True)
class Style:
    """A layer's title, its ramp (or "categories"), and for a vector layer the field to colour by."""

    title: str
    ramp: str
    field: str = ""
    bands: BandAxis | None = None
    #: For the ramp "classes", each code with its name. For "directions", the period.
    classes: tuple[tuple[int, str], ...] = ()
    period: float = 360.0
    #: The colours that the classes have already. One may be empty.
    colours: tuple[str, ...] = ()
    #: For the ramp "arrows": whether the directions are those from which something comes.
    is_origin: bool = False
    #: For the ramp "arrows": any field with the direction's sd in degrees, with which an arrow fades.
    doubt: str = ""
    #: The label of the features that have no value, if they are to be shown.
    blank: str = ""


def _ramp(name: str) -> Any:
    colours = [QColor(each) for each in _RAMPS[name]]
    stops = [core.QgsGradientStop(index / 4, colour) for index, colour in enumerate(colours)][1:-1]
    return core.QgsGradientColorRamp(colours[0], colours[-1], False, stops)


def _around_zero(values: Any, shares: tuple[float, ...], quantile: float = 0.99) -> list[float]:
    sizes = np.abs(values)[np.isfinite(values)]
    most = (float(np.quantile(sizes, quantile)) if len(sizes) else 0.0) or 1.0
    return [most * share for share in shares]


def _stops(layer: Any, style: Style) -> list[float]:
    """The value of each colour, from an overview of the first band, or of some of the dates or depths."""
    if style.ramp in ("probability", "correlation"):
        return [0.0, 0.25, 0.5, 0.75, 1.0]
    if style.ramp == "directions":
        return [style.period * step / 4 for step in range(5)]
    overview = RasterSnapshot(layer.name(), layer.crs(), layer.dataProvider())
    width = min(layer.width(), _OVERVIEW)
    height = min(layer.height(), _OVERVIEW)
    count = layer.bandCount() if style.bands and style.bands.values else 1
    bands = np.unique(np.linspace(1, count, _SHARING_BANDS).round().astype(int)).tolist()
    cells = np.array([read_band(overview, band, layer.extent(), width, height) for band in bands])
    if style.ramp == "change":
        return _around_zero(cells, (-1, -0.5, 0, 0.5, 1))
    return colour_stops(cells, len(_RAMPS[style.ramp]))


def has_classes(layer: Any) -> bool:
    """Whether a layer's legend names the codes of a raster."""
    return isinstance(layer.renderer(), core.QgsPalettedRasterRenderer)


def _style_classes(layer: Any, style: Style) -> None:
    entries = []
    # A class keeps the colour that it has in an earlier legend.
    earlier = layer.renderer().classes() if has_classes(layer) else []
    taken = {each.label: each.color for each in earlier}
    if not set(taken) >= {name for _, name in style.classes}:
        taken = {}
    for rank, (code, name) in enumerate(style.classes):
        # Beyond the fixed colours, each next hue is a golden angle on.
        colour = QColor(_CATEGORIES[rank]) if rank < len(_CATEGORIES) else QColor.fromHsvF(rank * 0.382 % 1, 0.5, 0.9)
        if style.colours and style.colours[rank]:
            colour = QColor(style.colours[rank])
        entries.append(core.QgsPalettedRasterRenderer.Class(code, taken.get(name, colour), name))
    layer.setRenderer(core.QgsPalettedRasterRenderer(layer.dataProvider(), 1, entries))


def _style_raster(layer: Any, style: Style) -> None:
    if style.classes:
        _style_classes(layer, style)
        return
    stops = _stops(layer, style)
    if not stops:
        return
    low = stops[0]
    high = stops[-1]
    ramp = core.QgsColorRampShader(low, high, _ramp(style.ramp))
    items = zip(stops, map(QColor, _RAMPS[style.ramp]))
    ramp.setColorRampItemList(
        [core.QgsColorRampShader.ColorRampItem(value, colour, f"{value:.12g}") for value, colour in items]
    )
    digits = core.QgsBasicNumericFormat()
    legend = core.QgsColorRampLegendNodeSettings()
    digits.setNumberDecimalPlaces(max(2 - math.floor(math.log10(high - low)), 0))
    legend.setNumericFormat(digits)
    # A continuous legend is drawn on a linear scale, where uneven stops would crowd at one end.
    steps = np.diff(stops)
    legend.setUseContinuousLegend(bool(steps.max() < _EVEN * steps.min()))
    ramp.setLegendSettings(legend)
    shader = core.QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = core.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)


def _symbol(layer: Any, colour: str, opacity: float = 1.0) -> Any:
    symbol = core.QgsSymbol.defaultSymbol(layer.geometryType())
    symbol.setColor(QColor(colour))
    symbol.setOpacity(opacity if layer.geometryType() == compat.POLYGON_GEOMETRY else 1.0)
    return symbol


def _style_arrows(layer: Any, style: Style) -> None:
    """An axis has no sense, so it is a plain stroke. Any other period is once round the circle."""
    is_axis = style.period == 180
    shape = {"name": "line", "outline_width": "0.5"} if is_axis else {"name": "arrow", "outline_color": "white"}
    symbol = core.QgsMarkerSymbol.createSimple({"color": "#222222", "outline_color": "#222222", "size": "5", **shape})
    angle = f"{core.QgsExpression.quotedColumnRef(style.field)} * {1 if is_axis else 360 / style.period!r}"
    symbol.setDataDefinedAngle(core.QgsProperty.fromExpression(f"{angle} + {180 if style.is_origin else 0}"))
    # A feature without a direction gets no arrow, which would else point north.
    has_one = f"if({core.QgsExpression.quotedColumnRef(style.field)} IS NULL, 0, 5)"
    symbol.setDataDefinedSize(core.QgsProperty.fromExpression(has_one))
    if style.doubt:
        symbol.symbolLayer(0).setStrokeColor(symbol.color())
        faded = f"scale_linear({core.QgsExpression.quotedColumnRef(style.doubt)}, 10, 90, 100, 15)"
        compat.set_opacity(symbol, faded)
    layer.setRenderer(core.QgsSingleSymbolRenderer(symbol))


def _style_contours(layer: Any, style: Style) -> None:
    line = core.QgsLineSymbol.createSimple({"color": "#222222", "width": "0.3"})
    layer.setRenderer(core.QgsSingleSymbolRenderer(line))
    halo = core.QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text = core.QgsTextFormat()
    text.setSize(8)
    text.setBuffer(halo)
    labels = core.QgsPalLayerSettings()
    labels.fieldName, labels.labelPerPart = style.field, True
    compat.put_on_the_line(labels)
    labels.setFormat(text)
    layer.setLabeling(core.QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def _categories(layer: Any, style: Style, values: list[Any]) -> Any:
    """The value, the symbol and the label of each."""
    if style.classes:
        return [(code, _symbol(layer, own, 0.8), name) for (code, name), own in zip(style.classes, style.colours)]
    if style.ramp == "bands":
        colours = [_ramp("values").color(share).name() for share in np.linspace(0, 1, len(values))]
        symbols = [core.QgsFillSymbol.createSimple({"color": each, "outline_style": "no"}) for each in colours]
        for symbol in symbols:
            symbol.setOpacity(0.6)
        # However many bands overlap, the map shows through.
        layer.setOpacity(0.4)
        return [(value, symbol, f"{value:g}") for value, symbol in zip(values, symbols)]
    colours = [_CATEGORIES[rank % len(_CATEGORIES)] for rank in range(len(values))]
    return [(value, _symbol(layer, colour, 0.5), str(value)) for value, colour in zip(values, colours)]


def _style_vector(layer: Any, style: Style) -> None:
    if style.ramp == "arrows" and layer.geometryType() == compat.POINT_GEOMETRY:
        _style_arrows(layer, style)
        return
    if style.ramp == "contours":
        _style_contours(layer, style)
        return
    index = layer.fields().lookupField(style.field)
    values = sorted(value for value in layer.uniqueValues(index) if not compat.is_null(value)) if index >= 0 else []
    if not values:
        return
    if style.ramp in ("categories", "classes", "bands"):
        categories = [core.QgsRendererCategory(*each) for each in _categories(layer, style, values)]
        layer.setRenderer(core.QgsCategorizedSymbolRenderer(style.field, categories))
        return
    breaks = [values[round(step / 5 * (len(values) - 1))] for step in range(6)]
    if style.ramp == "change":
        breaks = _around_zero(np.array(values), (-1, -0.6, -0.2, 0.2, 0.6, 1), 1)
    labels = [f"{low:.4g} to {high:.4g}" for low, high in zip(breaks, breaks[1:])]
    if style.ramp == "residuals":
        breaks = list(_RESIDUAL_BREAKS)
        labels = list(_RESIDUAL_LABELS)
    classes = zip(breaks, breaks[1:], _RAMPS["directions" if style.ramp == "arrows" else style.ramp], labels)
    ranges = [
        core.QgsRendererRange(low, high, _symbol(layer, own, 0.3 if style.ramp == "change" else 1), label)
        for low, high, own, label in classes
    ]
    shown = style.field
    if style.blank:
        beyond = abs(breaks[-1]) + 1
        shown = f"coalesce({core.QgsExpression.quotedColumnRef(style.field)}, {beyond})"
        ranges.append(core.QgsRendererRange(beyond, beyond, _symbol(layer, "#d55e00"), style.blank))
    layer.setRenderer(core.QgsGraduatedSymbolRenderer(shown, ranges))


def apply_style(layer: Any, style: Style) -> None:
    """Give a layer its colours and its legend."""
    (_style_raster if isinstance(layer, core.QgsRasterLayer) else _style_vector)(layer, style)

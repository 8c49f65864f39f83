"""Loading the samples into the project."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFillSymbol, QgsMarkerSymbol, QgsProject, QgsSingleSymbolRenderer, QgsVectorLayer

from .resources import FOLDER, tr

STATIONS = str(FOLDER / "sample_data" / "colorado_1992.vrt")
REGIONS = str(FOLDER / "sample_data" / "colorado_regions.geojson")
OZONE = str(FOLDER / "sample_data" / "ozone_1987.vrt")


def _stations(path: str, title: str) -> QgsVectorLayer:
    layer = QgsVectorLayer(path, tr(title), "ogr")
    symbol = QgsMarkerSymbol.createSimple({"color": "#222222", "outline_color": "white", "size": "1.6"})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    return layer


def _show(iface: Any, layers: list[QgsVectorLayer], algorithm: str) -> None:
    """Add the layers, and zoom to the last."""
    for layer in layers:
        # The files belong to the plugin, and an update would undo any edits.
        layer.setReadOnly(True)
        QgsProject.instance().addMapLayer(layer)
    iface.setActiveLayer(layers[-1])
    iface.zoomToActiveLayer()
    iface.messageBar().pushInfo("Variowarp", tr(f"Sample loaded. Next: Processing Toolbox ▸ Variowarp ▸ {algorithm}."))


def load_sample(iface: Any) -> None:
    """Colorado's regions and rain gauges."""
    regions = QgsVectorLayer(REGIONS, tr("Colorado regions"), "ogr")
    outline = QgsFillSymbol.createSimple({"style": "no", "outline_color": "#d55e00", "outline_width": "0.5"})
    regions.setRenderer(QgsSingleSymbolRenderer(outline))
    _show(iface, [regions, _stations(STATIONS, "Colorado rainfall 1992")], "Krige")


def load_ozone(iface: Any) -> None:
    """Ten days of ozone in the Midwest."""
    _show(iface, [_stations(OZONE, "Midwest ozone 1987")], "Krige in time")

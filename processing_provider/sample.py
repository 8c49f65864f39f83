"""Loading the Colorado sample into the project."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFillSymbol, QgsMarkerSymbol, QgsProject, QgsSingleSymbolRenderer, QgsVectorLayer

from .resources import FOLDER, tr

STATIONS = str(FOLDER / "sample_data" / "colorado_1992.vrt")
REGIONS = str(FOLDER / "sample_data" / "colorado_regions.geojson")


def load_sample(iface: Any) -> None:
    """Add the regions and the stations, and zoom to them."""
    regions = QgsVectorLayer(REGIONS, tr("Colorado regions"), "ogr")
    regions.setRenderer(
        QgsSingleSymbolRenderer(
            QgsFillSymbol.createSimple({"style": "no", "outline_color": "#d55e00", "outline_width": "0.5"})
        )
    )
    stations = QgsVectorLayer(STATIONS, tr("Colorado rainfall 1992"), "ogr")
    stations.setRenderer(
        QgsSingleSymbolRenderer(
            QgsMarkerSymbol.createSimple({"color": "#222222", "outline_color": "white", "size": "1.6"})
        )
    )
    for layer in (regions, stations):
        # The files belong to the plugin, and an update would undo any edits.
        layer.setReadOnly(True)
        QgsProject.instance().addMapLayer(layer)
    iface.setActiveLayer(stations)
    iface.zoomToActiveLayer()
    iface.messageBar().pushInfo("Variowarp", tr("Sample loaded. Next: Processing Toolbox ▸ Variowarp ▸ Krige."))

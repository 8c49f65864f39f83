"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms import ALGORITHMS
from .resources import ICON_PATH, icon


class VariowarpProvider(QgsProcessingProvider):
    """Lists the algorithms even where a dependency is missing, so that running one can say what to install."""

    def id(self) -> str:
        return "variowarp"

    def name(self) -> str:
        return "Variowarp"

    def icon(self) -> QIcon:
        return icon()

    def svgIconPath(self) -> str:
        return ICON_PATH

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

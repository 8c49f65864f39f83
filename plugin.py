"""The QGIS plugin: a Processing provider and one menu action."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from .processing_provider.compat import QAction
from .processing_provider.dependencies import missing_message
from .processing_provider.provider import VariowarpProvider
from .processing_provider.resources import icon, tr
from .processing_provider.sample import load_sample

_MENU = "&Variowarp"


class VariowarpPlugin:
    """QGIS calls ``initGui`` on the desktop and ``initProcessing`` in ``qgis_process``."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: VariowarpProvider | None = None
        self.action: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = VariowarpProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.action = QAction(icon(), tr("Load Sample Data"), self.iface.mainWindow())
        self.action.triggered.connect(lambda: load_sample(self.iface))
        self.iface.addPluginToMenu(_MENU, self.action)
        if message := missing_message():
            QgsMessageLog.logMessage(message, "Variowarp", Qgis.MessageLevel.Warning, False)
            self.iface.messageBar().pushWarning("Variowarp", message)

    def unload(self) -> None:
        if self.action is not None:
            self.iface.removePluginMenu(_MENU, self.action)
            self.action.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = self.action = None

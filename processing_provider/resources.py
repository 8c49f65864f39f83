"""The plugin's folder, icon, help pages and translations."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication, QUrl
from qgis.PyQt.QtGui import QIcon

FOLDER = Path(__file__).parent.parent
ICON_PATH = str(FOLDER / "icons" / "variowarp.svg")


def icon() -> QIcon:
    """The plugin's icon."""
    return QIcon(ICON_PATH)


def help_url(algorithm: str) -> str:
    """The address of an algorithm's page of the manual, which comes with the plugin."""
    return bytes(QUrl.fromLocalFile(str(FOLDER / "help" / f"{algorithm}.html")).toEncoded()).decode()


def tr(text: str) -> str:
    """Text in the user's language, where there is a translation."""
    return str(QCoreApplication.translate("Variowarp", text.encode()))

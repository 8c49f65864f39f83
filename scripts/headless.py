"""QGIS without a window, with the Variowarp provider registered, for the scripts and benchmarks."""

from __future__ import annotations

import os
from typing import Any

_alive: list[Any] = []


def start_qgis() -> Any:
    """Start QGIS and give its ``processing`` module."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from qgis.core import QgsApplication

    application = QgsApplication([], True)
    application.initQgis()
    import processing
    from processing.core.Processing import Processing

    from variowarp import classFactory

    Processing.initialize()
    plugin = classFactory(None)
    plugin.initProcessing()
    _alive.extend([application, plugin])
    return processing


def finish(status: int = 0) -> None:
    """Leave without QGIS's teardown, which can crash once Python has freed objects that it still refers to."""
    print(end="", flush=True)
    os._exit(status)

"""Krige the Colorado sample in headless QGIS. Usage: demo.py FOLDER"""

from __future__ import annotations

import sys
import time
from pathlib import Path

from headless import finish, start_qgis

OUTPUTS = {
    "OUTPUT_PREDICTION": "prediction.tif",
    "OUTPUT_SD": "uncertainty.tif",
    "OUTPUT_LOWER": "lower.tif",
    "OUTPUT_UPPER": "upper.tif",
    "OUTPUT_POINTS": "points.gpkg",
    "OUTPUT_REPORT": "report.html",
    "OUTPUT_MODEL": "colorado.variowarp",
}


def main(folder: Path) -> None:
    """Run ``variowarp:krige`` and print where the outputs are."""
    processing = start_qgis()
    from variowarp.processing_provider.sample import REGIONS, STATIONS

    inputs = {"INPUT": STATIONS, "FIELD": "precip_mm", "PARTITION": REGIONS, "TRANSFORM": 4}
    start = time.perf_counter()
    results = processing.run(
        "variowarp:krige", {**inputs, **{name: str(folder / file) for name, file in OUTPUTS.items()}}
    )
    print(f"Kriged Colorado's 1992 precipitation in {time.perf_counter() - start:.1f} s:")
    for name in OUTPUTS:
        print(f"  {results[name]}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
    finish()

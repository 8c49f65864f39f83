"""Write the plugin's zip. Usage: package.py FOLDER"""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONTENTS = (
    "__init__.py",
    "plugin.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "CHANGELOG.md",
    "core/**/*.py",
    "core/report/*.css",
    "core/report/*.js",
    "processing_provider/**/*.py",
    "help/*.html",
    "icons/*.svg",
    "models/*.model3",
    *(f"sample_data/*.{extension}" for extension in ("csv", "vrt", "geojson", "md")),
)


def build(folder: Path) -> Path:
    """Write ``variowarp-<version>.zip``. The same sources give the same bytes."""
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"variowarp-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for file in sorted(file for pattern in CONTENTS for file in ROOT.glob(pattern)):
            member = zipfile.ZipInfo(f"variowarp/{file.relative_to(ROOT).as_posix()}")
            member.external_attr = 0o100644 << 16
            archive.writestr(member, file.read_bytes(), zipfile.ZIP_DEFLATED)
    return path


if __name__ == "__main__":
    print(build(Path(sys.argv[1])))

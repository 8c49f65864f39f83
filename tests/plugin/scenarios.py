"""Conditions that would disturb the test process itself. Usage: scenarios.py NAME MODEL FOLDER"""

import resource
import signal
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT / "scripts"), str(ROOT / "tests")]
scenario, model, folder = sys.argv[1], sys.argv[2], Path(sys.argv[3])
missing = scenario.removeprefix("no_") if scenario.startswith("no_") else None
if missing:
    sys.modules[missing] = None

from headless import finish, start_qgis  # noqa: E402
from qgis_tools import Feedback, refusal, run  # noqa: E402

start_qgis()
SAMPLE = {"INPUT": ROOT / "sample_data" / "colorado_1992.vrt", "FIELD": "precip_mm"}


def full_disk():
    """A limit on the size of files makes writes fail part-way, as a full disk does."""
    outputs = [
        ("OUTPUT_SD", "s.tif"),
        ("OUTPUT_SD", "s.asc"),
        ("OUTPUT_REPORT", "r.html"),
        ("OUTPUT_MODEL", "m.variowarp"),
    ]
    outputs += [("OUTPUT_POINTS", f"p.{extension}") for extension in ("gpkg", "shp", "csv", "geojson")]
    for _, name in outputs:
        (folder / name).write_text("earlier")
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    # The stationary method, since the same data are fitted for every write.
    small = {"PIXEL_SIZE": 0.05, "METHOD": 2}
    for output, name in outputs:
        whole = Path(run("krige", **SAMPLE, **small, **{output: folder / "whole" / name})[output])
        size = max(
            file.stat().st_size
            for file in whole.parent.glob(f"{whole.stem}.*")
            if file.suffix in (whole.suffix, ".dbf")
        )
        for room in (size // 2, size - 100):
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, -1))
            assert f"Cannot write '{name}'" in refusal("krige", folder, **SAMPLE, **small, **{output: folder / name}), (
                name,
                room,
            )
            resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
        for file in whole.parent.iterdir():
            file.unlink()


def memory_cap():
    """Each refusal must come before the allocation, which would fail."""
    import numpy as np
    import pytest

    from variowarp.core import DeformedKriging, InputError

    run("quantile", MODEL=model, PIXEL_SIZE=500, OUTPUT="TEMPORARY_OUTPUT")
    huge = folder.parent / "huge.variowarp"
    with huge.open("wb") as stream:
        stream.truncate(3_000_000_000)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 400_000_000, -1))
    output = folder / "o.tif"
    for algorithm, parameters, what in [
        ("quantile", {"PIXEL_SIZE": 0.1}, "limit is 500,000,000"),
        ("simulate", {"PIXEL_SIZE": 2}, "limit is 5,000,000"),
        ("simulate", {"REALIZATIONS": 10**6}, "1,000,000 realisations"),
        ("simulate", {"REALIZATIONS": 9000}, "simulated values"),
        ("quantile", {"MODEL": huge}, "larger than the limit"),
    ]:
        assert what in refusal(algorithm, folder, **{"MODEL": model, **parameters}, OUTPUT=output)
    huge.unlink()
    with pytest.raises(InputError, match="200,000,000 points"):
        DeformedKriging().fit(np.broadcast_to([1, 2], (200_000_000, 2)), np.broadcast_to(1, 200_000_000))
    with pytest.raises(InputError, match="exact solver"):
        DeformedKriging(solver="exact").fit(*np.split(np.random.default_rng(0).random((50_000, 3)), [2], axis=1))
    assert "not enough memory" in refusal("simulate", folder, MODEL=model, REALIZATIONS=1500, OUTPUT=output)


def without_a_package():
    message = refusal("krige", folder, **SAMPLE, OUTPUT_REPORT=folder / "r.html")
    assert f"lacks: {missing}." in message
    assert f"apt install python3-{missing}" in message
    if missing == "matplotlib":
        feedback = Feedback()
        run("fit", feedback, **SAMPLE, OUTPUT_MODEL=folder / "m.variowarp", OUTPUT_REPORT=folder / "r.html")
        assert [file.name for file in folder.iterdir()] == ["m.variowarp"]
        assert feedback.warned("No report", "lacks: matplotlib.")


(without_a_package if missing else globals()[scenario])()
print("scenario passed")
finish()

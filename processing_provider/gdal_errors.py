"""GDAL's failures as exceptions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from osgeo import gdal


@contextmanager
def checked(path: Path) -> Iterator[None]:
    """Turn GDAL's failures into an ``OSError``, whether or not the host has switched on its exceptions."""
    failures: list[str] = []
    gdal.PushErrorHandler(lambda level, _, message: failures.append(message) if level >= gdal.CE_Failure else None)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise OSError(0, " ".join(failures[0].replace(str(path.parent), "…").split()), path.name)


def require(*statuses: int | None) -> None:
    """Within :func:`checked`, fail on a status that GDAL returned, which need not come with a message."""
    if any(statuses):
        raise RuntimeError("GDAL reported a failure")


@contextmanager
def hushed() -> Iterator[None]:
    """Keep GDAL's complaints about a file that is only being tried out of the log."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    finally:
        gdal.PopErrorHandler()

"""Filling a raster's holes. Windows of its cells go in, and the same windows come out whole, with their sds."""

from .filler import fill_raster
from .holes import Raster

__all__ = ["Raster", "fill_raster"]

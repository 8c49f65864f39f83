"""What the public functions offer a script: geopandas in, xarray out, and a progress bar. None is required."""

from .calls import fits, predicts
from .datasets import dataset_of
from .lattice import Lattice, cells_of

__all__ = ["Lattice", "cells_of", "dataset_of", "fits", "predicts"]

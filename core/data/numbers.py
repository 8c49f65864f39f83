"""Whatever a caller gives for an array, as floats."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError


def with_none(values: Any) -> Any:
    """An array, with ``None`` for whatever pandas takes as missing among objects. Only pandas makes such."""
    array = np.asanyarray(values)
    pandas = sys.modules.get("pandas")
    if pandas and array.dtype == object:
        array = array.copy()
        array[pandas.isna(array)] = None
    return array


def as_numbers(values: Any, what: str) -> FloatArray:
    """An array of floats, with NaN for what is masked or ``None``."""
    try:
        values = with_none(values)
        if values.dtype.kind in "cMm":
            raise TypeError("they are complex numbers or times")
        if np.ma.isMaskedArray(values):
            return np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be numbers: {error}.") from None

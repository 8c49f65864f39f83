"""Whatever a caller gives for an array, as floats."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError


def as_numbers(values: Any, what: str) -> FloatArray:
    """An array of floats, with NaN for what is masked or ``None``."""
    try:
        if np.asarray(values).dtype.kind in "cMm":
            raise TypeError("they are complex numbers or times")
        if np.ma.isMaskedArray(values):
            return np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be numbers: {error}.") from None

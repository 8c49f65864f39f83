"""A spreadsheet's row of totals, which sums the coordinates with all else."""

from __future__ import annotations

import numpy as np

from ..arrays import Points

_LEAST_ROWS, _ROUNDING = 6, 1e-3


def totals_row(xy: Points) -> int | None:
    """The row whose x and y are the sums of all the others', if that puts it far from them."""
    rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
    if len(rows) < _LEAST_ROWS:
        return None
    is_sum = np.isclose(xy[rows], xy[rows].sum(axis=0) / 2, rtol=_ROUNDING, atol=0).all(axis=1)
    if is_sum.sum() != 1:
        return None
    row = int(rows[is_sum][0])
    others = xy[rows[~is_sum]]
    beyond = np.maximum(others.min(axis=0) - xy[row], xy[row] - others.max(axis=0))
    return row if beyond.max() > np.ptp(others, axis=0).max() / 2 else None

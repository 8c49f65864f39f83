"""The report's part on the terms of the covariance."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..fitted import Fitted
from ..frame import Anisotropy, longer_range
from ..monitor import Monitor
from ..prediction import Predictor
from . import page
from .records import axis_plots, unit_of


def _table(fitted: Fitted) -> str:
    space = fitted.space
    header = ["Term", "Variance", f"Range on the map ({'map units' if space.projection.is_planar else 'm'})"]
    if space.axis:
        header.append(f"Range along the axis ({unit_of(space.axis)})")
    rows = []
    for term in fitted.model.terms:
        across, along = fitted.model.rates(term, fitted.first_site)
        row = [
            term.title,
            page.number(term.variance * space.named_scale**2),
            _on_the_map(fitted, across),
        ]
        if space.axis and term.repeats_after:
            row.append(f"repeats after {space.axis.period_name(space.axis.unit * term.repeats_after)}")
        elif space.axis:
            row.append(page.number(space.axis.unit / along) if along else "–")
        rows.append(row)
    return page.table(header, rows)


def _on_the_map(fitted: Fitted, rates: FloatArray) -> str:
    """A range, with its anisotropy if that is not the map's own."""
    if not rates.any():
        return "–"
    matrix = fitted.space.frame.matrix @ rates
    if np.linalg.matrix_rank(rates, 1e-5 * np.abs(rates).max()) < 2:
        return f"{page.number(1 / float(np.linalg.norm(matrix)))}, in one direction only"
    text = page.number(longer_range(matrix))
    if Anisotropy.of(rates).ratio < 1.001:
        return text
    own = Anisotropy.of(matrix)
    return f"{text}; {own.in_words}"


def added_terms(predictor: Predictor, monitor: Monitor) -> list[str]:
    """Nothing, for a model of one term."""
    fitted = predictor.fitted
    axis = fitted.space.axis
    if len(fitted.model.fields) == 1:
        return []
    pieces = [page.heading("Terms of the covariance"), _table(fitted)]
    pieces += [
        page.paragraph(each.sentence)
        for each in fitted.space.features
        if each.sentence and each is not fitted.space.channel
    ]
    if axis:
        pieces.append(page.gallery(axis_plots(predictor, axis, monitor)))
    return pieces

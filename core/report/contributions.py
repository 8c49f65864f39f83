"""The report's table of what each covariate and secondary variable contributes."""

from __future__ import annotations

import numpy as np

from ..data.effects import effect_variance, p_value
from ..stored import Fitted
from . import page

_READING = (
    "The share is the variance of what each adds to the trend, over that of the values. Shares of correlated "
    "covariates overlap. Effects are on the transformed scale. A small p-value means that the effect is "
    "unlikely to be chance, with the spatial dependence allowed for."
)


def _effect(fitted: Fitted, column: int) -> str:
    trend = fitted.space.trend
    own = [
        (term, coefficient * fitted.space.scale / term.scale)
        for term, coefficient in zip(trend.terms, fitted.coefficients[trend.first :])
        if term.column == column
    ]
    if own[0][0].code is None:
        return f"{own[0][1]:+.3g} for each unit"
    return f"Beside class {own[0][0].reference:g}: " + ", ".join(f"{term.code:g} {size:+.3g}" for term, size in own)


def contributions(fitted: Fitted) -> list[str]:
    """A heading, the table and how to read it, or nothing if there are none."""
    trend, rows = fitted.space.trend, []
    given = len(trend.covariate_names)
    subjects = [(name, [column]) for column, name in enumerate(trend.covariate_names)]
    subjects += [(each.value_name, [given + 2 * k, given + 2 * k + 1]) for k, each in enumerate(fitted.secondary)]
    for name, columns in subjects:
        own = np.isin(trend.columns, columns)
        if not own.any():
            rows.append([name, "Not used: it adds nothing", "", ""])
            continue
        share = effect_variance(trend, own, fitted.sites.design, fitted.coefficients) / np.var(fitted.sites.values)
        chance = p_value(
            np.append(np.zeros(trend.first, bool), own), fitted.coefficients, fitted.coefficient_covariance
        )
        effect = _effect(fitted, columns[0]) if columns[0] < given else "Cokriged"
        rows.append([name, effect, f"{share:.0%}", f"{chance:.3f}" if chance >= 0.001 else "under 0.001"])
    table = page.table(["Variable", "Effect", "Share of the variance", "p-value"], rows)
    return [page.heading("What each covariate contributes"), table, page.paragraph(_READING)] if rows else []

"""What the reports say of held-out predictions: their errors in words, and a warning where intervals plainly fail."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ..arrays import BoolArray, FloatArray
from ..fitted.description import Description
from ..monitor import figure
from ..prediction.scores import Predictions
from . import page
from .plots import axes_of

#: Intervals plainly fail if they miss this share more than they should, and more than so many standard errors.
_TOO_FEW, _STANDARD_ERRORS = 0.05, 3.0
#: They are plainly too wide if the errors are under this share of their sds, in so many predictions.
_TOO_SMALL, _ENOUGH = 0.5, 30
_DRAWN = 20_000


def errors_sentence(scored: Predictions) -> str:
    """The RMSE, the bias and the cover."""
    cover = f"the 95% intervals held {scored.losses()['coverage'].mean():.1%} of the values"
    if np.isnan(scored.error).any():
        return f"There, {cover}."
    rmse = math.sqrt(float(np.mean(scored.error**2)))
    return (
        f"The root mean square error was {figure(rmse)} and the bias (predicted less observed) "
        f"{figure(-float(scored.error.mean()), 2)}, in the units of the data, and {cover}."
    )


def cover_warnings(scored: Predictions, areas: Mapping[str, BoolArray], repeats: float, wide_too: bool) -> list[str]:
    """For each of the ``areas``, by the words that say where it is. Each value is scored so many times."""
    messages = []
    for where, own in areas.items():
        count = own.sum() / repeats
        if not count:
            continue
        cover = float(scored.losses()["coverage"][own].mean())
        size = math.sqrt(float(np.mean(scored.standardised[own] ** 2)))
        if cover < 0.95 - max(_TOO_FEW, _STANDARD_ERRORS * math.sqrt(0.95 * 0.05 / count)):
            messages.append(
                f"{where}, the 95% intervals hold only {cover:.0%} of the hidden values, so the uncertainty is "
                "understated. Free any fixed numbers of the variogram, or try a transform."
            )
        elif wide_too and count >= _ENOUGH and size < _TOO_SMALL:
            messages.append(
                f"{where}, the errors are only {size:.0%} of what the intervals allow for, so the uncertainty is "
                "overstated there."
            )
    return messages


def methods_section(description: Description) -> list[str]:
    """A paragraph to paste, with its references."""
    return [page.heading("Methods"), page.paragraph(description.paragraph), page.items(description.references)]


def observed_against_predicted(picture: Figure, scored: Predictions, values: FloatArray) -> None:
    """With the line on which they would be equal."""
    axes = axes_of(picture, "Predicted", "Observed")
    every = len(scored.mean) // _DRAWN + 1
    predicted = scored.mean[::every]
    observed = values[::every]
    low = float(np.nanmin([predicted, observed]))
    high = float(np.nanmax([predicted, observed]))
    margin = 0.04 * (high - low) or 1.0
    axes.plot([low, high], [low, high], "--", color="#999999")
    size = float(np.clip(5000 / len(predicted), 1, 18))
    axes.scatter(predicted, observed, s=size, color=page.colour(0), alpha=0.7, linewidths=0)
    axes.set(xlim=(low - margin, high + margin), ylim=(low - margin, high + margin), aspect=1)
    rmse = math.sqrt(float(np.mean(scored.error**2)))
    axes.set_title(f"RMSE {figure(rmse)}, bias {figure(-float(scored.error.mean()), 2)}", fontsize="medium")

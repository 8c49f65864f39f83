"""The report's account of what each covariate, secondary variable and batch contributes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ..arrays import FloatArray
from ..fitted import Fitted
from ..monitor import Monitor
from . import page
from .plots import axes_of

_READING = (
    "The share is the variance of a variable's effect, with its interactions, over that of the values. Covariates that "
    "are alike divide an effect among them, so each shows less than it would alone. Effects are on the transformed "
    "scale."
)
_SHAPE_READING = "The mean effect, with the other covariates as they are in the data. Ticks mark the data."
_ROWS, _SHAPES, _STEPS, _LISTED_CLASSES = 30, 8, 41, 12
#: A shape is drawn for a covariate with at least this share.
_WORTH_DRAWING = 0.002
#: An effect is straight if a line leaves less than this share of its variance.
_STRAIGHT = 0.01


@dataclass(frozen=True)
class _Variable:
    """A covariate with its one column, or a secondary variable with its two."""

    name: str
    columns: list[int]


class _Effects:
    """Evaluates the trend at examples of the covariates."""

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        self._trend = fitted.space.trend
        self.examples = self._trend.effects.examples if self._trend.effects else self._examples_from_design()

    def _examples_from_design(self) -> FloatArray:
        """Plain external drift keeps no examples, but its design holds all of them that matters."""
        design = self._fitted.sites.design[:400, self._trend.first :]
        examples = np.zeros((len(design), len(self._trend.covariate_names) + 2 * len(self._fitted.secondary)))
        for term in self._trend.terms:
            examples[:, term.column] = term.reference or 0
        for term, standard in zip(self._trend.terms, design.T):
            values = standard * term.scale + term.centre
            if term.code is None:
                examples[:, term.column] = values
            else:
                examples[values > 1 - 1e-6, term.column] = term.code
        return examples

    def _at(self, covariates: FloatArray) -> FloatArray:
        return self._trend.design(np.zeros((len(covariates), 2)), covariates) @ self._fitted.coefficients

    def share(self, columns: list[int]) -> float:
        """Half the mean squared change under a shuffle (Jansen, 1999), over the variance of the values."""
        shuffled = self.examples.copy()
        shuffled[:, columns] = self.examples[np.random.RandomState(0).permutation(len(shuffled))][:, columns]
        change = self._at(shuffled) - self._at(self.examples)
        return float(np.mean(change**2) / 2 / np.var(self._fitted.sites.values))

    def shape(self, column: int) -> tuple[FloatArray, FloatArray]:
        """Values or codes of a covariate, and its partial dependence (Friedman, 2001) at them, about its mean."""
        own = self.examples[:, column]
        if column in self._trend.classes:
            codes, counts = np.unique(own, return_counts=True)
            levels = np.sort(codes[np.argsort(-counts, kind="stable")[:_LISTED_CLASSES]])
        else:
            levels = np.linspace(own.min(), own.max(), _STEPS)
        table = np.tile(self.examples[:100], (len(levels), 1))
        table[:, column] = np.repeat(levels, len(table) // len(levels))
        effects = self._at(table).reshape(len(levels), -1).mean(axis=1) * self._fitted.space.named_scale
        return levels, effects - np.interp(own, levels, effects).mean()


def _in_words(levels: FloatArray, effects: FloatArray, is_class: bool) -> str:
    if is_class:
        others = (f"{code:g} {effect - effects[0]:+.3g}" for code, effect in zip(levels[1:], effects[1:]))
        return f"Beside class {levels[0]:g}: {', '.join(others)}"
    steps = levels - levels.mean()
    slope = float(steps @ effects / (steps @ steps + 1e-300))
    if np.var(effects - slope * steps) <= _STRAIGHT * np.var(effects):
        return f"{slope:+.3g} for each unit"
    return f"Curved, over a range of {np.ptp(effects):.3g}"


def _draw_shape(figure: Figure, levels: FloatArray, effects: FloatArray, data: FloatArray | None, reach: float) -> None:
    """Bars for classes, which have no ``data``. All shapes have one vertical scale."""
    axes = axes_of(figure, "Class" if data is None else "Covariate", "Effect")
    axes.axhline(0, color="#999999", linewidth=0.8)
    if data is None:
        axes.bar(np.arange(len(levels)), effects, color=page.colour(0))
        axes.set(xticks=np.arange(len(levels)), xticklabels=[f"{code:g}" for code in levels])
    else:
        axes.plot(levels, effects, color=page.colour(0))
        axes.plot(data, np.full(len(data), -1.05 * reach), "|", color="#555555", markeredgewidth=0.5)
    axes.set(ylim=(-1.1 * reach, 1.1 * reach))


def _covariates(fitted: Fitted, monitor: Monitor) -> list[str]:
    trend = fitted.space.trend
    given = len(fitted.space.trend.covariate_names)
    variables = [_Variable(name, [column]) for column, name in enumerate(trend.covariate_names)]
    for index, each in enumerate(fitted.secondary):
        variables.append(_Variable(each.value_name, [given + 2 * index, given + 2 * index + 1]))
    if not variables:
        return []
    effects = _Effects(fitted)
    used = trend.used_columns
    shares = [effects.share(each.columns) if used & {*each.columns} else 0.0 for each, _ in monitor.each(variables)]
    ranked = sorted(zip(variables, shares), key=lambda pair: -pair[1])
    rows: list[list[str]] = []
    shapes: list[tuple[_Variable, FloatArray, FloatArray]] = []
    for variable, share in ranked[:_ROWS]:
        column = variable.columns[0]
        if not used & {*variable.columns}:
            rows.append([variable.name, "Not used: it adds nothing", ""])
        elif column >= given:
            rows.append([variable.name, "Cokriged", page.percentage(share)])
        else:
            shape = effects.shape(column)
            rows.append([variable.name, _in_words(*shape, column in trend.classes), page.percentage(share)])
            if share >= _WORTH_DRAWING and len(shapes) < _SHAPES:
                shapes.append((variable, *shape))
    if rest := [share for _, share in ranked[_ROWS:]]:
        rows.append([f"{len(rest):,} more, together", "", page.percentage(sum(rest))])

    reach = max((float(np.abs(heights).max()) for *_, heights in shapes), default=0.0)
    plots = []
    for variable, levels, heights in shapes:
        data = None if variable.columns[0] in trend.classes else effects.examples[:, variable.columns[0]]
        draw = partial(_draw_shape, levels=levels, effects=heights, data=data, reach=reach)
        plots.append(page.plot(f"Effect of {variable.name}", draw, _SHAPE_READING))
    table = page.table(["Variable", "Effect", "Share of the variance"], rows)
    return [page.heading("What each covariate contributes"), table, page.paragraph(_READING), page.gallery(plots)]


def _batches(fitted: Fitted) -> list[str]:
    batches = fitted.space.trend.batches
    scale = fitted.space.named_scale
    if batches is None:
        return []
    largest = np.argsort(-np.abs(batches.offsets), kind="stable")[:10]
    rows = [[batches.names[index] or "(none given)", f"{scale * batches.offsets[index]:+.3g}"] for index in largest]
    reading = f"{batches.sentence(scale, fitted.space.transform.formula)} These are the largest."
    return [page.heading("Offsets of the batches"), page.paragraph(reading), page.table(["Batch", "Offset"], rows)]


def contributions(fitted: Fitted, monitor: Monitor) -> list[str]:
    """A section for the covariates and one for the batches, as far as there are any."""
    return [*_covariates(fitted, monitor), *_batches(fitted)]

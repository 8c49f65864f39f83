"""Which raster output holds which of a model's quantities, and how each kind of data shows it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core import InputError
from .outputs import Outputs
from .styles import Style

#: By output, from the top of the layer tree down.
QUANTITIES = {
    "OUTPUT_SIGNIFICANT": "significant",
    "OUTPUT_CLASS": "prediction",
    "OUTPUT_PREDICTION": "prediction",
    "OUTPUT_SD": "sd",
    "OUTPUT_LOWER": "lower",
    "OUTPUT_UPPER": "upper",
    "OUTPUT_MEDIAN": "median",
    "OUTPUT_CONFIDENCE": "confidence",
    "OUTPUT_PROBABILITIES": "probability",
}
#: What follows the name of the values in a layer's title, and its ramp.
_STYLES = {
    "prediction": ("prediction", "values"),
    "sd": ("uncertainty (sd)", "uncertainty"),
    "lower": ("95% interval, lower end", "values"),
    "upper": ("95% interval, upper end", "values"),
    "median": ("median", "values"),
    "significant": ("where significant", "classes"),
    "confidence": ("confidence", "probability"),
    "probability": ("probabilities", "probability"),
}
_OF_A_KIND = {
    "classes": {"prediction": ("class", "classes"), "sd": ("chance of another class", "probability")},
    "directions": {"prediction": ("direction", "directions"), "sd": ("spread (degrees)", "uncertainty")},
}


def style_for(name: str, kind: str, quantity: str) -> Style:
    """That of a quantity of values of this ``name`` and ``kind``, before any legend or period."""
    words, ramp = _OF_A_KIND.get(kind, {}).get(quantity) or _STYLES[quantity]
    return Style(f"{name} {words}", ramp)


def style_of(model: Any, quantity: str) -> Style:
    """That of a quantity of a model."""
    style = style_for(model.name_, model.kind_, quantity)
    if quantity == "significant":
        classes = ((-1, "Cut, or a fall"), (0, "No sure change"), (1, "Fill, or a rise"))
        return replace(style, classes=classes, colours=("#b2182b", "#00ffffff", "#2166ac"))
    if style.ramp == "values" and "significant" in model.quantities_:
        return replace(style, ramp="change")
    if style.ramp == "classes":
        return replace(style, classes=tuple(zip(model.codes_, map(str, model.labels_))))
    return replace(style, period=model.period) if style.ramp == "directions" else style


def wanted_quantities(model: Any, outputs: Outputs) -> dict[str, str]:
    """By output, those that the user asks for. One that the kind of data lacks is refused."""
    wanted = {output: quantity for output, quantity in QUANTITIES.items() if outputs.wanted(output)}
    for output, quantity in wanted.items():
        if quantity not in model.quantities_:
            raise InputError(f"The model holds {model.kind_}, so leave out the output '{outputs.title_of(output)}'.")
    return wanted

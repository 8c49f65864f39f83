"""Variograms as other programs write them: gstat's call and its printed table, and ArcGIS's model."""

from __future__ import annotations

import ast
import re
from typing import Any

from ..errors import InputError

_VGM_ARGUMENTS = ("psill", "model", "range", "nugget", "add_to", "anis", "kappa", "Err")
#: ArcGIS gives the distance at which 95% of the sill is reached. That is so many of gstat's ranges.
_ARCGIS = {
    "Spherical": ("Sph", 1.0),
    "Circular": ("Cir", 1.0),
    "Exponential": ("Exp", 3.0),
    "Gaussian": ("Gau", 3**0.5),
}
_STABLE = {1.0: "Exponential", 2.0: "Gaussian"}
_ARCGIS_STRUCTURE = re.compile(rf"\*\s*({'|'.join(_ARCGIS)}|Stable)\s*\(([-+.,0-9eE\s]+)\)", re.IGNORECASE)


def _text(number: Any) -> str:
    return "?" if number in (None, "NA") else str(number)


def _structure(model: str, sill: Any, length: Any, kappa: Any, azimuth: Any, ratio: Any) -> str:
    """One row of gstat's model."""
    if model in ("Nug", "Err"):
        return f"{_text(sill)} {model}"
    numbers = [_text(each) for each in ([length] if float(ratio) == 1 else [length, azimuth, ratio])]
    if model in ("Mat", "Ste"):
        numbers.append(f"kappa={_text(kappa)}")
    return f"{_text(sill)} {model}({', '.join(numbers)})"


def _value(node: ast.expr) -> Any:
    """An argument of vgm. Nothing is evaluated but literals."""
    if isinstance(node, ast.Name) and node.id == "NA":
        return None
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "c":
        return [*map(_value, node.args)]
    return _from_call(node) if isinstance(node, ast.Call) else ast.literal_eval(node)


def _from_call(call: ast.expr) -> str:
    if not isinstance(call, ast.Call) or getattr(call.func, "id", "") != "vgm":
        raise ValueError("it is no call of vgm")
    plain = [*map(_value, call.args)]
    given = {str(each.arg): _value(each.value) for each in call.keywords}
    if plain and isinstance(plain[0], str) and "psill" not in given:
        # vgm("Sph") leaves all to be fitted, a nugget too.
        given = {"psill": None, "nugget": None, **given}
    free = [name for name in _VGM_ARGUMENTS if name not in given]
    if set(given) - set(_VGM_ARGUMENTS) or len(plain) > len(free):
        raise ValueError(f"its arguments can be {', '.join(_VGM_ARGUMENTS).replace('_', '.')}")
    given.update(zip(free, plain))
    if not isinstance(given.get("model"), str) or len(given.get("anis", (0, 1))) != 2:
        raise ValueError("it needs one model, and any anis must be an azimuth and a ratio")
    parts = [given["add_to"]] if "add_to" in given else []
    parts += [f"{_text(given[name])} {model}" for name, model in (("nugget", "Nug"), ("Err", "Err")) if name in given]
    numbers = given.get("psill"), given.get("range"), given.get("kappa", 0.5), *given.get("anis", (0, 1))
    return " + ".join([*parts, _structure(given["model"], *numbers)])


def _from_table(words: list[str]) -> str:
    """A box of one line keeps no line ends, so the rows are told by their length. Each starts with its number."""
    width = next(place for place, word in enumerate([*words, "1"]) if word.isdigit())
    rows = [words[start + 1 : start + width + 1] for start in range(width, len(words), width + 1)]
    if not rows or len(rows[-1]) != width or not {"psill", "range"} <= set(words[:width]):
        raise ValueError("its table must be whole, with the columns model, psill and range")
    parts = []
    for row in ({"kappa": 0.5, "ang1": 0, "anis1": 1, **dict(zip(words, row))} for row in rows):
        parts.append(
            _structure(str(row["model"]), *(row[name] for name in ("psill", "range", "kappa", "ang1", "anis1")))
        )
    return " + ".join(parts)


def _from_arcgis(found: re.Match[str]) -> str:
    """Its numbers are the major range, then any minor range and direction, and last a stable model's exponent."""
    name = found[1].capitalize()
    numbers = [*map(float, found[2].split(","))]
    if name == "Stable":
        name = _STABLE.get(numbers.pop(), "")
    if not name or len(numbers) not in (1, 3) or not 0 < numbers[0] < 1e100:
        raise ValueError(
            "it needs the major range, alone or with the minor range and the direction; and a stable model must have "
            "the exponent 1 or 2"
        )
    notation, ranges = _ARCGIS[name]
    anisotropy = f", {numbers[2]:g}, {numbers[1] / numbers[0]:.12g}" if len(numbers) == 3 else ""
    return f" {notation}({numbers[0] / ranges:.12g}{anisotropy})"


def in_our_terms(text: str) -> str:
    """Any other text stays as it is.

    >>> in_our_terms('vgm(0.59, "Sph", 900, 0.05)')
    '0.05 Nug + 0.59 Sph(900)'
    >>> in_our_terms("0.05*Nugget+0.7*Exponential(1350)")
    '0.05*Nugget+0.7 Exp(450)'
    """
    words = text.replace("#", " ").split()
    program = "gstat" if "vgm" in text or words[:1] == ["model"] else "ArcGIS"
    try:
        if "vgm" in text:
            call = text[text.index("vgm") :].replace("gstat::", "").replace("add.to", "add_to")
            return _from_call(ast.parse(re.sub("[“”‘’]", '"', call).strip(), mode="eval").body)
        return _from_table(words) if program == "gstat" else _ARCGIS_STRUCTURE.sub(_from_arcgis, text)
    except (SyntaxError, TypeError, ValueError) as error:
        cause = str(error) if type(error) is ValueError and "malformed" not in str(error) else "write numbers in place"
        raise InputError(f"The variogram looks like {program}'s, but cannot be read: {cause}.") from None

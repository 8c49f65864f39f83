"""Variograms as text, in gstat's terms: ``300 Nug + 5000 Gau(20000, 45, 0.5) + 9000 Mat(60000, kappa=1.5)``."""

from __future__ import annotations

import math
import re
from typing import Any, NoReturn

from ..covariance.given import GivenVariogram, Scale, Structure
from ..errors import InputError
from ..families import FAMILIES, MATERN, POWER
from ..matern import SMOOTHNESS_LIMITS
from .pasted_variograms import in_our_terms
from .units import METRES_IN

_NUMBER = r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_WORD = r"[^\W\d]+"
_NUGGET = "Nug"
_ERROR, _STEIN = "Err", "Ste"
_TITLES = {_NUGGET: "nugget", _ERROR: "error", _STEIN: "Stein", **{name: each.title for name, each in FAMILIES.items()}}
#: Every spelling, in lower case, with its notation.
_SPELLINGS = {
    spelling.lower(): notation
    for notation, title in _TITLES.items()
    for spelling in (notation, title, title.replace("é", "e"))
}
_SCALE = rf"on\s+(?:(log|sqrt)(?:\s*\(\s*z\s*\))?|boxcox\s*\(\s*z\s*(?:([-+])\s*({_NUMBER}))?\s*,\s*({_NUMBER})\s*\))"
_ARGUMENTS = ("range", "azimuth", "ratio", "kappa")
_MOST_STRUCTURES = 6
_LEAST_RATIO = 1e-3
#: Beyond this, or its inverse, a number's square could not be computed with.
_HUGE = 1e100
#: A message quotes so many characters from the place of the fault.
_QUOTED = 16
_EXAMPLE = "0.05 Nug + 0.59 Sph(900)"
#: Each argument's value, which is ``None`` if it is to be estimated, and its place in the text.
Arguments = dict[str, tuple[Any, int]]


class _Reader:
    """Takes one part of the text after another."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._end = 0
        #: Whether the last range had a unit.
        self.is_in_metres = False

    @property
    def place(self) -> int:
        """The position of the next character that is no space."""
        return len(self._text) - len(self._text[self._end :].lstrip())

    def refuse(self, problem: str, place: int | None = None) -> NoReturn:
        place = self.place if place is None else place
        rest = self._text[place:].strip()
        quoted = rest if len(rest) <= _QUOTED else f"{rest[:_QUOTED]}…"
        where = f"at character {place + 1}, '{quoted}'" if rest else "at its end"
        raise InputError(f"The variogram cannot be read {where}: {problem}.")

    def take(self, pattern: str) -> str | None:
        """What comes next, if it has this pattern."""
        found = re.compile(pattern).match(self._text, self.place)
        if found is None:
            return None
        self._end = found.end()
        return found.group()

    def number(self) -> float | None:
        """A number, unless it is left out or written as a question mark."""
        if digits := self.take(_NUMBER):
            return float(digits)
        self.take(r"\?|NA\b")
        return None

    def argument(self, name: str) -> float | None:
        """A number. A range may have a unit, and is then given in metres."""
        number = self.number()
        if name == "range" and number is not None and (unit := self.take(rf"(?:{'|'.join(METRES_IN)})\b")):
            self.is_in_metres = True
            return number * METRES_IN[unit]
        return number

    def scale(self) -> Scale | None:
        """The transform that the sills belong to, if it is named next."""
        found = re.fullmatch(_SCALE, self.take(_SCALE) or "")
        if found is None:
            return None
        name, sign, shift, power = found.groups()
        return Scale(name) if name else Scale("boxcox", float(power), float(f"{sign}{shift}") if shift else 0.0)

    def notation(self) -> str:
        """The name of a family, or of the nugget."""
        place = self.place
        if self.take(r",[0-9]"):
            self.refuse("write numbers with a decimal point, and with no separator of thousands", place)
        word = self.take(_WORD)
        if word is None or word.lower() not in _SPELLINGS:
            self.refuse(f"one of {', '.join(_TITLES)} belongs here, as in {_EXAMPLE}", place)
        return _SPELLINGS[word.lower()]

    def arguments(self, is_matern: bool) -> Arguments:
        """The arguments in brackets, if there are any. A Matérn's two plain numbers are its range and its kappa."""
        plain: list[tuple[Any, int]] = []
        named: Arguments = {}
        self.is_in_metres = False
        if not self.take(r"\("):
            return named
        while True:
            place = self.place
            if name := self.take(rf"{_WORD}\s*="):
                name = name[:-1].strip().lower()
                if name not in _ARGUMENTS or name in named:
                    self.refuse(f"the names are {', '.join(_ARGUMENTS)}, each at most once", place)
                named[name] = self.argument(name), place
            elif named or len(plain) == 3:
                self.refuse("this number needs its name, as in Mat(300, 45, 0.5, kappa=1.5)")
            else:
                plain.append((self.argument("" if plain else "range"), place))
            if self.take(r"\)"):
                break
            if not self.take(","):
                self.refuse("a number, a comma or a closing bracket belongs here")
        if len(plain) == 2 and re.search(r"\([0-9]{1,3},[0-9]{3}\b", self._text[plain[0][1] - 1 : plain[1][1] + 4]):
            self.refuse("write the range with no separator of thousands", plain[0][1])
        is_kappa = is_matern and len(plain) == 2 and not named
        found = dict(zip(("range", "kappa") if is_kappa else _ARGUMENTS, plain))
        for name in set(found) & set(named):
            self.refuse(f"the {name} is given twice", named[name][1])
        if len(plain) == 2 and not is_kappa and "ratio" not in named:
            # Else 900,5 with a decimal comma would pass for a range and an azimuth.
            self.refuse("an azimuth needs its ratio after it; write ? to have that estimated", plain[1][1])
        return {**found, **named}


def _structure(reader: _Reader, notation: str, sill: float | None, place: int) -> Structure:
    is_matern = notation in (MATERN.notation, _STEIN)
    arguments = {"sill": (sill, place), **reader.arguments(is_matern)}
    low, high = SMOOTHNESS_LIMITS
    if notation == "Lin" and arguments.get("range", (None,))[0] == 0:
        # As in gstat, a linear model without a range has no sill.
        notation = POWER.notation
        arguments["range"] = 1.0, place
    if notation == POWER.notation and not low <= (arguments.get("range", (0,))[0] or 0) < 2:
        reader.refuse(f"Pow needs its exponent, from {low:g} to under 2, as in Pow(1.5)", place)
    rules = {
        "sill": (lambda value: 1 / _HUGE < value < _HUGE, "a sill must be above zero"),
        "range": (lambda value: 1 / _HUGE < value < _HUGE, "a range must be a distance above zero"),
        "azimuth": (lambda value: abs(value) <= 360, "an azimuth is in degrees clockwise from north, up to 360"),
        "ratio": (
            lambda value: _LEAST_RATIO <= value <= 1,
            f"the ratio is the shorter range over the longer, from {_LEAST_RATIO:g} to 1",
        ),
        "kappa": (lambda value: low <= value <= high, f"kappa must be from {low:g} to {high:g}"),
    }
    for name, (value, own_place) in arguments.items():
        holds, rule = rules[name]
        if name == "kappa" and not is_matern:
            reader.refuse("only Mat and Ste have a kappa", own_place)
        if value is not None and not holds(value):
            reader.refuse(rule, own_place)
    values = {name: value for name, (value, _) in arguments.items()}
    if "azimuth" in values or "ratio" in values:
        values = {"azimuth": None, "ratio": None, **values}
    if notation == POWER.notation:
        values.update(range=1.0, kappa=values["range"])
    if notation == _STEIN and values.get("range") is not None:
        if values.get("kappa") is None:
            reader.refuse("the range of Ste depends on its kappa, so give that too, as in Ste(300, kappa=1.5)", place)
        values["range"] /= 2 * math.sqrt(values["kappa"])
    return Structure(MATERN.notation if is_matern else notation, **values, is_in_metres=reader.is_in_metres)


def parse_variogram(text: Any) -> GivenVariogram:
    """Numbers that are left out, or written as ?, are to be estimated. Without Nug, the nugget is zero.

    The text may also be as gstat or ArcGIS write it.

    >>> given = parse_variogram("Nug + 0.59 Sph(900, 40, 0.5)")
    >>> given.nugget, given.main.sill, given.main.anisotropy
    (None, 0.59, Anisotropy(azimuth=40.0, ratio=2.0))
    """
    if not isinstance(text, str):
        raise InputError(f"The variogram must be text, such as '{_EXAMPLE}', not {text!r}.")
    text = in_our_terms(text)
    reader = _Reader(text)
    nuggets: dict[str, float | None] = {}
    structures: list[Structure] = []
    while True:
        place = reader.place
        sill = reader.number()
        reader.take(r"\*")
        notation = reader.notation()
        if notation not in (_NUGGET, _ERROR):
            structures.append(_structure(reader, notation, sill, place))
        elif notation in nuggets:
            reader.refuse(f"there can be only one {_TITLES[notation]}", place)
        elif notation == _ERROR and sill is None:
            reader.refuse("Err needs its variance, since the data cannot tell it from the nugget", place)
        elif not 0 <= (sill or 0) < math.inf:
            reader.refuse("the nugget must be zero or above", place)
        else:
            nuggets[notation] = sill
            reader.take(r"\(\s*0?\s*\)")
        if len(structures) > _MOST_STRUCTURES:
            reader.refuse(f"there can be at most {_MOST_STRUCTURES} structures", place)
        scale = reader.scale()
        if reader.place == len(text):
            break
        if scale or not reader.take(r"\+"):
            reader.refuse("a + or the end of the text belongs here")
    if not structures:
        raise InputError(f"A nugget alone gives no map; add a structure to the variogram, as in {_EXAMPLE}.")
    given = GivenVariogram(nuggets.get(_NUGGET, 0.0), tuple(structures), nuggets.get(_ERROR) or 0.0, scale)
    if given.main.kappa is not None and given.fixed.smoothness is None:
        raise InputError("The variogram gives the kappa of only some of its Matérns; give it for all, or for none.")
    return given


def _written(number: float | None, digits: int) -> str:
    return "?" if number is None else f"{float(f'{number:.{digits}g}'):.12g}"


def variogram_text(variogram: GivenVariogram, digits: int = 6) -> str:
    """What :func:`parse_variogram` reads as this, to so many significant digits."""
    parts = [] if variogram.nugget == 0 else [f"{_written(variogram.nugget, digits)} {_NUGGET}"]
    if variogram.error:
        parts.append(f"{_written(variogram.error, digits)} {_ERROR}")
    for each in variogram.structures:
        sill, first = _as_written(each)
        arguments = [
            _written(number, digits) for number in ([first] if each.ratio == 1 else [first, each.azimuth, each.ratio])
        ]
        arguments[0] += " m" if each.is_in_metres else ""
        if each.family is MATERN:
            arguments.append(f"kappa={_written(each.kappa, digits)}")
        parts.append(f"{_written(sill, digits)} {each.notation}({', '.join(arguments)})")
    return " + ".join(parts) + scale_text(variogram.scale, digits)


def _as_written(structure: Structure) -> tuple[float | None, float | None]:
    """Its sill and its range; or for a power model, its rise over one unit and its exponent."""
    if structure.family is POWER and structure.range and structure.kappa:
        return structure.sill and structure.sill / structure.range**structure.kappa, structure.kappa
    return structure.sill, structure.range


def scale_text(scale: Scale | None, digits: int = 6) -> str:
    """The end of a text whose sills are on this scale."""
    if scale is None or scale.power is None:
        return f" on {scale.name}(z)" if scale else ""
    shift = f" {'+' if scale.shift > 0 else '-'} {_written(abs(scale.shift), digits)}" if scale.shift else ""
    return f" on boxcox(z{shift}, {_written(scale.power, 12)})"


def variogram_in_words(variogram: GivenVariogram, unit: str) -> str:
    """What was read, for the log. Ranges are in this ``unit``."""

    def number(name: str, value: float | None, after: str = "") -> str:
        return f"an estimated {name}" if value is None else f"the {name} {_written(value, 6)}{after}"

    parts = ["no nugget" if variogram.nugget == 0 else number("nugget", variogram.nugget)]
    if variogram.error:
        parts.append(number("error variance", variogram.error))
    for each in variogram.structures:
        sill, first = _as_written(each)
        numbers = [number("partial sill", sill), number("range", first, f" {unit}")]
        if each.family is POWER:
            numbers = [number("scale", sill), number("exponent", first)]
        if each.family is MATERN:
            numbers.append(number("smoothness", each.kappa))
        if each.ratio != 1:
            numbers += [number("azimuth", each.azimuth, "°"), number("ratio of the shorter range", each.ratio)]
        parts.append(f"one {each.family.title} structure, with {', '.join(numbers[:-1])} and {numbers[-1]}")
    scale = f" The sills are{scale_text(variogram.scale)}." if variogram.scale else ""
    return f"The variogram was read as {'; '.join(parts)}.{scale}"

"""Units of measurement, as far as is needed to tell two apart."""

from __future__ import annotations

import re

_PREFIXED = (
    r"(?:[kdcmunp]?(?:g|l|m|m2|m3|mol|eq|s|bq|ci|pa|bar|v)|ha|ft|feet|in|inch|t|d|day|h|hr|yr|year|100ml|cfu|mpn)"
)
_UNIT = re.compile(rf"{_PREFIXED}(?:/{_PREFIXED})*|pp[mbt]v?|%|‰|ntu|°[cf]|deg[cf]|psi|(?:met|lit)(?:re|er)s?")
#: Parts per million are mg/kg in a soil and mg/l in water, so they clash with neither.
_SAME_RATIO = {"mg/kg": "ppm", "mg/l": "ppm", "ug/g": "ppm", "g/t": "ppm", "ug/kg": "ppb", "ug/l": "ppb", "ng/g": "ppb"}
#: The length of each unit.
METRES_IN = {"mm": 0.001, "cm": 0.01, "ft": 0.3048, "m": 1.0, "km": 1000.0}


def plain_unit(text: str) -> str:
    """One spelling for a unit.

    >>> plain_unit("µg / L"), plain_unit("mg l-1"), plain_unit("m³")
    ('ug/l', 'mg/l', 'm3')
    """
    unit = text.strip().lower().translate(str.maketrans("µμ²³⁻¹º", "uu23-1°")).replace("mcg", "ug")
    unit = re.sub(r"[\s.·]+([a-z]+)\^?-1$", r"/\1", unit)
    return "".join(unit.split())


def is_unit(text: str) -> bool:
    """Whether a text is a common unit."""
    return bool(_UNIT.fullmatch(plain_unit(text)))


def are_same_unit(first: str, second: str) -> bool:
    """Whether numbers in these two units can be mixed."""
    first = plain_unit(first)
    second = plain_unit(second)
    return first == second or _SAME_RATIO.get(first) == second or _SAME_RATIO.get(second) == first

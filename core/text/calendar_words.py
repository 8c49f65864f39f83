"""The names of months, seasons and weekdays."""

from __future__ import annotations

import unicodedata

#: English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
#: The month in the middle of each season of the northern hemisphere.
SEASONS = {"winter": 1, "djf": 1, "spring": 4, "mam": 4, "summer": 7, "jja": 7, "autumn": 10, "fall": 10, "son": 10}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def plain(text: str) -> str:
    """In lower case, without accents, and with single spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def month_number(word: str) -> int | None:
    """From 1 to 12, for a plain name or its first three letters or more."""
    found = {number for number, names in enumerate(_MONTHS, 1) for name in names.split() if name.startswith(word)}
    return found.pop() if len(word) >= 3 and len(found) == 1 else None


def weekday_number(word: str) -> int | None:
    """From 1 for Monday to 7, for a plain English name or its first three letters or more."""
    if len(word) < 3:
        return None
    return next((number for number, name in enumerate(_WEEKDAYS, 1) if name.startswith(word)), None)

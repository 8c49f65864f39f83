"""Writes the stored results into the manual and the README. Usage: pages.py

A page marks where a table goes by ``<!-- table: TITLE -->`` and ``<!-- end -->``, each on a line of its own.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from headlines import headlines
from results import ROOT, Tables, stored, was_busy

_PLACE = re.compile(r"(<!-- table: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)


def _markdown(rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |".replace("|  |", "| |").replace("|  |", "| |") for cells in rows]
    lines = [re.sub(r"(?<=[ (])-(?=\d)", "−", line) for line in lines]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def filled(text: str, tables: Tables) -> str:
    """A page with these tables. Each must have one place in it, and each place a table."""
    titles = [title for _, title, _ in _PLACE.findall(text)]
    if sorted(titles) != sorted(tables):
        odd = [title for title in {*titles, *tables} if titles.count(title) != 1 or title not in tables]
        raise ValueError(f"These tables need one result and one place in their page: {', '.join(sorted(odd))}.")
    return _PLACE.sub(lambda place: f"{place[1]}\n{_markdown(tables[place[2]])}\n\n{place[3]}", text)


def _origins(studies: dict[str, Any], are_timed: bool) -> list[list[str]]:
    names: dict[tuple[str, str], list[str]] = {}
    for name, result in studies.items():
        machine = result["machine"]
        if are_timed and was_busy(result):
            machine += "; **the host was busy**"
        names.setdefault((result["commit"], machine), []).append(name)
    rows = [["Commit", "Machine", "Studies", "Minutes"]]
    for origin, own in names.items():
        minutes = sum(studies[name]["seconds"] for name in own) / 60
        rows.append([*origin, ", ".join(f"`{name}`" for name in own), f"{minutes:.0f}"])
    return rows


def texts() -> dict[Path, str]:
    """What each page should hold."""
    tables_of: dict[Path, Tables] = {}
    every: Tables = {}
    for page in ("accuracy", "speed"):
        studies = stored(page)
        tables = {title: rows for result in studies.values() for title, rows in result["tables"].items()}
        tables_of[ROOT / "docs" / f"{page}.md"] = {**tables, "Origin": _origins(studies, are_timed=page == "speed")}
        every.update(tables)
    tables_of[ROOT / "README.md"] = {"Headlines": headlines(every)}
    return {path: filled(path.read_text(encoding="utf-8"), tables) for path, tables in tables_of.items()}


def write() -> None:
    """Bring the pages up to date."""
    for path, text in texts().items():
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    write()

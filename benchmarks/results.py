"""The tables that the studies make, and their files in benchmarks/results."""

from __future__ import annotations

import hashlib
import json
import os
import platform
import subprocess
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Callable

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "benchmarks" / "results"
#: The folders on which each page's figures depend.
_PRODUCT = {"accuracy": ["core"], "speed": ["core", "processing_provider"]}
#: The share of the processor's time that a virtual machine's host may withhold from a study that is timed.
_MOST_STOLEN = 0.05

#: By its title, a table's rows. The first has the names of the columns.
Tables = dict[str, list[list[str]]]
_tables: Tables = {}


def header(title: str, *columns: str) -> None:
    """Start a table. A page asks for it by this title."""
    print(f"\n{title}\n{' | '.join(columns)}", flush=True)
    _tables[title] = [list(columns)]


def row(*cells: object) -> None:
    """Add a row to it, with floats to three decimals."""
    texts = [f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print(" | ".join(texts), flush=True)
    table = next(reversed(_tables.values()))
    if len(texts) != len(table[0]):
        raise ValueError(f"{len(texts)} cells for the columns {table[0]}")
    table.append(texts)


def _git(*arguments: str) -> str:
    return subprocess.check_output(["git", *arguments], cwd=ROOT, text=True).strip()


def commit(page: str) -> str:
    """The last one that changed what a page measures."""
    name = _git("log", "-1", "--format=%h", "--", *_PRODUCT[page])
    return f"{name} with changes" if _git("status", "--porcelain", "--", *_PRODUCT[page]) else name


def fingerprint(page: str, sources: Iterable[Path]) -> str:
    """Changes with what a page measures, and with a study's own ``sources``."""
    files = sorted(file for folder in _PRODUCT[page] for file in (ROOT / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in [*files, *sources])).hexdigest()[:16]


def machine() -> str:
    """The system, the processor, the memory and the libraries."""
    import numpy
    import scipy

    def entry(file: str, name: str) -> str:
        lines = Path(file).read_text().splitlines()
        return next(line[len(name) :].strip(' \t:="') for line in lines if line.startswith(name))

    gigabytes = int(entry("/proc/meminfo", "MemTotal").split()[0]) / 2**20
    computer = f"{len(os.sched_getaffinity(0))} cores of {entry('/proc/cpuinfo', 'model name')}, {gigabytes:.0f} GB"
    libraries = f"Python {platform.python_version()}, numpy {numpy.__version__}, scipy {scipy.__version__}"
    return f"{entry('/etc/os-release', 'PRETTY_NAME')}; {computer}; {libraries}"


def _ticks() -> tuple[int, int]:
    """The processor time that a virtual machine's host has withheld so far, and that with the time that was used."""
    user, nice, system, _, _, _, _, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return stolen, user + nice + system + stolen


def measured(page: str, study: Callable[[], object], code: str) -> dict[str, Any]:
    """Run a study. The result has its tables, and says where they come from."""
    origin = {"commit": commit(page), "code": code, "machine": machine()}
    _tables.clear()
    start = time.perf_counter()
    before = _ticks()
    study()
    stolen, wanted = (now - then for now, then in zip(_ticks(), before))
    seconds = round(time.perf_counter() - start)
    return {**origin, "seconds": seconds, "stolen": round(stolen / max(wanted, 1), 2), "tables": dict(_tables)}


def was_busy(result: dict[str, Any]) -> bool:
    """Whether a result's times cannot be trusted, since the host is not known to have left the processor free."""
    return result.get("stolen", 1) > _MOST_STOLEN


def stored(page: str) -> dict[str, Any]:
    """The results of a page's studies, by name."""
    return {file.stem: json.loads(file.read_text(encoding="utf-8")) for file in sorted((FOLDER / page).glob("*.json"))}


def store(page: str, name: str, result: dict[str, Any]) -> None:
    """Replace a study's result, whole or not at all. Each row has a line, so that changes are easy to read."""
    fields = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in result.items() if key != "tables"]
    tables = []
    for title, rows in result["tables"].items():
        lines = ",\n".join(f"   {json.dumps(cells, ensure_ascii=False)}" for cells in rows)
        tables.append(f"  {json.dumps(title, ensure_ascii=False)}: [\n{lines}\n  ]")
    fields.append(' "tables": {\n' + ",\n".join(tables) + "\n }")
    file = FOLDER / page / f"{name}.json"
    file.parent.mkdir(parents=True, exist_ok=True)
    unfinished = file.with_suffix(".part")
    unfinished.write_text("{\n" + ",\n".join(fields) + "\n}\n", encoding="utf-8")
    unfinished.replace(file)

"""Running the peers, and reading data."""

from __future__ import annotations

import csv
import gzip
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from results import ROOT


def run_peer(peer: str, jobs: Sequence[tuple[Any, Any, Any]]) -> list[tuple[Any, Any, Any]]:
    """For each job (xy, values, targets): the mean, the sd, and the seconds to fit and to predict."""
    arrays = {
        f"{name}_{k}": array for k, job in enumerate(jobs) for name, array in zip(("xy", "values", "targets"), job)
    }
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "jobs.npz"), Path(folder, "results.npz")
        np.savez(given, **arrays)
        command = [ROOT / ".venv/peers/bin/python", ROOT / "benchmarks/peers.py", peer, given, found]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        with np.load(found) as results:
            return [(results[f"mean_{k}"], results[f"sd_{k}"], results[f"seconds_{k}"]) for k in range(len(jobs))]


def read_table(path: Path) -> dict[str, Any]:
    """The columns of a CSV file, which may be gzipped, as text."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as lines:
        names, *rows = csv.reader(lines)
    return dict(zip(names, map(np.array, zip(*rows))))


def numbers(table: dict[str, Any], *names: str) -> Any:
    """Some of those columns, side by side."""
    return np.column_stack([table[name].astype(float) for name in names])

"""Time and memory beside the peers, which are the tables of docs/speed.md. See ``--help``."""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import running
import workloads
from cases import log_score
from harness import run_peer
from results import ROOT, header, row
from running import Options
from workloads import job

B = {"points": 100_000, "side": 1000}


def measure(function: str, repeats: int = 1, python: str = sys.executable, **arguments: Any) -> dict[str, float]:
    """A workload's figures, as medians over fresh processes."""
    file = "workloads.py" if hasattr(workloads, function) else "more_workloads.py"
    command = [python, str(Path(__file__).with_name(file)), function, json.dumps(arguments)]
    runs = [json.loads(subprocess.check_output(command).splitlines()[-1]) for _ in range(repeats)]
    return {name: float(np.median([run[name] for run in runs])) for name in runs[0]}


def small(options: Options) -> None:
    """Job A, as medians of three runs."""
    ours = measure("krige", 3, points=0, side=500)
    predict = ours["seconds"] - ours["fit"]
    header("Job A", "Tool", "Fit (s)", "Predict (s)", "Total, times ours", "Predict, times ours")
    row("Variowarp", f"{ours['fit']:.2f}", f"{predict:.2f}", "", "")
    for peer in ("PyKrige", "GPBoost, exponential", "gstat"):
        fit, own = np.median([found[2] for found in run_peer(peer, [job(0, 500)[:3]] * 3)], axis=0)
        row(peer, f"{fit:.2f}", f"{own:.2f}", f"{(fit + own) / ours['seconds']:.1f}", f"{own / predict:.1f}")


def local(options: Options) -> None:
    """Fit and a grid beside the fastest peers and gstat, each with the 30 nearest points. The tools take turns."""
    peers = ("KrigeKit", "boitata")
    columns = "Our fit", "Ours in all", *peers, "The faster, times ours", "gstat", "Times ours"
    header("Beside the fastest peers", "Points", "Cells", *columns, "RMSE: ours, KrigeKit's, boitata's, gstat's")
    for points, side in ((250, 500), (1500, 500), (5000, 500), (100_000, 500), (250, 2000)):
        *given, observed, _ = job(points, side)
        seconds = []
        for _ in range(5 if side == 500 else 1):
            run = measure("krige", points=points, side=side, regions="found")
            found = [run_peer(peer, [tuple(given)])[0] for peer in peers]
            seconds.append([run["fit"], run["seconds"], *(each[2].sum() for each in found)])
        times = np.median(seconds, axis=0)
        of_gstat = ["", ""]
        if side == 500:
            found += run_peer("gstat, nmax=30", [tuple(given)])
            of_gstat = [f"{found[-1][2].sum():.1f}", f"{found[-1][2].sum() / times[1]:.1f}"]
        errors = [run["rmse"], *(np.sqrt(np.mean((each[0] - observed) ** 2)) for each in found)]
        figures = *(f"{each:.2f}" for each in times), f"{times[2:].min() / times[1]:.1f}", *of_gstat
        row(f"{points:,}", f"{side**2:,}", *figures, ", ".join(f"{each:.3f}" for each in errors))


def simulation(options: Options) -> None:
    """Realisations of 250,000 cells from 250 points, with our fit included, beside boitata's turning bands."""
    header("Realisations", "Realisations", "Ours, with the fit", "boitata", "Times ours")
    given = job(250, 500)[:3]
    for count in (1, 20):
        turns = [
            (measure("realisations", count=count)["seconds"], run_peer(f"boitata, {count}", [given])[0][2].sum())
            for _ in range(5 if count == 1 else 3)
        ]
        ours, peer = np.median(turns, axis=0)
        row(count, f"{ours:.2f}", f"{peer:.2f}", f"{peer / ours:.1f}")


def switch(options: Options) -> None:
    """The time to predict on either side of the switch from the exact solver."""
    counts = (120, 160, 200, 240, 280, 400, 800)
    header("The switch to patches", "Points", *map(str, counts))
    runs = [measure("krige", 3, points=points, side=500, regions="found") for points in counts]
    row("Seconds", *(f"{run['seconds'] - run['fit']:.2f}{' (exact)' * bool(run['exact'])}" for run in runs))


def no_blas(options: Options) -> None:
    """A numpy that was built without BLAS, as Windows has, beside the same version with it."""
    asks = "from variowarp.core.runtime.versions import NUMPY_HAS_BLAS; print(NUMPY_HAS_BLAS)"
    if subprocess.check_output([ROOT / ".venv/noblas/bin/python", "-c", asks], text=True).strip() != "False":
        raise RuntimeError("The numpy in .venv/noblas has a BLAS. Remove that folder, and run this again.")
    header("numpy without BLAS", "Points", "With: fit, all (s)", "Without: fit, all (s)", "Ratio")
    for points in (0, 5000, 100_000):
        runs = [
            measure("krige", 3, str(ROOT / ".venv" / name / "bin/python"), points=points, side=500)
            for name in ("newest", "noblas")
        ]
        times = (f"{run['fit']:.2f}, {run['seconds']:.2f}" for run in runs)
        row(f"{points or 259:,}", *times, f"{runs[1]['seconds'] / runs[0]['seconds']:.2f}")


def large(options: Options) -> None:
    """Job B."""
    header("Job B", "Field", "Tool", "Fit (s)", "Predict (s)", "Total, times ours", "RMSE", "Log score")
    for name, stationary in (("Stationary", True), ("Nonstationary", False)):
        ours = measure("krige", **B, stationary=stationary)
        times = f"{ours['fit']:.1f}", f"{ours['seconds'] - ours['fit']:.1f}"
        row(name, "Variowarp", *times, "", f"{ours['rmse']:.4f}", ours["score"])
        xy, values, targets, observed, _ = job(**B, stationary=stationary)
        peer = "gstat, nmax=30"
        ((mean, sd, seconds),) = run_peer(peer, [(xy, values, targets)])
        ratio, rmse = seconds.sum() / ours["seconds"], np.sqrt(np.mean((mean - observed) ** 2))
        row(
            name,
            peer,
            *(f"{each:.1f}" for each in seconds),
            f"{ratio:.1f}",
            f"{rmse:.4f}",
            log_score(observed, mean, sd),
        )


def qgis(options: Options) -> None:
    """What reading and writing add to job B. Both times come from one run, since runs differ by more than that."""
    header("Job B in QGIS", "Total (s)", "Fit and predict (s)", "Added", "Peak memory (GB)")
    found = measure("in_qgis", 3, **B)
    total, core = found["seconds"], found["core"]
    row(f"{total:.1f}", f"{core:.1f}", f"{total / core - 1:.0%}", f"{found['memory']:.2f}")


def scale(options: Options) -> None:
    """Growth with the size of the job, and the cost of complex regions and of the search."""
    header("Scaling", "Job", "Time (s)", "Ratio", "Peak memory (GB)", "Longest wait (s)")

    def show(name: str, found: dict[str, float], base: dict[str, float] | None = None) -> dict[str, float]:
        ratio = f"{found['seconds'] / base['seconds']:.2f}" if base else ""
        row(name, f"{found['seconds']:.1f}", ratio, f"{found['memory']:.2f}", f"{found['wait']:.2f}")
        return found

    a = show("A", measure("krige", 3, points=0, side=500))
    show("A with ten times the cells", measure("krige", points=0, side=1581), a)
    show("A with 50 regions of 100,000 vertices", measure("krige", 3, points=0, side=500, regions="fifty"), a)
    show("A with regions found", measure("krige", 3, points=0, side=500, regions="found"), a)
    b = show("B", measure("krige", 3, **B))
    show("B with ten times the points", measure("krige", points=1_000_000, side=1000), b)
    show("B with ten times the cells", measure("krige", points=100_000, side=3162), b)
    show("B with 50 regions of 100,000 vertices", measure("krige", **B, regions="fifty"), b)
    show("B, nonstationary, with regions found", measure("krige", **B, stationary=False, regions="found"), b)
    show("1,000,000 points through `variowarp:krige`", measure("in_qgis", points=1_000_000, side=1000))
    show("Colorado on 4,000 × 4,000 cells through `variowarp:krige`", measure("in_qgis", points=0, side=4000))
    show(
        "100 realisations of 500 × 500 cells through `variowarp:simulate`",
        measure("in_qgis", points=0, side=500, realizations=100),
    )
    show("Cross-validation of 100,000 points: 3 folds, 3 methods, regions found", measure("validate", points=100_000))
    header("The search", "Case", "Fit with the true partition (s)", "Search and fit (s)")
    for case in ("section 3", "halves", "rough disc"):
        found = measure("search", case=case)
        row(case.capitalize(), f"{found['given']:.2f}", f"{found['found']:.2f}")


def shores(options: Options) -> None:
    """What a boundary costs."""
    header("A lake", "Vertices of the shore", "Time (s)", "Ratio", "Peak memory (GB)")
    free = measure("lake", 3, vertices=5000, walled=False)
    row("No shore", f"{free['seconds']:.1f}", "", f"{free['memory']:.2f}")
    for vertices in (5000, 100_000):
        found = measure("lake", 3, vertices=vertices, walled=True)
        row(
            f"{vertices:,}",
            f"{found['seconds']:.1f}",
            f"{found['seconds'] / free['seconds']:.1f}",
            f"{found['memory']:.2f}",
        )


def effects(options: Options) -> None:
    """What covariates and batches cost."""
    header("Covariates and batches", "Given", "Time (s)", "Ratio", "Peak memory (GB)")
    plain = measure("with_more")
    runs = {"30 covariates": measure("with_more", covariates=30), "5,000 batches": measure("with_more", batches=5000)}
    for name, found in {"Nothing more": plain, **runs}.items():
        row(name, f"{found['seconds']:.1f}", f"{found['seconds'] / plain['seconds']:.1f}", f"{found['memory']:.2f}")


def jobs(options: Options) -> None:
    """Many dates, and where to sample."""
    header("Many dates in one run", "Cells", "Values", "In one run (s)", "In 365 runs (s)", "Ratio")
    for side, transform in ((100, 0), (100, 4), (500, 0)):
        found = measure("year", side=side, transform=transform)
        times = f"{found['seconds']:.0f}", f"{found['separate']:.0f}", f"{found['seconds'] / found['separate']:.2f}"
        row(f"{side} × {side // 2}", "Rain with dry gauges, Automatic" if transform else "Gaussian", *times)
    header("Suggesting samples", "Points", "Time (s)", "Peak memory (GB)")
    for points in (300, 20_000):
        found = measure("suggest", points=points)
        row(f"{points:,}", f"{found['seconds']:.1f}", f"{found['memory']:.2f}")


def more(options: Options) -> None:
    """Time, breaklines and holes."""
    header("Time, breaklines and holes", "Job", "Time (s)", "Peak memory (GB)", "Longest wait (s)")
    runs: dict[str, tuple[str, dict[str, Any]]] = {
        "100,000 points onto 250,000 cells, without breaklines": ("creased", {"lines": 0}),
        "The same with 10,000": ("creased", {"lines": 10_000}),
        "100,000 values in time, and five maps of 10,000 cells": ("record", {"days": 100}),
        "The same with 1,000,000": ("record", {"days": 1000}),
        "1,000,000 points in a GeoPackage through `variowarp:variogram`": ("explore", {"points": 1_000_000}),
        "A raster of 100 million cells with 1% in round holes, through `variowarp:fillraster`": (
            "fill",
            {"side": 10_000},
        ),
    }
    if folder := options.data:
        name = "Croatia's 55,746 values onto 10,000 cells for each day of 2008, date by date"
        runs[name] = ("croatia", {"folder": str(folder), "in_time": False})
        runs["The same in time"] = ("croatia", {"folder": str(folder), "in_time": True})
    for name, (function, arguments) in runs.items():
        found = measure(function, **arguments)
        row(name, f"{found['seconds']:.1f}", f"{found['memory']:.2f}", f"{found['wait']:.2f}")


def other_places(options: Options) -> None:
    """Polygons beside their centroids, and a river beside scattered points."""
    header("Polygons and rivers", "Data", "Time (s)", "That of plain points (s)", "Ratio", "Peak memory (GB)")
    pairs = {
        f"{count:,} polygons": [measure("districts", repeats, count=count, as_centroids=each) for each in (False, True)]
        for count, repeats in ((3000, 3), (30_000, 1))
    }
    pairs["100,000 soundings on 20 km of river"] = [measure("soundings", 3, is_river=each) for each in (True, False)]
    for name, (own, plain) in pairs.items():
        times = own["seconds"], plain["seconds"], own["seconds"] / plain["seconds"]
        row(name, *(f"{each:.1f}" for each in times), f"{own['memory']:.2f}")


def answers(options: Options) -> None:
    """The questions that follow a map, beside that map and its totals; and zones beside scipy's k-means."""
    header("Answers", "Question", *(f"{count} points: time (s), ratio" for count in ("250", "2,000")))
    questions = ("The change, its map, cut and fill", "A curve of 20 stages", "Contours, bands and arrows", "Thinning")
    times = {
        each: [measure("answer", 1, question=each, points=count)["seconds"] for count in (250, 2000)]
        for each in ("One map and its totals", *questions)
    }
    for question, own in times.items():
        row(question, *(f"{a:.1f}, {a / b:.1f}" for a, b in zip(own, times["One map and its totals"])))
    header("A million cells into zones", "Tool", "Time (s)", "Peak memory (GB)")
    for name, is_ours in (("Management zones", True), ("scipy's `kmeans2` alone", False)):
        found = measure("zoning", 3, is_ours=is_ours)
        row(name, f"{found['seconds']:.2f}", f"{found['memory']:.2f}")


STUDIES = (
    local,
    simulation,
    small,
    switch,
    no_blas,
    large,
    qgis,
    scale,
    shores,
    effects,
    jobs,
    more,
    other_places,
    answers,
)

if __name__ == "__main__":
    shared = [ROOT / "benchmarks" / name for name in ("workloads.py", "more_workloads.py", "peers.py")]
    running.main("speed", STUDIES, shared, side_by_side=False)

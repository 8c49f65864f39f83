"""Covariates, cokriging, many dates, and where to sample next."""

from __future__ import annotations

import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from cases import log_score, read_columns
from fields import scatter, stationary, two_scales
from results import ROOT, header, row
from surveys import dates, rmse, variance_after

from variowarp.core import DeformedKriging, fit_fields


def cokriging(options: Any) -> None:
    """Jura's cadmium at its 100 test sites, with nickel and zinc known at all 359."""
    header("Jura's cadmium", "Method", "MAE alone", "With nickel and zinc", "Cover")
    path = ROOT / "tests/data/jura.csv"
    table = read_columns(path, "x", "y", "Cd", "Ni", "Zn", "test")
    xy, test, truth = table[:, :2], table[:, 5] == 1, table[table[:, 5] == 1, 2]
    for transform, name in {"auto": "automatic transform", "none": "no transform"}.items():
        alone, both = (
            DeformedKriging(transform=transform)
            .fit(xy[~test], table[~test, 2], secondary=given)
            .predict_interval(xy[test])
            for given in (None, {"Ni": (xy, table[:, 3]), "Zn": (xy, table[:, 4])})
        )
        cover = np.mean((both[2] < truth) & (truth < both[3]))
        row(
            f"Variowarp, {name}",
            *(float(np.abs(each[0] - truth).mean()) for each in (alone, both)),
            f"{cover:.0%}",
        )
    *errors, cover = map(
        float, subprocess.check_output(["Rscript", Path(__file__).with_name("cokriging.R"), path]).split()
    )
    row("gstat, linear model of coregionalisation", *errors, f"{cover:.0%}")


def useless(options: Any) -> None:
    """100 points of a stationary field."""
    header("Information that is none", "Given", "RMSE over that without")
    errors = []
    for seed in range(options.draws):
        (xy, values), noise = stationary(400, seed), np.random.default_rng(seed + 1000).normal(size=(400, 5))
        fits = [
            ({}, None),
            ({"secondary": {"noise": (xy, noise[:, 0])}}, None),
            ({"covariates": noise[:100]}, noise[100:]),
        ]
        errors.append(
            [
                rmse(
                    DeformedKriging(transform="none").fit(xy[:100], values[:100], **given).predict(xy[100:], table)[0],
                    values[100:],
                )
                for given, table in fits
            ]
        )
    plain, *others = np.mean(errors, axis=0).tolist()
    for name, error in zip(("A secondary variable of noise", "Five covariates of noise"), others):
        row(name, error / plain)


def many_dates(options: Any) -> None:
    """Five networks of 100 gauges on a rough and a smooth half, with 30 dates each."""
    header("Many dates", "Regions and deformation", "RMSE", "Log score", "Cover, rough half", "Smooth half")
    for shared in (False, True):
        found = []
        for xy, targets, values in (dates(seed, 30) for seed in range(5)):
            models = fit_fields(
                {day: {"xy": xy, "values": own[:100]} for day, own in enumerate(values)}, shared=shared
            ).models
            mean, sd = np.array([model.predict(targets) for model in models.values()]).transpose(1, 0, 2)
            inside, rough = np.abs(mean - values[:, 100:]) < 1.96 * sd, targets[:, 0] < 1
            found.append(
                [
                    rmse(mean, values[:, 100:]),
                    log_score(values[:, 100:], mean, sd),
                    inside[:, rough].mean(),
                    inside[:, ~rough].mean(),
                ]
            )
        *scores, rough, smooth = np.mean(found, axis=0).tolist()
        row("Shared" if shared else "From each date alone", *scores, f"{rough:.1%}", f"{smooth:.1%}")


def next_samples(options: Any) -> None:
    """32 places added to 200 on a rough and a smooth half, in ten draws, judged by the true covariance."""
    header(
        "Where to sample",
        "Added",
        "Fall in the true mean variance",
        "Of 10 draws, those in which the suggested are better",
    )
    even, falls = (np.indices((8, 4)).reshape(2, -1).T + 0.5) / 4, []
    for seed in range(10):
        (xy, values), candidates = two_scales(200, seed), scatter(3000, seed + 100)
        ours = candidates[DeformedKriging(transform="none").fit(xy, values).suggest_samples(candidates, 32)]
        before = variance_after(xy, xy[:0])
        falls.append([1 - variance_after(xy, each) / before for each in (ours, even, candidates[:32])])
    for name, own in zip(("Suggested", "Evenly spread", "At random"), np.transpose(falls)):
        row(name, f"{own.mean():.1%}", "" if name == "Suggested" else int((np.array(falls)[:, 0] > own).sum()))


STUDIES = (cokriging, useless, many_dates, next_samples)

"""A Matérn covariance for each region."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray, IntArray
from ..covariance.kernels import stretch_matrix
from ..matern import Covariance
from ..monitor import Monitor, counted, listed
from ..sites import Sites
from .estimator import NUGGET, REACH, VARIANCE, Estimate, Estimator, Prior
from .sample import Sample
from .structure import try_anisotropy
from .weights import Decision

#: Fewest distinct places with which a region gets a fit of its own.
LEAST_SITES = 10
#: Fewest places from which a region's own anisotropy is sought.
_LEAST_FOR_ANISOTROPY = 40
_SHRUNK = [VARIANCE, REACH, NUGGET]
#: Candidates for how much regions differ, as the sd of each log parameter, with their prior weights.
_SPREADS = {0.0: 0.4, 0.15: 0.15, 0.4: 0.2, 1.0: 0.25}


@dataclass(frozen=True)
class RegionalFits:
    """Covariances by group. Each region is a group, but those without a fit of their own share the last one.

    ``offsets`` (2, groups) are the log variances and log nuggets less their common level, and ``spreads`` the sds
    with which these vary between regions.
    """

    groups: IntArray
    own_fit: list[bool]
    covariances: list[Covariance]
    common: Covariance
    offsets: FloatArray
    spreads: tuple[float, float]
    #: The two parameters (groups, 2) of each group's anisotropy, zero where it has none, and what was decided of them.
    stretches: FloatArray
    decisions: list[Decision]

    def shrunk(self, share: float) -> RegionalFits:
        """With this share, on the log scale, of every contrast between the regions."""

        def towards_common(own: Covariance) -> Covariance:
            names = [name for name in ("variance", "range", "nugget") if getattr(self.common, name)]
            ratios = {name: getattr(own, name) / getattr(self.common, name) for name in names}
            return replace(own, **{name: getattr(self.common, name) * ratios[name] ** share for name in names})

        return replace(
            self,
            covariances=[*map(towards_common, self.covariances)],
            offsets=share * self.offsets,
            spreads=(share * self.spreads[0], share * self.spreads[1]),
            stretches=share * self.stretches,
        )


def _fittable(sites: Sites, labels: IntArray, names: tuple[str, ...], monitor: Monitor) -> list[IntArray]:
    """The rows of each region, or none where it must take the stationary fit."""
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels, minlength=len(names)))[:-1])
    reasons: dict[str, list[str]] = {}
    for region, rows in enumerate(members):
        if len(rows) < LEAST_SITES:
            reason = f"fewer than {LEAST_SITES} points" if len(rows) else "no points"
        elif np.ptp(sites.values[rows]) < 1e-9:
            reason = "constant values"
        else:
            continue
        reasons.setdefault(reason, []).append(names[region])
        members[region] = rows[:0]
    for reason, these in reasons.items():
        monitor.warn(f"The stationary fit is used for {counted(len(these), 'region')} with {reason}: {listed(these)}.")
    return members


def fit_regions(
    whole: Sample,
    labels: IntArray,
    names: tuple[str, ...],
    stationary: Estimate,
    estimator: Estimator,
    exact: bool,
    seeks_anisotropy: bool,
    monitor: Monitor,
) -> RegionalFits:
    """Fit each region to what the stationary trend leaves.

    A restricted estimator shares the stationary smoothness, and shrinks the regions towards each other as far as
    the evidence allows. Otherwise each has its own maximum likelihood fit, as in the paper.
    """
    sites = whole.sites
    members = _fittable(sites, labels, names, monitor)
    own_fit = np.array([len(rows) > 0 for rows in members])
    fitted = [rows for rows in members if len(rows)]
    trend = sites.design @ stationary.evaluation.coefficients
    residuals = replace(sites, values=sites.values - trend, design=np.ones((len(sites), 1)), precisions=None)
    # A fixed range is that of the deformed space. The regions' own ranges are what deforms it.
    fixed = replace(estimator.fixed, range=None)
    prior = None
    if estimator.restricted:
        fixed = replace(fixed, smoothness=stationary.covariance.smoothness)
    regional = replace(estimator, fixed=fixed, tolerance=0.01 if estimator.restricted else estimator.tolerance)
    centre = regional.parameters(stationary.covariance)
    if estimator.restricted:
        prior = Prior(np.eye(4)[_SHRUNK], centre[_SHRUNK], np.ones(3))
    estimates = []
    stretches = np.zeros((len(fitted) + 1, 2))
    decisions = []
    for group, step in monitor.each(range(len(fitted))):
        own = residuals.take(fitted[group])
        with_trend = sites.take(fitted[group])
        sample = Sample.of(with_trend, whole.units, estimator.restricted, exact, step, len(fitted))
        sample = replace(sample, sites=own, with_trend=with_trend)
        estimate = regional.fit(
            own, sample.neighbourhoods, step, start=stationary.covariance, prior=prior, informative=bool(prior)
        )
        if seeks_anisotropy and len(own) >= _LEAST_FOR_ANISOTROPY:
            subject = f"an anisotropy of its own for region '{names[labels[fitted[group][0]]]}'"
            decision, stretch = try_anisotropy(subject, sample, regional, estimate, step, prior)
            decisions.append(decision)
            if decision.kept:
                stretched = replace(own, deformed=own.points @ stretch_matrix(stretch))
                estimate = regional.fit(stretched, sample.neighbourhoods, step, estimate.covariance, None, prior, True)
                stretches[group] = stretch
        estimates.append(estimate)

    parameters: FloatArray = np.array([estimate.parameters[:4] for estimate in estimates]).reshape(-1, 4)
    common = centre.copy()
    spreads = np.zeros(3)
    if prior and estimates:
        varying = np.array([fixed.variance is None, True, fixed.nugget is None])
        level, deviations, spreads = _shrink(estimates, prior, varying)
        common[_SHRUNK] += level
        parameters[:, _SHRUNK] = common[_SHRUNK] + deviations
    if not own_fit.all():
        parameters = np.vstack([parameters, common])
    return RegionalFits(
        np.where(own_fit, np.cumsum(own_fit) - 1, len(fitted)),
        own_fit.tolist(),
        [regional.covariance(row) for row in parameters],
        regional.covariance(common),
        (parameters - common)[:, [VARIANCE, NUGGET]].T,
        (max(float(spreads[0]), 0.01), max(float(spreads[2]), 0.01)),
        stretches[: len(parameters)],
        decisions,
    )


def _shrink(estimates: list[Estimate], prior: Prior, varying: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Posterior means of the common level, each region's deviation from it, and the deviations' sds.

    Each region's likelihood is taken as normal about its fit. The deviations are normal, with unknown sds that are
    averaged over :data:`_SPREADS` by their evidence. With the information I and the sds S, the fit θ of a region
    deviates by (I + S⁻²)⁻¹·I·(θ − level) (Efron and Morris, 1973).
    """
    information = np.array([each.information[np.ix_(_SHRUNK, _SHRUNK)] for each in estimates]) * np.outer(
        varying, varying
    )
    found = np.array([each.parameters[_SHRUNK] for each in estimates]) - prior.centre
    slopes = np.array([-prior(each.parameters[:4])[1][_SHRUNK] for each in estimates])
    pulls = (slopes * varying)[..., None] + information @ found[..., None]
    evidence = []
    outcomes = []
    for choice in itertools.product(_SPREADS, repeat=3):
        sd = np.array(choice) * varying
        inner = np.eye(3) + information * np.outer(sd, sd)
        posterior = np.linalg.inv(inner) * np.outer(sd, sd)
        passed = np.eye(3) - information @ posterior
        precision = np.eye(3) + (passed @ information).sum(axis=0)
        pull = (passed @ pulls).sum(axis=0)
        level = np.linalg.solve(precision, pull)
        fit = (pulls * (posterior @ pulls)).sum() + (pull * level).sum()
        cost = np.linalg.slogdet(inner)[1].sum() + np.linalg.slogdet(precision)[1]
        evidence.append(0.5 * (fit - cost) + sum(np.log(_SPREADS[spread]) for spread in choice))
        outcomes.append((level[:, 0], (posterior @ (pulls - information @ level))[..., 0], sd**2))
    weights = np.exp(np.array(evidence) - max(evidence))
    level, deviations, variances = (np.tensordot(weights / weights.sum(), np.array(each), 1) for each in zip(*outcomes))
    return level, deviations, np.sqrt(variances)

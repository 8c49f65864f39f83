"""The covariance's parameters by maximum likelihood, or by restricted likelihood with weak priors.

Coordinates are scaled to an extent of one and values to a variance of about one before they come here, so starting
values, bounds and priors need no units.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Callable

import numpy as np
from scipy import sparse

from ..arrays import FloatArray, Points
from ..conditioning.by_neighbours import Candidate, ModelAtSites
from ..covariance import CovarianceModel, Locations, SpatialField
from ..errors import InputError
from ..families import MATERN
from ..matern import Covariance, Matern
from ..monitor import Monitor
from ..neighbours.search import Neighbourhoods, given_earlier
from ..sites import Sites
from .exact import ExactLikelihood
from .likelihood import Evaluation, profile_trend
from .optimizer import maximise
from .vecchia import DensityScores, VecchiaLikelihood

# The search runs over the logarithms of these four, then the terms' parameters, then the regions' offsets.
# The reach is range·√(8ν), where the correlation is near 0.14 whatever the smoothness.
VARIANCE, REACH, SMOOTHNESS, NUGGET = range(4)
_LOWER = np.log([1e-6, 1e-5, 0.1, 1e-9])
_UPPER = np.log([1e4, 30.0, 5.0, 1e2])
_START = Covariance(1.0, 0.23 / math.sqrt(6), 0.75, 0.08)
#: Of the variance, the reach, the smoothness, and the nugget over the variance. The priors' centres are the start.
_PRIOR_SDS = (np.inf, 1.5, 0.5, 1.2)
_MOST_OFFSET = 12.0
#: The exact likelihood takes its first curvature from local densities with this many neighbours.
_ROUGH_NEIGHBOURS = 8
_FIRST_DENSITIES, _FIRST_TOLERANCE = 1000, 0.2
#: Stands for a nugget of zero, whose logarithm the search cannot hold.
_NO_NUGGET = 1e-30


@dataclass(frozen=True)
class Prior:
    """A belief about ``rows @ parameters``: normal near its centre, with exponential tails.

    The tails let plain evidence, such as a noise-free field's, overrule it.
    """

    rows: FloatArray
    centre: FloatArray
    sd: FloatArray

    def __call__(self, parameters: FloatArray) -> tuple[float, FloatArray]:
        standard = (self.rows @ parameters - self.centre) / self.sd
        root = np.sqrt(1 + standard**2 / 4)
        return float(-4 * (root - 1).sum()), -self.rows.T @ (standard / root / self.sd)

    def overruled_by(self, other: Prior) -> Prior:
        """Another's beliefs about the first four parameters, and this one's about the rest."""
        rows = np.vstack([np.pad(other.rows, ((0, 0), (0, self.rows.shape[1] - 4))), self.rows[4:]])
        return Prior(rows, np.append(other.centre, self.centre[4:]), np.append(other.sd, self.sd[4:]))

    @property
    def precision(self) -> FloatArray:
        """Curvature at the centre."""
        return self.rows.T @ (self.rows / self.sd[:, None] ** 2)


@dataclass(frozen=True)
class Offsets:
    """Regional offsets to the log variance and log nugget.

    ``shares`` (sites, regions) blends the variances themselves, so that near a border the larger one prevails.
    ``start`` is (2, regions), and ``sd`` holds the two priors' sds.
    """

    shares: sparse.csr_matrix
    start: FloatArray
    sd: tuple[float, float]

    def on(self, at: Locations, values: FloatArray) -> Locations:
        """The sites, with the factors that these ``values`` (2, regions) put on their variances."""
        return at.scaled(*np.log1p(self.shares @ np.expm1(values).T).T) if values.size else at


@dataclass(frozen=True)
class Estimate(ModelAtSites):
    """A fitted covariance. ``parameters`` and their ``information`` (without priors) are on the search's scale."""

    offsets: FloatArray
    evaluation: Evaluation
    log_posterior: float
    parameters: FloatArray
    information: FloatArray

    @property
    def covariance(self) -> Covariance:
        """The spatial field with the nugget."""
        return self.model.matern

    @property
    def total_variance(self) -> float:
        """The variance of a measurement at a typical site, given no other."""
        return sum(float(own.mean()) for own in self.layout.variances(self.candidate.sds)) + self.covariance.nugget

    def nearness(self, sites: Sites) -> Points:
        """Coordinates in which the sites that are nearest are, as a rule, the most correlated."""
        is_plain = sites.layers is None and sites.along is None and sites.in_channel is None
        return self.layout.nearness if is_plain else sites.nearness

    def mapped(self) -> Estimate:
        """The estimate for values from which the terms that no map shows have been taken out."""
        return replace(self, model=self.model.mapped())

    def on_copies(
        self, sites: Sites, neighbourhoods: Neighbourhoods, change: FloatArray, model: CovarianceModel | None = None
    ) -> tuple[Sites, Estimate, Neighbourhoods]:
        """The same neighbourhoods, each on copies of its members.

        The ``change`` (neighbourhoods, members, 4) is to the logarithms of the copies' kernels and of their variances.
        """
        model = model or self.model
        rows = neighbourhoods.members.ravel().clip(0)
        change = change.reshape(len(rows), 4)
        at = self.locations.take(rows)
        at = replace(at, kernels=change[:, :3] if at.kernels is None else at.kernels + change[:, :3])
        at = replace(at, log_sill=change[:, 3] if at.log_sill is None else at.log_sill + change[:, 3])
        sites = sites.take(rows)
        copies = Neighbourhoods(
            np.where(neighbourhoods.members < 0, -1, np.arange(len(rows)).reshape(neighbourhoods.members.shape))
        )
        return sites, replace(self, model=model, sites=sites, locations=at), copies

    @property
    def trend(self) -> tuple[FloatArray, FloatArray]:
        """The trend's coefficients, and their covariance."""
        return self.evaluation.coefficients, self.evaluation.coefficient_covariance

    def innovations(
        self, sites: Sites, neighbourhoods: Neighbourhoods, monitor: Monitor
    ) -> tuple[FloatArray, FloatArray]:
        """The standardised error of each site's prediction, and the variance that standardised it."""
        laws = self.conditionals(neighbourhoods, monitor)
        return laws.whitening @ (sites.values - sites.design @ self.evaluation.coefficients), laws.variances

    def left_out(self, sites: Sites, neighbourhoods: Neighbourhoods, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
        """The error of each site's prediction and its variance, where the site has no part in the trend either."""
        return self.conditionals(neighbourhoods, monitor).left_out(sites, self.trend)


@dataclass(frozen=True)
class Estimator:
    """How to estimate: what is fixed, and whether the ``restricted`` likelihood with weak priors is used."""

    fixed: Matern = field(default_factory=Matern)
    restricted: bool = True
    tolerance: float = 1e-3
    #: Puts the sites in a deformed space that is known, with its factors on each one's variance and nugget.
    shape: Callable[[Sites], Sites] | None = None
    #: The terms to estimate, with the values at which their search starts.
    model: CovarianceModel = field(default_factory=lambda: CovarianceModel.of(SpatialField()))
    #: A trial is of use only if it reaches this log posterior, and ends as soon as it plainly will not.
    aim: float = -math.inf
    most_smoothness: float = math.inf

    def fit(
        self,
        sites: Sites,
        neighbourhoods: Neighbourhoods | None,
        monitor: Monitor,
        start: Covariance | None = None,
        offsets: Offsets | None = None,
        prior: Prior | None = None,
        informative: bool = False,
    ) -> Estimate:
        """Estimate all that is not fixed. ``neighbourhoods`` of ``None`` means the exact likelihood.

        The estimate's information is that at the start, or, if ``informative``, at the optimum.
        """
        if (
            start is None
            and offsets is None
            and neighbourhoods is not None
            and len(neighbourhoods) > 2 * _FIRST_DENSITIES
        ):
            # A few densities find the neighbourhood of the optimum, from which all of them need only a step or two.
            rough = replace(self, tolerance=_FIRST_TOLERANCE)
            first = rough.fit(sites, neighbourhoods[:_FIRST_DENSITIES], monitor, prior=prior)
            return self.after(first).fit(sites, neighbourhoods, monitor, first.covariance, None, prior, informative)
        search = _Search(self, self.shape(sites) if self.shape else sites, neighbourhoods, offsets, monitor)
        try:
            estimate = search.run(start, prior)
            return replace(estimate, information=search.information(estimate.parameters)) if informative else estimate
        except np.linalg.LinAlgError:
            raise InputError(
                "The covariance matrix is singular with the fixed parameters; give a "
                "larger nugget, or let it be estimated."
            ) from None

    def after(self, estimate: Estimate) -> Estimator:
        """The estimator, with its terms starting from an estimate's."""
        return replace(self, model=self.model.starting_from(estimate.model))

    def of(self, spatial_field: SpatialField) -> Estimator:
        """The same estimator, with another spatial field."""
        return replace(self, model=self.model.with_field(spatial_field))

    def parameters(self, covariance: Covariance) -> FloatArray:
        """A covariance on the search's scale."""
        reach = covariance.range * self.reach_factor(covariance.smoothness)
        return np.log([covariance.variance, reach, covariance.smoothness, max(covariance.nugget, _NO_NUGGET)])

    def covariance(self, parameters: FloatArray) -> Covariance:
        """The covariance at a point of the search."""
        variance, reach, smoothness, nugget = map(float, np.exp(parameters[:4]))
        smoothness = self.fixed.smoothness or smoothness
        if self.fixed.nugget == 0:
            nugget = 0.0
        covariance = Covariance(variance, reach / self.reach_factor(smoothness), smoothness, nugget)
        return covariance.of_family(self.model.field.notation)

    def reach_factor(self, smoothness: float) -> float:
        """Reach over range. A fixed range must not move with the smoothness, so it is its own reach."""
        return self.model.field.family.reach(smoothness) if self.fixed.range is None else 1.0


class _Search:
    """One maximisation: the map from parameters to a candidate, and the chain rule back."""

    def __init__(
        self,
        estimator: Estimator,
        sites: Sites,
        neighbourhoods: Neighbourhoods | None,
        offsets: Offsets | None,
        monitor: Monitor,
    ) -> None:
        self.estimator = estimator
        self.model = estimator.model
        offsets = offsets or Offsets(sparse.csr_matrix((len(sites), 0)), np.zeros((2, 0)), (1.0, 1.0))
        self.all_sites, self.all_offsets = sites, offsets
        if neighbourhoods is not None:
            # A step then takes as long among a million sites as among thousands. Replicates tell of the nugget.
            rows, neighbourhoods = neighbourhoods.compacted(also=np.flatnonzero(sites.counts > 1))
            sites, offsets = sites.take(rows), replace(offsets, shares=offsets.shares[rows])
        self.sites = sites
        self.offsets = offsets
        self.at = sites.locations
        self.monitor = monitor
        self.shape = slice(4, 4 + len(self.model.priors))
        self.latest: dict[bytes, tuple[Evaluation, DensityScores]] = {}
        self.with_smoothness = estimator.fixed.smoothness is None
        arguments = (sites, self.model.layout(self.at), estimator.restricted, monitor)
        self.likelihood: ExactLikelihood | VecchiaLikelihood
        if neighbourhoods is None:
            self.likelihood = ExactLikelihood(*arguments)
            self.local = VecchiaLikelihood(
                *arguments, given_earlier(sites.places, _ROUGH_NEIGHBOURS, len(sites), monitor)
            )
        else:
            self.likelihood = self.local = VecchiaLikelihood(*arguments, neighbourhoods)

    @property
    def usual(self) -> Covariance:
        """The priors' centre. It has the same reach in any family."""
        family = self.model.field.family
        return replace(_START, range=_START.range * (MATERN.reach(_START.smoothness) / family.reach(_START.smoothness)))

    def regional(self, parameters: FloatArray) -> FloatArray:
        return parameters[self.shape.stop :].reshape(2, -1)

    def weights(self, parameters: FloatArray) -> FloatArray:
        return self.model.weights_and_log_variances(
            parameters[self.shape].tolist(), self.estimator.covariance(parameters)
        )

    def model_at(self, parameters: FloatArray) -> CovarianceModel:
        return self.model.at(parameters[self.shape].tolist(), self.estimator.covariance(parameters))

    def candidate(self, parameters: FloatArray) -> Candidate:
        return Candidate.of(self.model_at(parameters), self.offsets.on(self.at, self.regional(parameters)), self.sites)

    def nuggets(self, candidate: Candidate) -> FloatArray:
        """The nugget's part of each site's noise."""
        return np.maximum(candidate.noise - self.sites.extra, _NO_NUGGET)

    def chain(
        self, parameters: FloatArray, by_terms: FloatArray, by_smoothness: FloatArray, by_sites: list
    ) -> FloatArray:
        """Derivatives by the parameters, a row for each row of the inputs.

        ``by_terms`` holds those by the weights and by each field's log variance. ``by_sites`` holds those by the
        spatial field's log variance and by the log nugget at each site, dense or sparse.
        """
        result = np.zeros((len(by_terms), self.shape.stop))
        for index in (VARIANCE, REACH, SMOOTHNESS, *range(4, self.shape.stop)):
            step = np.zeros(len(parameters))
            step[index] = 1e-5
            result[:, index] = by_terms @ (self.weights(parameters + step) - self.weights(parameters - step)) / 2e-5
        result[:, SMOOTHNESS] += by_smoothness
        result[:, NUGGET] = by_sites[1] @ np.ones(len(self.sites))
        if not self.offsets.start.size:
            return result
        regional = []
        for by, factors in zip(by_sites, np.exp(self.regional(parameters))):
            by_share = by @ sparse.diags(1 / (self.offsets.shares @ factors)) @ self.offsets.shares
            regional.append((by_share.toarray() if sparse.issparse(by_share) else by_share) * factors)
        return np.column_stack([result, *regional])

    def scored(self, parameters: FloatArray) -> tuple[Evaluation, DensityScores]:
        """The local likelihood. A search and its information begin and end at the same points."""
        if parameters.tobytes() not in self.latest:
            self.latest = {
                parameters.tobytes(): self.local.with_scores(self.candidate(parameters), self.with_smoothness)
            }
        return self.latest[parameters.tobytes()]

    def log_likelihood(self, parameters: FloatArray) -> tuple[float, FloatArray, Evaluation]:
        candidate = self.candidate(parameters)
        found = (
            self.scored(parameters)[0]
            if self.likelihood is self.local
            else self.likelihood(candidate, self.with_smoothness)
        )
        value = found.value
        by_log_nugget = found.by_noise * self.nuggets(candidate)
        if self.estimator.fixed.nugget is None and self.sites.scatter.any():
            nugget = self.nuggets(candidate) * self.sites.counts
            spare = self.sites.counts - 1
            value -= 0.5 * float(spare @ np.log(nugget) + (self.sites.scatter / nugget).sum())
            by_log_nugget = by_log_nugget + 0.5 * (self.sites.scatter / nugget - spare)
        by_terms = np.append(found.by_weights, 0.5 * found.by_log_sds.sum(axis=1))[None]
        by_sites = [0.5 * found.by_log_sds[:1], by_log_nugget[None]]
        return value, self.chain(parameters, by_terms, np.array([found.by_log_smoothness]), by_sites)[0], found

    def information(self, parameters: FloatArray) -> FloatArray:
        """Fisher information, from the scores of local conditional densities."""
        candidate = self.candidate(parameters)
        scores = self.scored(parameters)[1]
        by_log_nugget = scores.by_site(scores.by_noise)
        by_log_nugget.data = by_log_nugget.data * self.nuggets(candidate)[by_log_nugget.indices]
        by_terms = np.hstack([scores.by_weights, 0.5 * scores.by_log_sds.sum(axis=1).T])
        by_sites = [scores.by_site(0.5 * scores.by_log_sds[0]), by_log_nugget]
        rows = self.chain(parameters, by_terms, scores.by_log_smoothness, by_sites)
        # Far from the optimum the scores grow with the innovations, and would overstate the curvature.
        information = rows.T @ rows / max(0.5, float(np.mean((scores.innovations**2 - 1) ** 2)) / 2)
        spare = 0.5 * (self.sites.counts - 1)
        information[NUGGET, NUGGET] += spare.sum()
        nuggets = np.arange(len(parameters) - self.offsets.shares.shape[1], len(parameters))
        information[nuggets, nuggets] += self.offsets.shares.T @ spare
        return information

    def weak_prior(self, start: FloatArray) -> Prior:
        """Priors on the reach, the smoothness, nugget over variance, the terms and the offsets."""
        rows = np.eye(len(start))
        rows[NUGGET, VARIANCE] = -1
        regions = self.offsets.shares.shape[1]
        own = self.model.priors
        centre = [*self.estimator.parameters(self.usual), *(each.centre for each in own), *np.zeros(2 * regions)]
        sd = [*_PRIOR_SDS, *(each.sd for each in own), *np.repeat(self.offsets.sd, regions)]
        if self.estimator.fixed.nugget is not None:
            sd[NUGGET] = np.inf
        if not self.estimator.restricted:
            sd[:4] = [np.inf] * 4
        return Prior(rows, np.array(centre), np.array(sd))

    def run(self, start: Covariance | None, prior: Prior | None) -> Estimate:
        fixed = self.estimator.fixed
        given = (fixed.variance, fixed.range, fixed.smoothness, fixed.nugget)
        first = start or self.usual
        first = replace(first, **{name: value for name, value in vars(fixed).items() if value is not None})
        own = self.model.priors
        point = np.array([*self.estimator.parameters(first), *self.model.vector, *self.offsets.start.ravel()])
        regions = self.offsets.shares.shape[1]
        held = np.array(
            [value is not None for value in given]
            + [False] * len(own)
            + [*np.repeat([fixed.variance is not None, fixed.nugget is not None], regions)]
        )
        point[self.shape.stop :][held[self.shape.stop :]] = 0
        lower = np.where(held, point, [*_LOWER, *(each.low for each in own), *[-_MOST_OFFSET] * 2 * regions])
        upper = np.where(held, point, [*_UPPER, *(each.high for each in own), *[_MOST_OFFSET] * 2 * regions])
        if fixed.smoothness is None:
            upper[SMOOTHNESS] = min(upper[SMOOTHNESS], math.log(self.estimator.most_smoothness))
        point = np.clip(point, lower, upper)
        if start is None and not held[[VARIANCE, NUGGET]].any():
            point = np.clip(self.rough_start(point, held), lower, upper)
        belief = self.weak_prior(point)
        belief = belief if prior is None else belief.overruled_by(prior)
        seen: dict[bytes, tuple[float, Evaluation]] = {}  # only the best point so far

        def objective(parameters: FloatArray) -> tuple[float, FloatArray]:
            try:
                value, gradient, found = self.log_likelihood(parameters)
            except np.linalg.LinAlgError:
                if not seen:
                    raise
                return -np.inf, np.zeros_like(parameters)
            penalty, slope = belief(parameters)
            if not seen or value + penalty > next(iter(seen.values()))[0]:
                seen.clear()
                seen[parameters.tobytes()] = (value + penalty, found)
            return value + penalty, gradient + slope

        information = self.information(point)
        curvature = information + belief.precision + 0.05 * np.eye(len(point))
        estimator = self.estimator
        # Without priors a ridge can be nearly flat, and the paper's warps magnify any step along it.
        settles = not estimator.restricted and estimator.tolerance <= Estimator.tolerance
        point = maximise(
            objective, point, (lower, upper), curvature, estimator.tolerance, self.monitor, estimator.aim, settles
        )
        value, found = seen[point.tobytes()]
        return Estimate(
            model=self.model_at(point),
            offsets=self.regional(point),
            evaluation=found,
            log_posterior=value,
            parameters=point,
            information=information,
            sites=self.all_sites,
            locations=self.all_offsets.on(self.all_sites.locations, self.regional(point)),
        )

    def rough_start(self, point: FloatArray, held: FloatArray) -> FloatArray:
        """The best of a few reaches and nuggets, each with its variance matched to the data."""
        best = (-np.inf, point)
        columns = np.column_stack([self.sites.values, self.sites.design])
        for reach, nugget in ((0, 0), (-1.5, 0), (0, -3), (-3, 0)):
            trial = point.copy()
            if not held[REACH]:
                trial[REACH] += reach
            trial[NUGGET] += nugget
            laws = self.local.conditionals(self.candidate(trial))
            innovations = profile_trend(laws.whitening @ columns, False, self.sites.precisions)[2]
            log_scale = math.log(max(float(np.mean(innovations**2)), 1e-12))
            trial[[VARIANCE, NUGGET]] += log_scale
            best = max(best, (-log_scale - float(np.mean(np.log(laws.variances))), trial), key=lambda pair: pair[0])
        return best[1]

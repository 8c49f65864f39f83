"""The station effects: each station's level, and its coefficient of each wave of the cycles, from its whole record.

Their terms make the coefficients b a field on the map, of covariance G. Let Z hold each site's waves, and let
W whiten what the other terms leave. Then b solves Henderson's (1975) equations,

    (ZᵀWᵀWZ + G⁻¹)·b = ZᵀWᵀW·y.

W is Vecchia's, and so is sparse. The waves are nearly orthogonal, so conjugate gradients that solve for each by itself
end in a few steps.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..arrays import FloatArray, IntArray, Points
from ..covariance import CovarianceModel, Locations, Term
from ..covariance.matrices import correlations_between
from ..covariance.model import scaled_coordinates
from ..covariance.station_parameters import waves_of
from ..geometry.places import in_order_of_sight, places_of
from ..geometry.stations import LEAST_VISITS
from ..monitor import Monitor
from ..neighbours.axis import AxisSpacing
from ..runtime.blas import Factor, product
from ..sites import Sites
from .by_neighbours import Candidate, conditionals

#: G is a full matrix, so this many stations are the most.
_MOST_STATIONS = 2500
_NEIGHBOURS = 24
_LEAST_STATIONS, _LONG_RECORD = 6, 24
_MOST_STEPS, _CONVERGED = 200, 1e-8
_JITTER = 1e-9
#: Places as one term takes them: their coordinates in units of its range, and its sd at each.
TermPlaces = tuple[Points, FloatArray]


def _record_lengths(sites: Sites) -> IntArray | None:
    """The number of values at each station, if the sites are records of few enough stations to be solved together."""
    if sites.along is None:
        return None
    lengths = np.bincount(places_of(sites.points))
    return lengths if len(lengths) <= _MOST_STATIONS and lengths.mean() >= LEAST_VISITS else None


def has_records(sites: Sites) -> bool:
    """Whether the sites are repeated visits to few enough stations to be solved together."""
    return _record_lengths(sites) is not None


def has_long_records(sites: Sites) -> bool:
    """Whether the usual station also has enough values to show its own behaviour."""
    lengths = _record_lengths(sites)
    return bool(lengths is not None and len(lengths) >= _LEAST_STATIONS and np.median(lengths) >= _LONG_RECORD)


@dataclass(frozen=True)
class EffectTerms:
    """The terms that give the station effects, by frequency. The level has the frequency zero."""

    model: CovarianceModel

    @property
    def terms(self) -> list[Term]:
        """The terms of the station effects."""
        return [term for term in self.model.terms if term.waves]

    @property
    def frequencies(self) -> list[float]:
        """In rising order."""
        return sorted({frequency for term in self.terms for frequency in term.waves})

    @property
    def of_waves(self) -> list[int]:
        """For each column of :meth:`waves`, the number of its frequency."""
        return [number for number, frequency in enumerate(self.frequencies) for _ in range(2 if frequency else 1)]

    def waves(self, lags: Points) -> FloatArray:
        """(n, waves): a one, and the cosine and sine of each frequency."""
        return waves_of(self.frequencies, lags)

    def places(self, at: Locations) -> list[TermPlaces]:
        """Some locations as each of the terms takes them."""
        found = []
        for term in self.terms:
            sd = term.sds(at)
            if (loadings := term.loadings(at)) is not None:
                sd = sd * np.linalg.norm(loadings, axis=1)
            found.append((scaled_coordinates(term, at), sd))
        return found

    def covariances(self, first: Sequence[TermPlaces], second: Sequence[TermPlaces]) -> FloatArray:
        """(frequencies, m, n), between two sets of places."""
        frequencies = self.frequencies
        total = np.zeros((len(frequencies), len(first[0][1]), len(second[0][1])))
        for term, (own, own_sd), (other, other_sd) in zip(self.terms, first, second):
            matrix = correlations_between(term, self.model.smoothness, own, other)
            matrix *= np.outer(own_sd, other_sd)
            for frequency, share in term.waves.items():
                total[frequencies.index(frequency)] += share * matrix
        return total

    def factors(self, stations: Sequence[TermPlaces]) -> list[Factor]:
        """Cholesky's factor of each frequency's covariances among some stations."""
        matrices = self.covariances(stations, stations)
        np.einsum("fii->fi", matrices)[:] *= 1 + _JITTER
        return [Factor(matrix) for matrix in matrices]


def _solved(factor: Factor, rows: FloatArray) -> FloatArray:
    return factor.finish_solving(factor.whiten(rows.copy()))


class Records:
    """What the sites say of the coefficients: W, W·Z as the ``design``, and ZᵀWᵀWZ as the ``information``.

    The sites are in random order, and only the first ones take part: those that are ``at`` the given locations. The
    coefficients' errors allow for that.
    """

    def __init__(self, model: CovarianceModel, sites: Sites, at: Locations, monitor: Monitor) -> None:
        monitor.check()
        #: The row of each station's first site, and the station of each site.
        self.first, self.stations = in_order_of_sight(sites.points)
        monitor.check()
        self.lags = np.asarray(sites.along)[:, None]
        waves = EffectTerms(model).waves(at.lag)
        count, width = waves.shape
        self.whitening = _whitening(model.changing(), sites.take(slice(count)), at, monitor.still())

        size = len(self.first)
        columns = self.stations[:count, None] + size * np.arange(width)
        starts = np.arange(count + 1) * width
        design = sparse.csr_matrix((waves.ravel(), columns.ravel(), starts), (count, width * size))
        self.design = (self.whitening @ design).tocsr()
        self.information = (self.design.T @ self.design).tocsr()


class StationEffects:
    """The posterior of the coefficients, under a model's terms.

    Coefficients are held as (waves, columns, stations), for several columns of values at once.
    """

    def __init__(self, records: Records, model: CovarianceModel, stations: Locations, monitor: Monitor) -> None:
        """The ``stations`` are the locations of the records' first sites."""
        self.effect_terms = effect_terms = EffectTerms(model)
        self.first = records.first
        self.stations = records.stations
        self._lags = records.lags
        self._whitening = records.whitening
        self._design = records.design
        self._information = records.information

        size = len(self.first)
        factors = effect_terms.factors(effect_terms.places(stations))
        precisions = [_solved(factor, np.eye(size)) for factor, _ in monitor.still().each(factors)]
        self._priors = [factors[number] for number in effect_terms.of_waves]
        self._blocks = []
        for wave, number in enumerate(effect_terms.of_waves):
            monitor.check()
            block = slice(wave * size, (wave + 1) * size)
            self._blocks.append(Factor(precisions[number] + self._information[block, block].toarray()))

    def _by_wave(self, stacked: FloatArray) -> FloatArray:
        return np.ascontiguousarray(stacked.reshape(len(self._blocks), len(self.first), -1).swapaxes(1, 2))

    def _solution(self, right: FloatArray, monitor: Monitor) -> FloatArray:
        """By preconditioned conjugate gradients."""

        def each_wave(factors: list[Factor], vectors: FloatArray) -> FloatArray:
            return np.array([*map(_solved, factors, vectors)])

        def dot(first: FloatArray, second: FloatArray) -> FloatArray:
            return np.einsum("wcs,wcs->c", first, second)[:, None] + 1e-300

        solution = np.zeros(right.shape)
        direction = each_wave(self._blocks, right)
        size = start = dot(right, direction)
        for _ in range(_MOST_STEPS):
            monitor.check()
            image = self._by_wave(self._information @ direction.swapaxes(1, 2).reshape(-1, right.shape[1]))
            image += each_wave(self._priors, direction)
            length = size / dot(direction, image)
            solution += length * direction
            right = right - length * image
            step = each_wave(self._blocks, right)
            before, size = size, dot(right, step)
            if (size <= _CONVERGED**2 * start + 1e-290).all():
                break
            direction = step + size / before * direction
        return solution

    def estimated(self, columns: FloatArray, monitor: Monitor) -> FloatArray:
        """The coefficients for each of some sets (sites, columns) of values."""
        whitened = self._whitening @ columns[: self._whitening.shape[1]]
        return self._solution(self._by_wave(self._design.T @ whitened), monitor)

    def trend(self, sites: Sites, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
        """The trend's coefficients by generalised least squares under all the terms, and their covariance."""
        used = slice(self._whitening.shape[1])
        columns = np.column_stack([sites.values[used], sites.design[used]])
        coefficients = self.estimated(columns, monitor)
        left = self._whitening @ (columns - self.at_sites(coefficients, used))
        whitened = np.hstack([left.T, *(prior.whiten(own) for prior, own in zip(self._priors, coefficients))])
        gram = product(whitened, whitened.T)
        precisions = np.zeros(len(gram) - 1) if sites.precisions is None else sites.precisions
        covariance = np.linalg.inv(gram[1:, 1:] + np.diag(precisions))
        return covariance @ gram[1:, 0], covariance

    def unshrunk(self, values: FloatArray, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
        """Each coefficient (waves, stations) as its own record has it, and the variance of its error."""
        coefficients = self.estimated(values[:, None], monitor)
        information = self._information.diagonal().reshape(len(coefficients), -1) + _JITTER
        pulls = np.vstack([*map(_solved, self._priors, coefficients)])
        return coefficients[:, 0] + pulls / information, 1 / information

    def errors(self, count: int, monitor: Monitor) -> FloatArray:
        """So many draws of what the estimates miss (Papandreou and Yuille, 2010). They are the same in every run."""
        random = np.random.RandomState(5)
        right = self._by_wave(self._design.T @ random.standard_normal((self._design.shape[0], count)))
        for rows, prior in zip(right, self._priors):
            rows += prior.finish_solving(random.standard_normal(rows.shape))
        return self._solution(right, monitor)

    def at_sites(self, coefficients: FloatArray, rows: IntArray | slice = slice(None)) -> FloatArray:
        """What they add up to (rows, columns) at the sites in some rows."""
        stations = self.stations[rows]
        total = np.zeros((len(stations), coefficients.shape[1]))
        for own, wave in zip(coefficients, self.effect_terms.waves(self._lags[rows]).T):
            total += own.T[stations] * wave[:, None]
        return total


def _whitening(model: CovarianceModel, sites: Sites, at: Locations, monitor: Monitor) -> sparse.csr_matrix:
    # A model that is read from its file has only the points, and must find the same neighbours.
    spacing = AxisSpacing(replace(sites, elsewhere=None), at.lag[:, 0], monitor)
    neighbourhoods = spacing.given_earlier(np.arange(len(sites)), _NEIGHBOURS)
    return conditionals(model.layout(at), Candidate.of(model, at, sites), neighbourhoods, monitor).whitening

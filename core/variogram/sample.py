"""Sites with the likelihood that suits them, and the check of a fit at the distances of the map."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import FloatArray
from ..monitor import Monitor
from .estimation import Estimate
from .likelihood import Sites, Spacing, Terms, vecchia_terms
from .likelihood.layers import LayeredSpacing

#: The paper's method: most sites for the exact likelihood, and neighbours and terms beyond.
_PLAIN = 500, 20, 12_000
#: The same where terms are chosen by the scale of the map. More would sharpen estimates that do not limit the map.
_WEIGHED = 300, 15, 4000
_LEAST_TERMS = 400
#: Terms with which more structure is tried out. What gains too little to show in these would not show in the map.
_TRIAL_TERMS = 1500
#: Better intervals may cost as much squared error as is within its standard error, held between these shares.
_MOST_HARM = 0.02, 0.04
#: Far better intervals may cost this share for each unit of log score that they gain.
_HARM_FOR_GAIN = 0.25


@dataclass(frozen=True)
class Decision:
    """Whether some structure was kept, with the log-likelihood that it gained.

    If that was enough, also the changes that it makes across the map's gaps: in log score, and as a share of the
    squared error. Lower is better for both.
    """

    subject: str
    gain: float
    kept: bool
    log_score: float | None = None
    squared_error: float | None = None

    @property
    def reason(self) -> str:
        """The decision in a sentence."""
        if self.log_score is None:
            return f"Left out {self.subject}: the data give too little support."
        return (
            f"{'Kept' if self.kept else 'Left out'} {self.subject}: at the distances of the map, predictions are "
            f"{'better' if self.kept else 'no better'} (log score {self.log_score:+.3f}, "
            f"squared error {self.squared_error:+.1%})."
        )


@dataclass(frozen=True)
class Sample:
    """``terms`` are those of a Vecchia likelihood, or ``None`` for the exact one."""

    sites: Sites
    spacing: Spacing | LayeredSpacing
    terms: Terms | None

    @classmethod
    def of(cls, sites: Sites, weighed: bool, exact: bool, monitor: Monitor, parts: int = 1) -> Sample:
        """Unless they are ``weighed``, all sites count alike. They may be one of several ``parts`` of the data."""
        most_exact, neighbours, most = _WEIGHED if weighed else _PLAIN
        if sites.layers is not None:
            layered = LayeredSpacing(sites, sites.layers, monitor)
            return cls(sites, layered, layered.terms(neighbours, max(most // parts, _LEAST_TERMS)))
        most, spacing = (
            max(most // parts, _LEAST_TERMS),
            Spacing(sites.points, np.where(sites.sides, np.nan, sites.values), monitor, sites.elsewhere),
        )
        if exact or (len(sites) <= min(most_exact, most // 4) and (not weighed or spacing.is_even)):
            return cls(sites, spacing, None)
        terms = spacing.terms(neighbours, most) if weighed else vecchia_terms(sites.places, neighbours, most, monitor)
        return cls(sites, spacing, terms)

    @property
    def size(self) -> int:
        """The number of densities in the likelihood."""
        return len(self.terms or self.sites)

    def enlarged(self, most: int) -> Sample:
        """With up to this many weighed terms, for a fit of many parameters."""
        if self.terms is None or not len(self.terms) < min(most, len(self.spacing.weighed)):
            return self
        return replace(self, terms=self.spacing.terms(self.terms.members.shape[1] - 1, most))

    @cached_property
    def trial(self) -> Sample:
        """With fewer terms, if there are many."""
        return (
            replace(self, terms=Terms(self.terms.members[:_TRIAL_TERMS]))
            if self.size > _TRIAL_TERMS and self.terms
            else self
        )

    def errors_across_gaps(self, estimate: Estimate, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
        """Standardised errors and their variances, where sites are predicted from as far off as the map is."""
        errors, laws = estimate.conditionals(self.sites, self.spacing.checks, monitor)
        return errors, laws.variances

    def _scores(self, estimate: Estimate, monitor: Monitor) -> tuple[float, FloatArray]:
        """The log score across gaps, at the overall width that suits it best, and each squared error."""
        errors, variances = self.errors_across_gaps(estimate, monitor)
        return 0.5 * (math.log(np.mean(errors**2) + 1e-12) + float(np.log(variances).mean())), errors**2 * variances

    def check(self, subject: str, rich: Estimate, plain: Estimate, monitor: Monitor) -> Decision:
        """Keep structure that has the better log score across gaps, unless it clearly spoils the map itself."""
        (score, squares), (plain_score, plain_squares) = self._scores(rich, monitor), self._scores(plain, monitor)
        changes = (squares - plain_squares) / max(float(plain_squares.mean()), 1e-300)
        noise = np.clip(changes.std() / math.sqrt(len(changes)), *_MOST_HARM)
        spoils = changes.mean() > max(noise, _HARM_FOR_GAIN * (plain_score - score))
        kept = score < plain_score and not spoils
        return Decision(
            subject, rich.log_posterior - plain.log_posterior, bool(kept), score - plain_score, float(changes.mean())
        )

    def decide(self, subject: str, rich: Estimate, plain: Estimate, monitor: Monitor) -> Decision:
        """Keep what passes the Bayesian information criterion, and then also the :meth:`check`."""
        gain = rich.log_posterior - plain.log_posterior
        price = (len(rich.parameters) - len(plain.parameters)) / 2 * math.log(self.size)
        return self.check(subject, rich, plain, monitor) if gain > price else Decision(subject, gain, False)

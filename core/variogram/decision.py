"""What was decided of an automatic choice. The likelihood proposes it, and the check says how much of it to keep."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from .check import HeldOut, compare

#: From this share on, shrinking would change no map visibly.
_WHOLE_SHARE = 0.85
#: Structure that gets this share, improves the log score, and raises the squared error by less than the second, is no
#: worse than none. It is then shrunk only as far as its likelihood is weak. A curve's likelihood says little of errors
#: in data units, so a curve gets no such allowance.
_EVEN, HARMLESS = 0.5, 0.03


@dataclass(frozen=True)
class Burden:
    """What a choice has to show: the ``least`` share, or else a ``large_gain`` in both squared error and CRPS.

    One that cannot be shrunk is used whole from the share ``whole_from``, and else not at all.
    """

    least: float
    whole_from: float | None = None
    large_gain: float = math.inf


#: An anisotropy, regions or a very smooth field. Less than this share of one is not worth having.
STRUCTURE = Burden(0.4)
#: Even a little of a curve helps where values are very skewed.
A_CURVE = Burden(0.2)
WHOLE_OR_NOT = Burden(0.4, whole_from=0.5)
#: Between two finished models, the richer must be clearly better.
CLEARLY = Burden(0.75, whole_from=0.0)
#: Few places never give a clear share, so for a curve a large gain will do.
CLEARLY_OR_FAR = replace(CLEARLY, large_gain=0.2)
#: Where the check sees little of what is at stake, it overrules only if it is sure.
SURELY = Burden(0.95, whole_from=0.0)


@dataclass(frozen=True)
class Decision:
    """Whether something was kept, with the log-likelihood that it gained, and the ``share`` of it that is used.

    If it came as far as the check, also the changes that the whole of it makes across the map's gaps: in log score,
    and as shares of the squared error and of the CRPS. Lower is better for all.
    """

    subject: str
    gain: float
    kept: bool
    log_score: float | None = None
    squared_error: float | None = None
    crps: float | None = None
    share: float = 1.0

    @property
    def reason(self) -> str:
        """The decision in a sentence."""
        forms = {
            "squared error {:+.1%}": self.squared_error,
            "CRPS {:+.1%}": self.crps,
            "log score {:+.3f}": self.log_score,
        }
        changes = ", ".join(form.format(change) for form, change in forms.items() if change is not None)
        if not changes and self.kept:
            return f"Kept {self.subject}: the data give clear support."
        if not changes:
            return f"Left out {self.subject}: the data give too little support."
        if not self.kept:
            why = "the gain is too small or too unsure" if self._is_better else "the check shows no clear gain"
            return f"Left out {self.subject}: {why} ({changes})."
        if not self.share:
            return (
                f"Kept {self.subject} for the uncertainty alone. Any more would make the prediction worse ({changes})."
            )
        if self.share < 1:
            whole = "is not sure to help" if self._is_better else "would go too far"
            return f"Kept {self.subject} at {self.share:.0%} strength. At full strength that {whole} ({changes})."
        if self._is_better:
            return f"Kept {self.subject}: values that were hidden are predicted better ({changes})."
        if (self.squared_error or 0) >= 0 and min(self.crps or 0, self.log_score or 0) < 0:
            return f"Kept {self.subject}: the errors are better described, though no smaller ({changes})."
        if (self.squared_error or 0) < 0:
            return f"Kept {self.subject}: the errors are smaller, though no better described ({changes})."
        return f"Kept {self.subject}: the check can hardly tell, and the likelihood is in favour ({changes})."

    @property
    def _is_better(self) -> bool:
        return (self.squared_error or 0) < 0 and (self.crps or 0) <= 0


def least_gain(parameters: int, densities: int) -> float:
    """The log-likelihood that the Bayesian information criterion asks of more parameters (Schwarz, 1978)."""
    return parameters / 2 * math.log(densities)


def is_proposed(gain: float, parameters: int, densities: int) -> bool:
    """Whether a gain in log-likelihood passes that."""
    return gain > least_gain(parameters, densities)


def weighed(
    subject: str, rich: HeldOut, plain: HeldOut, burden: Burden, gain: float = 0.0, parameters: int = 0
) -> Decision:
    """The one rule for every choice.

    The check flatters ``parameters`` that were fitted to the same data. By chance alone they would gain half a unit of
    log-likelihood each, so the share is also cut by that part of the ``gain``, as James and Stein (1961) would.
    """
    found = compare(rich, plain)
    earned = max(1 - parameters / 2 / max(gain, 1e-9), 0)
    share = found.share * earned
    kept = share >= burden.least or max(found.squared_error, found.crps) < -burden.large_gain
    log_score = None
    if parameters and rich.units.transform is plain.units.transform:
        log_score = rich.log_score - plain.log_score
        if found.squared_error < HARMLESS and log_score < 0:
            share = min(found.share / _EVEN, 1.0) * earned
    if burden.whole_from is not None:
        kept = kept and share >= burden.whole_from
    if burden.whole_from is not None or share >= _WHOLE_SHARE:
        share = 1.0
    return Decision(subject, gain, kept, log_score, found.squared_error, found.crps, share if kept else 0.0)

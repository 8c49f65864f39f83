"""The weight of a richer structure: a factor from 0 to 1 on the parameters in which it differs from the plain model.

A structure that gains G in log-likelihood, and has the price P, gets 1 − (P / G)², or zero if G is below P. This is a
smooth form of choosing by an information criterion, as James and Stein's (1961) shrinkage is. The likelihood can be
misled, as it is by survey lines. So the weight is multiplied by the share that helps to predict hidden values.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from .held_out import Comparison, HeldOut, compare

#: A structure's price in log-likelihood for each value. A gain this small cuts the error by only as much: 0.2%.
PRICE_OF_A_VALUE = 0.002
#: A weight this near to 0 or to 1 changes no map visibly. It is rounded, which saves a fit.
LEAST_WEIGHT = 0.02


@dataclass(frozen=True)
class Decision:
    """Whether a structure was ``kept``, the log-likelihood that it gained, and its ``weight``.

    If it was tried on hidden values, also the relative changes that the whole of it makes to their squared error and
    their CRPS. Lower is better for both.
    """

    subject: str
    gain: float
    kept: bool
    squared_error: float | None = None
    crps: float | None = None
    weight: float = 1.0

    @classmethod
    def by_likelihood(cls, subject: str, gain: float, price: float) -> Decision:
        """The decision that the likelihood alone would give."""
        return cls(subject, gain, True).times(weight_of(gain, price))

    def times(self, factor: float) -> Decision:
        """The decision, with its weight multiplied by this factor."""
        weight = self.weight * factor
        if min(weight, 1 - weight) < LEAST_WEIGHT:
            weight = float(round(weight))
        return replace(self, kept=weight > 0, weight=weight)

    def checked(self, found: Comparison) -> Decision:
        """The decision, with its weight multiplied by the share that helps at hidden values."""
        return replace(self, squared_error=found.squared_error, crps=found.crps).times(found.share)

    @property
    def reason(self) -> str:
        """The decision in a sentence or two."""
        changes = {"squared error": self.squared_error, "CRPS": self.crps}
        told = " and ".join(f"the {name} by {change:+.1%}" for name, change in changes.items() if change is not None)
        if not self.kept:
            outcome = (
                f"Left out {self.subject}" if told else f"Left out {self.subject}: the data give too little support"
            )
        elif round(self.weight, 2) < 1:
            outcome = f"Kept {self.subject} at {self.weight:.0%} strength"
        else:
            outcome = f"Kept {self.subject}"
        return f"{outcome}. At hidden points, all of it changes {told}." if told else f"{outcome}."


def weight_of(gain: float, price: float) -> float:
    """A weight that rises from zero, where a gain equals its price, towards one (James and Stein, 1961)."""
    return 1 - (price / gain) ** 2 if gain > price else 0.0


def price_of(parameters: float, count: float) -> float:
    """The log-likelihood that so many parameters must gain, among so many values, to get any weight."""
    return parameters + PRICE_OF_A_VALUE * count


def price_of_found(parameters: float, count: float) -> float:
    """The price of a shape that was sought in the data, and so could have been many others (Schwarz, 1978)."""
    return price_of(parameters / 2 * math.log(count), count)


def weighed(subject: str, rich: HeldOut, plain: HeldOut, gain: float, price: float) -> Decision:
    """The weight of a structure, from its likelihood and from both models' predictions of the same hidden values."""
    return Decision.by_likelihood(subject, gain, price).checked(compare(rich, plain))

"""A fit as the methods section of a report has it: one paragraph, and its references."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..covariance import Term
from ..data.axis import DATES, Axis, names_of
from ..data.transform import BINARY
from ..families import FAMILIES, MATERN
from ..frame import Anisotropy, longer_range
from ..matern import Covariance
from ..monitor import counted, figure, listed
from ..release import VERSION
from ..text.variograms import variogram_text
from .model import Fitted
from .notation import variogram_in_use

#: By the words that cite each.
_REFERENCES = {
    "Box and Cox (1964)": "Box, G. E. P. and Cox, D. R. (1964). An analysis of transformations. Journal of the Royal "
    "Statistical Society B 26, 211–252.",
    "Cressie, 1993": "Cressie, N. (1993). Statistics for Spatial Data, revised edition. Wiley.",
    "Journel, 1983": "Journel, A. G. (1983). Nonparametric estimation of spatial distributions. Mathematical Geology "
    "15, 445–468.",
    "Minka, 2001": "Minka, T. P. (2001). Expectation propagation for approximate Bayesian inference. Proceedings of "
    "the 17th Conference on Uncertainty in Artificial Intelligence, 362–369.",
    "Paciorek and Schervish, 2006": "Paciorek, C. J. and Schervish, M. J. (2006). Spatial modelling using a new class "
    "of nonstationary covariance functions. Environmetrics 17, 483–506.",
    "Patterson and Thompson, 1971": "Patterson, H. D. and Thompson, R. (1971). Recovery of inter-block information "
    "when block sizes are unequal. Biometrika 58, 545–554.",
    "Pebesma, 2004": "Pebesma, E. J. (2004). Multivariable geostatistics in S: the gstat package. Computers & "
    "Geosciences 30, 683–691.",
    "Qadir, Sun and Kurtek, 2021": "Qadir, G. A., Sun, Y. and Kurtek, S. (2021). Estimation of spatial deformation for "
    "nonstationary processes via variogram alignment. Technometrics 63, 548–561.",
    "Vecchia, 1988": "Vecchia, A. V. (1988). Estimation and model identification for continuous spatial processes. "
    "Journal of the Royal Statistical Society B 50, 297–312.",
}
_LISTED_REGIONS = 4


@dataclass(frozen=True)
class Description:
    """A ``paragraph`` that a validation's sentences can follow."""

    paragraph: str

    @property
    def references(self) -> list[str]:
        """The works that the description cites."""
        return [reference for citation, reference in _REFERENCES.items() if citation in self.paragraph]

    def followed_by(self, *sentences: str) -> Description:
        """With more sentences."""
        return Description(" ".join([self.paragraph, *filter(None, sentences)]))


def _data(fitted: Fitted) -> list[str]:
    space = fitted.space
    sites = fitted.sites
    aside = len(fitted.outliers.rows)
    count = round(sites.counts.sum())
    text = f"The model of '{fitted.value_name}' rests on {counted(count, 'value')}"
    text += f" at {counted(len(fitted.stations), 'place')}"
    if axis := space.axis:
        ends = axis.outward(np.quantile(np.asarray(sites.along), [0, 1]))
        first, last = names_of(ends, axis.kind, axis.notes.clock)
        text += f", with {axis.kind} from {first} to {last}"
    sentences = [f"{text}."]
    if polygons := int(sites.are_polygons.sum()):
        sentences.append(f"Of these, {polygons:,} are means over polygons, and the variogram is that of points.")
    if space.counts:
        sentences.append(f"{space.counts.sentence} Each count had its own likelihood (Minka, 2001).")
    if (limits := round(sites.counts[sites.sides != 0].sum())) and space.transform.name != BINARY:
        sentences.append(
            f"Of these, {limits:,} only gave a limit or lay on a bound, and were treated as censored (Minka, 2001)."
        )
    if aside:
        shown = "shown in the map nearby" if fitted.outliers.reaches.any() else "left out of the map"
        sentences.append(f"The fit set aside {counted(aside, 'more value')} as outlying, to be {shown}.")
    if space.projection.globe:
        sentences.append("Distances are chords through the globe, in metres.")
    elif not space.projection.is_planar:
        sentences.append("Distances are in metres, in a stereographic projection centred on the data.")
    if space.domain:
        sentences.append("Distances were measured within any boundary, and round any barriers.")
    return sentences


def _transform(fitted: Fitted) -> list[str]:
    transform = fitted.space.transform
    if transform.name == BINARY:
        return [
            f"The values are all {transform.lower:g} or {transform.upper:g}, and were taken as the sign of a field."
        ]
    if transform.formula == "z":
        sentences = ["The values were not transformed."]
    else:
        sentences = [f"Each value z was transformed to y = {transform.formula}."]
        if transform.bend:
            sentences.append(
                "That curve was chosen automatically, from the family of Box and Cox (1964). Beyond the range of the "
                "data it goes on nearly straight."
            )
        elif transform.tail:
            sentences.append(transform.tail.sentence)
        sentences.append("A prediction is the mean of z, and not its median.")
    bounds = [f"{side} {bound:g}" for side, bound in (("above", transform.lower), ("below", transform.upper))]
    held = [words for words, bound in zip(bounds, (transform.lower, transform.upper)) if np.isfinite(bound)]
    held += [words for words, has in zip(("above a floor", "below a ceiling"), fitted.space.bounded) if has]
    if held:
        sentences.append(f"Results were held at or {' and at or '.join(held)}.")
    return sentences


def _trend(fitted: Fitted) -> list[str]:
    trend = fitted.space.trend
    given = len(trend.covariate_names)
    used = sorted(trend.used_columns)
    covariates = [trend.covariate_names[column] for column in used if column < given]
    secondary = [*dict.fromkeys(fitted.secondary[(each - given) // 2].value_name for each in used if each >= given)]
    if trend.kind == "known":
        mean = float(fitted.space.data_values(np.zeros(1))[0])
        kind = f"simple kriging, with the known level {figure(mean, 4)}"
    elif covariates:
        kind = f"kriging with an external drift on {listed(covariates)}"
        kind += " and the coordinates" if trend.kind == "linear" else ""
    elif trend.kind == "linear":
        kind = "universal kriging, with a trend that is linear in the coordinates"
    else:
        kind = "ordinary kriging"
    sentences = [f"The map was made with Variowarp {VERSION}, by {kind} (Cressie, 1993)."]
    if covariates and trend.precisions is not None:
        sentences.append("The covariates' effects may be curved, and were shrunk towards zero.")
    if secondary:
        sentences.append(f"It was also conditioned on {listed(secondary)}, as kriged from their own points.")
    if trend.batches:
        sentences.append(f"Each of {len(trend.batches.names):,} batches had a random offset, which the map leaves out.")
    if fitted.neighbours:
        sentences.append("Each place was kriged from overlapping local sets of the values, and not from all at once.")
    return sentences


def _numbers(covariance: Covariance, anisotropy: Anisotropy | None) -> str:
    text = f"nugget {figure(covariance.nugget)}, partial sill {figure(covariance.variance)}"
    text += f", range {figure(covariance.range)}"
    if covariance.family == MATERN.notation:
        text += f", smoothness {figure(covariance.smoothness)}"
    if anisotropy:
        text += f", with that range at {anisotropy.azimuth:.0f}° and {1 / anisotropy.ratio:.2f} of it across"
    return text


def _along(fitted: Fitted, axis: Axis, term: Term) -> str:
    """A term's range along the third axis, if it has one."""
    rate = fitted.model.rates(term, fitted.first_site)[1]
    return f"{figure(axis.unit / rate)}{' days' if axis.kind == DATES else ''}" if rate else ""


def _term(fitted: Fitted, term: Term) -> str:
    space = fitted.space
    numbers = [f"variance {figure(term.variance * space.named_scale**2)}"]
    rates = fitted.model.rates(term, fitted.first_site)[0]
    if rates.any() and np.linalg.matrix_rank(rates) == 2:
        numbers.append(f"range {figure(longer_range(space.frame.matrix @ rates))}")
    if space.axis and (along := _along(fitted, space.axis, term)):
        numbers.append(f"range along the axis {along}")
    return f"{term.title[0].lower()}{term.title[1:]} ({', '.join(numbers)})"


def _structure(fitted: Fitted) -> list[str]:
    """The sentences on a covariance that is no single variogram."""
    space = fitted.space
    family = FAMILIES[fitted.covariance.family].title
    main = _numbers(fitted.on_the_named_scale(fitted.covariance), space.anisotropy)
    if space.channel:
        sentences = [
            space.channel.sentence,
            f"Across it, the covariance of the spatial field is {family}, with {main}.",
            f"That is multiplied by an exponential correlation along it, of range {figure(fitted.range_downstream)}.",
        ]
    elif not fitted.deformation:
        sentences = [f"The covariance of the spatial field is {family}, with {main}."]
    else:
        by_kernels = ", with local kernels (Paciorek and Schervish, 2006)" if fitted.model.field.has_kernels else ""
        sentences = [
            f"The covariance is {family} in a space that was deformed by aligning the variograms of "
            f"{counted(len(fitted.regions), 'region')} (Qadir, Sun and Kurtek, 2021){by_kernels}. There it has {main}."
        ]
        for region in fitted.regions if len(fitted.regions) <= _LISTED_REGIONS else ():
            own = _numbers(fitted.on_the_named_scale(region.covariance), region.anisotropy)
            sentences.append(f"Region '{region.name}' has {own}.")
    if space.axis:
        sentences.append(f"Along the axis, its range is {_along(fitted, space.axis, fitted.model.field)}.")
    if space.directions:
        sentences.append(
            "Its direction and elongation change from place to place (Paciorek and Schervish, 2006), so those numbers "
            "are for a typical place."
        )
    if further := fitted.model.fields[1:]:
        sentences.append(f"The further terms are: {'; '.join(_term(fitted, term) for term in further)}.")
    if space.axis and fitted.cycles:
        sentences.append(space.axis.cycles_sentence(fitted.cycles))
    if space.station_parameters:
        sentences.append("Each station has its own variance, and its own ties to the others.")
    if space.axis and space.profile:
        sentences.append(f"The variance changes with the {space.axis.kind[:-1]}.")
    return sentences


def _covariance(fitted: Fitted) -> list[str]:
    space = fitted.space
    scale = "the values" if space.transform.formula == "z" else "y"
    scale = "that field" if space.transform.name == BINARY else scale
    unit = "the units of the coordinates" if space.projection.is_planar else "metres"
    conventions = f"Variances are those of {scale}, and ranges are in {unit}, as gstat defines them (Pebesma, 2004)."
    if text := variogram_in_use(fitted, 4):
        titles = [term.family.title for term in fitted.model.fields]
        kind = titles[0] if len(titles) == 1 else f"a nested one, {' plus '.join(titles)}"
        sentences = [f"The variogram is {kind}: {text}."]
    else:
        sentences = _structure(fitted)
    sentences.append(conventions)
    if fitted.given and not fitted.given.is_whole:
        sentences.append(f"It was given as {variogram_text(fitted.given)}, where ? marks what was left to estimate.")
    sentences.append(fitted.estimation)
    if abs(fitted.widening - 1) > 0.005:
        reason = "to allow for the estimated covariance and for the errors at hidden values"
        if fitted.widening < 1:
            reason = "since the variance came from hiding whole contours, and no cell is as far from one as those were"
        sentences.append(f"Every standard deviation of {scale} was multiplied by {fitted.widening:.2f}, {reason}.")
    return sentences


def described(fitted: Fitted) -> Description:
    """The data, the transform, the kriging, the covariance with its numbers, and the estimator."""
    sentences = [*_data(fitted), *_transform(fitted), *_trend(fitted), *_covariance(fitted)]
    return Description(" ".join(filter(None, sentences)))


def variogram_in_short(fitted: Fitted) -> str:
    """In gstat's terms, or else what keeps it from being one variogram."""
    parts = [counted(len(fitted.regions), "region")]
    if fitted.space.directions:
        parts.append("local directions")
    if fitted.space.channel:
        parts.append("a channel")
    if len(fitted.model.fields) > 1:
        parts.append(counted(len(fitted.model.fields), "term"))
    return variogram_in_use(fitted, 3) or ", ".join(parts)


def in_short(fitted: Fitted) -> str:
    """One line, for a prompt."""
    space = fitted.space
    parts = [counted(len(fitted.stations), "place")]
    if space.axis:
        parts[0] += f" with {len(fitted.sites):,} values at different {space.axis.kind}"
    if space.transform.formula != "z":
        parts.append(f"transform {space.transform.name}")
    if space.trend.covariate_names:
        parts.append(counted(len(space.trend.covariate_names), "covariate"))
    parts.append(variogram_in_short(fitted))
    if fitted.skill:
        parts.append(f"typical error {figure(fitted.skill.error)}")
    return ", ".join(parts)

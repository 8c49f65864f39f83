"""variowarp:crossvalidate"""

from __future__ import annotations

import math
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString, QgsProcessingParameterEnum

from .. import compat
from .. import parameter_sets as sets
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job
    from ..reading.measurements import Measurements

_SCORES = {"mspe": "MSPE", "mae": "MAE", "crps": "CRPS", "log_score": "Log score", "coverage": "95% coverage"}
_SIMPLE_METHODS = {"idw": "inverse distance weighting", "mean": "plain mean", "triangulation": "triangulation"}
_SIMPLE_SCORES = ("mspe", "mae")
#: Those of classes and directions, by their name in the core, with the start of their outputs' names and their label.
_OF_KINDS = {
    "right": ("SHARE_RIGHT", "Share classed right"),
    "brier": ("BRIER_SCORE", "Brier score"),
    "mean_error": ("MEAN_ERROR", "Mean error in degrees"),
}
_FOR_KINDS = {"idw": "inverse distance weighting", "mean": "ignoring the place", "nearest": "nearest point"}

_FOR_COUNTS = {"overall": "overall rate", "empirical_bayes": "empirical Bayes"}


class CrossValidate(Algorithm):
    """Tests, on your data, how good the predictions are and whether the deformation helps.

    Some points are hidden, everything is fitted again without them, and they are then predicted. The report compares
    stationary kriging, the paper's method and the refined one with each other, with inverse distance weighting, with
    triangulation and with the plain mean. It opens with a plain verdict. It may well be that stationary kriging is as
    good. With a time or a depth there is no triangulation.

    Classes are scored by the share that is right and the Brier score, directions by their error in degrees, and shares
    by the error of their parts. They are compared with the nearest point in place of triangulation. Counts are
    scored by their deviance, beside the overall rate and empirical Bayes.

    Random folds test filling in between points. Spatial blocks test reaching into unsampled areas. You can also give
    the folds in a field, or a separate layer of test points.

    The residual layer is for the refined method, or else the last one chosen. Its z_score is the error in standard
    deviations, and should lie between -2 and 2 at about 95% of the points.
    """

    identifier = "crossvalidate"
    title = "Cross-validate"
    section = "checks"
    keywords = "validation, accuracy, error, residuals, compare, calibration"
    has_numbers = True

    def declare(self) -> list[p.Parameter]:
        for method in p.METHODS:
            for score, label in _SCORES.items():
                self.addOutput(QgsProcessingOutputNumber(f"{score}_{method}".upper(), f"{label} ({method})"))
        self.addOutput(QgsProcessingOutputString("VERDICT", "Verdict"))
        for method, name in _SIMPLE_METHODS.items():
            for score in _SIMPLE_SCORES:
                self.addOutput(QgsProcessingOutputNumber(f"{score}_{method}".upper(), f"{_SCORES[score]} ({name})"))
        for method, name in {**{method: method for method in p.METHODS}, **_FOR_KINDS}.items():
            for start, label in _OF_KINDS.values():
                self.addOutput(QgsProcessingOutputNumber(f"{start}_{method.upper()}", f"{label} ({name})"))
        for method, name in {**{method: method for method in p.METHODS}, **_FOR_COUNTS}.items():
            self.addOutput(QgsProcessingOutputNumber(f"DEVIANCE_{method.upper()}", f"Deviance of counts ({name})"))
        methods = QgsProcessingParameterEnum(
            "METHODS", "Validation: methods to compare", list(p.METHODS.values()), True, [0, 1, 2]
        )
        residuals = "The scored points with pred, pred_sd, residual (observed less predicted), z_score and region."
        residuals += " Classes get pred, confidence, brier and right."
        return [
            *sets.any_kind("validate", "In place of the one field: the parts of a whole. Give their total too."),
            p.whole("FOLDS", "Folds", "The points are hidden in this many groups, one group at a time.", 2, 10),
            p.switch("BLOCKS", "Hide spatial blocks", False, "Hides compact areas in place of scattered points."),
            *p.advanced(
                p.whole(
                    "REPEATS", "Validation: repeats", "Times that the folds are drawn. More give steadier scores.", 1, 1
                ),
                p.whole("SEED", "Validation: seed", "The same seed gives the same folds.", 0, 0),
                p.field(
                    "FOLD_FIELD",
                    "Validation: fold field",
                    "INPUT",
                    "Points that share a value are hidden together. Replaces the folds.",
                ),
                p.layer(
                    "TEST",
                    "Validation: test points",
                    [compat.POINT_LAYER, compat.POLYGON_LAYER],
                    "Separate points or polygons to score. Replaces the folds.",
                    True,
                ),
                p.field(
                    "TEST_FIELD",
                    "Validation: field of the test points",
                    "TEST",
                    "By default, the one named like the field to interpolate.",
                ),
                p.explained(methods, "The verdict needs the stationary method and one other."),
                p.choice(
                    "HIDE",
                    "Validation: what to hide",
                    p.HIDDEN,
                    "With dates or depths. Whole stations or holes test the map, and single values the gap filling.",
                    optional=True,
                ),
            ),
            *p.fitting(),
            p.layer_output("OUTPUT", "Residuals", compat.ANY_GEOMETRY_LAYER, residuals, optional=True),
            p.report_output("One HTML file with the verdict, the scores overall and by region, and calibration plots."),
            p.regions_output("OUTPUT_REGIONS", optional=True, by_default=False),
        ]

    def perform(self, job: Job) -> None:
        from ...core import InputError, cross_validate
        from ..writing.features import write_extended
        from ..writing.residuals import residual_fields

        inputs = job.inputs
        fold_field = job.inputs.text("FOLD_FIELD")
        if sum([bool(fold_field), inputs.given("TEST"), inputs.switch("BLOCKS")]) > 1:
            raise InputError("Spatial blocks, a fold field and test points are alternatives; choose one.")
        data = scored = inputs.measurements(job.monitor.part(0, 0.02), [fold_field])
        if data.kind == "fields" and not inputs.given("TOTAL"):
            raise InputError("Several fields are validated together only as shares; give their total, or one field.")
        if inputs.given("TEST"):
            scored = inputs.test_measurements(data.kind, job.monitor.still())
        methods = [method for method in reversed(list(p.METHODS)) if method in inputs.choices("METHODS", p.METHODS)]
        arguments = inputs.fit_arguments(data)
        with data.naming_features() if scored is data else nullcontext():
            validation = cross_validate(
                **arguments,
                model=inputs.unfitted_model(data),
                total=inputs.number("TOTAL"),
                methods=methods,
                folds=self._folds(job, data, len(arguments["xy"])),
                repeats=inputs.whole("REPEATS"),
                blocks=inputs.switch("BLOCKS"),
                test=None if scored is data else self._test(job, scored),
                at=None if scored is data else next(iter(scored.axis.values()), None),
                hide=inputs.choice("HIDE", p.HIDDEN),
                seed=inputs.whole("SEED"),
                monitor=job.monitor.part(0.02, 0.93),
            )
        job.monitor.info(validation.sentence)
        job.monitor.info(validation.verdict)
        job.outputs.results.update(self._results(validation), VERDICT=validation.verdict)
        extension = residual_fields(validation, methods[-1], scored.table)
        write_extended(job.outputs, "OUTPUT", scored.layer, extension, job.monitor.part(0.93, 0.96))
        job.write_regions(validation.whole)
        job.write_report(validation.report, data.field, job.monitor.part(0.96, 1))

    @staticmethod
    def _folds(job: Job, data: Measurements, count: int) -> Any:
        """Their number, or a label for each of so many points."""
        from ..reading.layers import label

        fold_field = job.inputs.text("FOLD_FIELD")
        if fold_field:
            folds = [*map(label, data.others[fold_field])]
        elif data.lines is not None and not job.inputs.switch("BLOCKS"):
            job.monitor.info("Whole lines are hidden, since a point is given away by the next on its line.")
            folds = [*map(str, data.lines % job.inputs.whole("FOLDS"))]
        else:
            return job.inputs.whole("FOLDS")
        # Measurements along breaklines follow the layer's own. They need a label, though none is hidden.
        return [*folds, *["(breaklines)"] * (count - len(folds))]

    @staticmethod
    def _test(job: Job, scored: Measurements) -> tuple[Any, ...]:
        xy = scored.table.xy
        if scored.kind == "amounts":
            details = scored.censored, scored.errors, scored.batches, *job.inputs.counts(scored).values()
            return scored.table.places, scored.values, job.inputs.covariates_of(scored), *details
        own = scored.values_by_name()
        return xy, own["values"], job.inputs.covariates_at(xy), own.get("censored"), own.get("speeds")

    def _results(self, validation: Any) -> dict[str, float]:
        """Each score that the kind has, and for which there is an output."""
        results = {}
        of_amounts = hasattr(validation, "simple_errors")
        for method in [*validation.predictions, *(validation.simple_errors if of_amounts else ())]:
            for score, value in vars(validation.scores(method)).items():
                name = f"{_OF_KINDS[score][0] if score in _OF_KINDS else score}_{method}".upper()
                if self.outputDefinition(name) and (of_amounts or not math.isnan(value)):
                    results[name] = value
        for method in validation.deviances if of_amounts else ():
            results[f"DEVIANCE_{method.upper()}"] = validation.deviance(method)
        return results

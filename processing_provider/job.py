"""One run of an algorithm: its inputs, outputs and monitor, and the steps that algorithms share."""

from __future__ import annotations

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProcessingException

from ..core import Cancelled, DeformedKriging, InputError, Monitor, fit_fields
from ..core.host import (
    Composite,
    Conditions,
    Fields,
    FloatArray,
    Supports,
    as_composite,
    counted,
    limits,
    serial_blas,
    write_report,
)
from . import results_viewer
from .dependencies import PLOTS, missing_message
from .reading.cells import Cells
from .reading.inputs import Inputs
from .reading.measurements import Measurements
from .snapshot import Snapshot
from .writing.anisotropy import write_anisotropy
from .writing.features import deformed_coordinates, with_outliers, write_extended
from .writing.maps import write_maps
from .writing.outputs import Outputs
from .writing.predictions import filled_gaps, with_smoothed_values
from .writing.quantities import style_of, wanted_quantities
from .writing.regions import write_regions
from .writing.styles import Style


def _monitor_of(feedback: Any, tallies: Counter[str]) -> Monitor:
    """Passes on progress that has visibly risen, and each warning once.

    It must not refer to the job: a cycle would leave QGIS's context, and its open files, to the garbage collector.
    """
    warnings: list[str] = []
    shown = 0.0

    def progress(fraction: float) -> None:
        nonlocal shown
        if fraction > shown + 0.001 or fraction == 1:
            shown = fraction
            feedback.setProgress(100 * fraction)

    def warn(message: str) -> None:
        if message not in warnings:
            warnings.append(message)
            feedback.pushWarning(message)

    return Monitor(
        progress,
        feedback.isCanceled,
        feedback.pushInfo,
        warn,
        warnings,
        lambda message, count: tallies.update({message: count}),
        feedback.setProgressText,
    )


class Job:
    """What an algorithm's ``perform`` works with."""

    def __init__(
        self,
        algorithm: Any,
        values: dict[str, Any],
        context: Any,
        feedback: Any,
        snapshot: Snapshot,
    ) -> None:
        self._title = algorithm.displayName()
        self._tallies: Counter[str] = Counter()
        self.monitor = _monitor_of(feedback, self._tallies)
        self.inputs = Inputs(algorithm, values, context, snapshot, self.monitor)
        self.outputs = Outputs(algorithm, values, context, snapshot, self.monitor)

    def execute(self, run: Callable[[Job], None]) -> dict[str, Any]:
        """Run the algorithm. Its outputs appear only if all of it succeeds, and bad input becomes one sentence."""
        failed = True
        try:
            self.outputs.reserve()
            self.outputs.check_layers(self.inputs.whereabouts)
            if self.outputs.wanted("OUTPUT_REPORT") and (message := missing_message(PLOTS)):
                self._skip_report(message)
            with serial_blas():
                run(self)
            for message, count in self._tallies.items():
                self.monitor.warn(message.format(counted(count, "value")))
            self.monitor.check()
            results = self.outputs.commit()
            self.monitor.progress(1.0)
            failed = False
        except Cancelled:
            return {}
        except InputError as error:
            problem = str(error)
        except OSError as error:
            name = Path(error.filename or "the output").name
            problem = (
                f"Cannot write '{name}' ({error.strerror}); check that the disk has room and the file is not in use."
            )
        except MemoryError:
            problem = "There is not enough memory for this job; use fewer points, cells or realisations."
        else:
            return results
        finally:
            self.outputs.close(failed)
        if self.monitor.cancelled():
            return {}
        raise QgsProcessingException(" ".join(problem.split()))

    def fit(self, data: Measurements, monitor: Monitor, is_for_regions: bool = False) -> Composite:
        """The model that the parameters describe, fitted to data of any kind."""
        inputs = self.inputs
        model = inputs.unfitted_model(data)
        if data.kind == "fields":
            return self._fit_fields(data, model, monitor)
        if is_for_regions:
            model = model.for_regions()
        arguments = inputs.fit_arguments(data)
        with data.naming_features():
            model.fit(arguments.pop("xy"), arguments.pop("values"), **arguments, monitor=monitor)
        if data.stations:
            model.name_stations(*data.stations)
        return as_composite(model)

    def _fit_fields(self, data: Measurements, settings: DeformedKriging, monitor: Monitor) -> Composite:
        inputs = self.inputs
        series = data.series.on_all_points() if inputs.given("TOTAL") else data.series
        places = series.xy if data.table.polygons is None else Supports.of(data.table.polygons, inputs.system, monitor)
        fields = fit_fields(
            series.arguments(places, inputs.covariates_of(data), inputs.counts(data)),
            model=settings,
            shared=inputs.switch("SHARED"),
            total=inputs.number("TOTAL"),
            name=data.field,
            monitor=monitor,
            **inputs.area_arguments(),
        )
        for name, model in fields.models.items():
            if fields.total and model.skill_:
                self.monitor.info(f"{name}: {model.skill_.sentence}")
        return fields

    def krige(self, levels: str = "AT") -> tuple[Composite, Measurements, Cells]:
        """Read, fit and map any kind of data, at the ``levels`` that a parameter lists. It takes 85% of the progress.

        A list that cannot be read, a bad cell size, or a format with too few bands is refused before the fit.
        """
        data = self.inputs.measurements(self.monitor.part(0, 0.05))
        bands = 1
        for kind, along in data.axis.items():
            kind = "dates" if along.values.dtype.kind == "M" else kind
            bands = len(self.inputs.typed_levels(levels, kind, along.notes)) or 2
        if self.inputs.text(levels).strip() and not data.axis:
            raise InputError("Levels to map need a depth field; choose one, or clear the levels.")
        extent = self.inputs.extent_of(data)
        cells = self.cells(extent, bands=bands) if (extent[2:] > extent[:2]).any() else None
        model = self.fit(data, self.monitor.part(0.05, 0.4))
        cells = cells or self.cells(model.map_extent_)
        model.keep_ground(self.inputs.ground_of(cells))
        self.write_prediction(model, cells, self.monitor.part(0.4, 0.85), levels)
        return model, data, cells

    def krige_with_axis(self, levels: str) -> None:
        """All of a run with amounts in time or with depth."""
        if self.inputs.has("TIME_FIELD") and not self.inputs.text("TIME_FIELD"):
            raise InputError("Choose the date field.")
        model, data, _ = self.krige(levels)
        if self.outputs.wanted("OUTPUT_POINTS"):
            gaps = filled_gaps(model.reference, data, self.inputs, self.monitor.part(0.85, 0.9))
            write_extended(self.outputs, "OUTPUT_POINTS", data.layer, gaps, self.monitor.part(0.9, 0.93))
        self.write_fit(model, self.monitor.part(0.93, 1))

    def write_deformed_points(self, model: Composite, data: Measurements, monitor: Monitor) -> None:
        """The input with its deformed coordinates, if that is wanted. Polygons and counts also get smoothed values."""
        if self.outputs.wanted("OUTPUT_POINTS"):
            extension = deformed_coordinates(model.deforming, data.layer)
            if model.outliers_ is not None:
                extension = with_outliers(extension, model.outliers_, data.table)
            if data.kind == "amounts" and (data.layer.has_polygons or data.sizes is not None):
                extension = with_smoothed_values(extension, model.reference, data, self.inputs, monitor)
            write_extended(self.outputs, "OUTPUT_POINTS", data.layer, extension, monitor)

    def write_fit(self, model: Composite, monitor: Monitor, regions: str = "OUTPUT_REGIONS") -> None:
        """Whichever of the model, the regions, the ellipses and the report are wanted."""
        inputs = self.inputs
        self.outputs.file("OUTPUT_MODEL", model.save)
        self.write_regions(model, regions)
        write_anisotropy(self.outputs, model.parts_.values(), inputs.crs)
        mask = inputs.mask and inputs.mask.geometry
        self.write_report(
            partial(model.report, covariates=inputs.covariates, mask=mask, **inputs.bounds), model.name_, monitor
        )

    def write_regions(self, model: Composite, name: str = "OUTPUT_REGIONS") -> None:
        """The regions of each kriged field. Where the fields have names, the layer tells them apart."""
        title = "" if "" in model.parts_ else model.name_
        write_regions(self.outputs, name, [*model.parts_.values()], self.inputs.crs, title)

    def write_report(self, report: Callable[..., None], name: str, monitor: Monitor) -> None:
        """The report on the values of this ``name``. If it cannot be drawn, the other outputs are still kept."""
        if not self.outputs.wanted("OUTPUT_REPORT"):
            return
        title = f"{self._title}: {name}"
        results_viewer.expect(self.outputs.results["OUTPUT_REPORT"], title)
        try:
            self.outputs.file("OUTPUT_REPORT", lambda path: report(path, monitor=monitor, title=title))
        except (Cancelled, OSError):
            raise
        except Exception as error:
            self._skip_report(f"It could not be drawn ({type(error).__name__}: {error}).")

    def report_on(self, answer: Any, name: str, monitor: Monitor) -> None:
        """Likewise, that on totals, contours, stations or zones."""
        self.write_report(partial(write_report, answer), name, monitor)

    def _skip_report(self, reason: str) -> None:
        self.outputs.give_up("OUTPUT_REPORT")
        if not self.outputs.has_any:
            raise InputError(f"No report was written. {reason}")
        self.monitor.warn(f"No report was written. {reason}")

    def cells(self, data_extent: FloatArray, limit: limits.Limit = limits.CELLS, bands: int = 1) -> Cells:
        """The cells to compute, once it is known that every raster output can hold them."""
        cells = self.inputs.cells(data_extent, limit)
        self.outputs.check_rasters(cells, bands)
        return cells

    def write_prediction(self, model: Composite, cells: Cells, monitor: Monitor, levels: str = "AT") -> None:
        """The rasters of a prediction that are wanted, at the ``levels`` that a parameter lists."""
        inputs = self.inputs
        wanted = wanted_quantities(model, self.outputs)
        rasters = {output: (own, model.quantities_[own], style_of(model, own)) for output, own in wanted.items()}

        def surfaces(window: Any, conditions: Conditions, step: Monitor) -> Any:
            return model.surfaces(window, conditions, wanted.values(), inputs.switch("NOISE"), step)

        write_maps(self.outputs, rasters, surfaces, model, inputs.levels(model, levels), cells, inputs, monitor)

    def write_map(self, model: Fields, style: Style, method: str, **options: Any) -> None:
        """``OUTPUT``, from a method of each field's model. It gets the conditions, if the algorithm has those."""
        has_conditions = self.inputs.has("AT")

        def surfaces(window: Any, conditions: Conditions, step: Monitor) -> Any:
            found = model.each(method, window, step, **options, **(conditions.keywords if has_conditions else {}))
            return ((method, part, values) for part, values in found)

        levels = self.inputs.levels(model) if has_conditions else {"": None}
        cells = self.cells(model.map_extent_)
        rasters = {"OUTPUT": (method, model.names_, style)}
        write_maps(self.outputs, rasters, surfaces, model, levels, cells, self.inputs, self.monitor)

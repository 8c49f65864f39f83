"""Progress, cancelling, threads and executors."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from fields import DATA, scatter, stationary
from shapely.geometry import box
from surveys import survey

from variowarp.core import (
    Cancelled,
    ClassKriging,
    DeformedKriging,
    Monitor,
    RegionSearch,
    cross_validate,
    families,
    load,
)
from variowarp.core.covariance.tables import cubic_table
from variowarp.core.prediction.predictor import Predictor
from variowarp.core.prediction.secondary import Secondary
from variowarp.core.runtime import threads
from variowarp.core.runtime.stages import (
    CHANNEL,
    DEFORMING,
    DIRECTIONS,
    FIT,
    RECORDS,
    REGIONS,
    SECONDARY,
    SLICES,
    VARIOGRAMS,
)


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["refined", "paper", "stationary"])
def test_progress_rises_to_one_without_long_leaps(method, data):
    seen = []
    DeformedKriging(method).fit(*data, monitor=Monitor(progress=seen.append))
    assert seen[-1] == 1
    assert np.diff(seen).min() > -1e-12
    assert np.diff(seen).max() < 0.25


def test_each_stage_is_announced_once_and_in_order(data):
    titles = []
    DeformedKriging().fit(*data, monitor=Monitor(stage=titles.append))
    assert titles == [stage.title for stage in FIT if stage not in (SECONDARY, SLICES, RECORDS)]


@pytest.mark.parametrize(
    ("settings", "idle"),
    [
        ({}, (VARIOGRAMS, DEFORMING)),
        ({"method": "stationary"}, (CHANNEL, DIRECTIONS, REGIONS, VARIOGRAMS, DEFORMING)),
        ({"variogram": "Nug + Sph"}, (CHANNEL, DIRECTIONS, REGIONS, VARIOGRAMS, DEFORMING)),
    ],
)
def test_a_stage_that_does_not_take_place_is_not_announced(settings, idle):
    titles = []
    DeformedKriging(**settings).fit(*stationary(100, 0), monitor=Monitor(stage=titles.append))
    assert titles == [stage.title for stage in FIT if stage not in (SECONDARY, SLICES, RECORDS, *idle)]


@pytest.mark.parametrize("merge", [False, True])
def test_given_regions_are_not_said_to_be_found_unless_they_are_merged(merge, halves):
    titles = []
    model = DeformedKriging(search=RegionSearch(merge=merge))
    model.fit(*stationary(100, 0), halves, monitor=Monitor(stage=titles.append))
    assert (REGIONS.title in titles) == merge


def test_folds_share_the_secondary_variables_and_an_idle_one_is_not_kriged(monkeypatch):
    xy, values = stationary(60, 0)
    secondary = {"noise": (xy, np.random.default_rng(3).normal(size=60))}
    built, build = [], Secondary.__init__
    monkeypatch.setattr(Secondary, "__init__", lambda self, field: built.append(1) or build(self, field))
    cross_validate(xy, values, methods=["stationary"], folds=3, secondary=secondary)
    assert len(built) == 1
    model = DeformedKriging("stationary").fit(xy, values, secondary=secondary)
    monkeypatch.delattr(Secondary, "__call__")
    assert np.isfinite(model.predict(scatter(5))).all()


@pytest.mark.sweep
@pytest.mark.parametrize("when", [0.01, 0.3, 0.42, 0.7, 0.85])
def test_cancel_stops_a_fit_where_it_is(when, data):
    seen = [0.0]
    with pytest.raises(Cancelled):
        DeformedKriging().fit(*data, monitor=Monitor(seen.append, lambda: seen[-1] > when))
    assert sum(fraction > when for fraction in seen) == 1


def test_threads_and_executors_give_identical_results(model, monkeypatch):
    targets = scatter(140_000)
    expected = model.predict(targets)
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(model.predict(targets, executor=pool), expected)
    monkeypatch.setenv("VARIOWARP_THREADS", "1")
    assert np.array_equal(model.predict(targets), expected)


@pytest.mark.slow
def test_dask_gets_the_model_once(model, monkeypatch):
    distributed = pytest.importorskip("distributed")
    targets, sent = scatter(100_000), []
    monkeypatch.setattr(Predictor, "__getstate__", lambda self: sent.append(1) or vars(self), raising=False)
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        found = model.predict(targets, executor=client.get_executor())
    assert len(sent) == 1
    assert np.array_equal(found, model.predict(targets))


def blas_threads():
    return [get() for get, _ in threads._blas_controls()]


def test_blas_is_restored_after_overlapping_holders():
    before, first, second = blas_threads(), threads.serial_blas(), threads.serial_blas()
    first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
    assert set(blas_threads()) == {1}
    second.__exit__(None, None, None)
    assert blas_threads() == before


def test_the_check_of_classes_solves_on_one_blas_thread(monkeypatch):
    """An older OpenBLAS shares out even a small system, and on a busy machine its threads then wait for minutes."""
    solve, counts = np.linalg.solve, set()

    def watched(*arguments):
        counts.update(blas_threads())
        return solve(*arguments)

    monkeypatch.setattr(np.linalg, "solve", watched)
    xy = scatter(40)
    ClassKriging().fit(xy, np.where(xy[:, 0] < 1, "clay", "sand"))
    assert counts == {1}


WORK = {
    "fit": lambda model, monitor: DeformedKriging().fit(*stationary(40, 0), monitor=monitor),
    "simulate": lambda model, monitor: model.simulate(scatter(30), monitor=monitor),
    "block_mean": lambda model, monitor: model.block_mean([box(0, 0, 1, 1)], monitor=monitor),
    "totals": lambda model, monitor: model.totals([box(0, 0, 0.2, 0.2)], monitor=monitor),
    "suggest_samples": lambda model, monitor: model.suggest_samples(scatter(30), 2, monitor=monitor),
    "cross_validate": lambda model, monitor: cross_validate(*stationary(40, 0), folds=2, monitor=monitor),
}


@pytest.mark.parametrize("name", WORK)
def test_blas_has_one_thread_throughout_a_public_function_and_gets_its_own_back(name, model):
    before, meanwhile = blas_threads(), set()
    WORK[name](model, Monitor(progress=lambda _: meanwhile.update(blas_threads())))
    assert meanwhile == {1}
    assert blas_threads() == before


def test_opening_a_model_makes_its_tables_on_one_blas_thread(monkeypatch):
    """On several they round otherwise, and the model would not predict what the saved one did."""
    product, counts = families.product, set()

    def watched(*arguments):
        counts.update(blas_threads())
        return product(*arguments)

    monkeypatch.setattr(families, "product", watched)
    cubic_table.cache_clear()
    load(DATA / "format_5_rates.variowarp")
    assert counts == {1}


def test_the_core_imports_nothing_of_qgis():
    code = (
        "import sys, variowarp.core, variowarp.core.report.validation_report;"
        "print([m for m in sys.modules if m.startswith(('qgis', 'PyQt', 'osgeo', 'pyproj', 'matplotlib.pyplot'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_spare_thread_changes_no_result_and_ends_with_the_fit(monkeypatch):
    case = survey("scattered", 3, 1500)
    before = threading.active_count()
    maps = []
    for count in "12":
        monkeypatch.setenv("VARIOWARP_THREADS", count)
        maps.append(DeformedKriging().fit(case.xy, case.values).predict(case.targets))
    assert np.array_equal(*maps)
    checks = []
    with pytest.raises(Cancelled):
        DeformedKriging().fit(
            case.xy, case.values, monitor=Monitor(cancelled=lambda: checks.append(1) or len(checks) > 150)
        )
    assert threading.active_count() == before


def test_a_long_call_can_be_cancelled_and_gives_its_result_or_its_error():
    assert threads.cancellable(lambda: 7, Monitor()) == 7
    with pytest.raises(ZeroDivisionError):
        threads.cancellable(lambda: 1 / 0, Monitor())
    may_end, has_ended = threading.Event(), threading.Event()
    with pytest.raises(Cancelled):
        threads.cancellable(lambda: (may_end.wait(60), has_ended.set()), Monitor(cancelled=lambda: True))
    assert not has_ended.is_set()
    may_end.set()
    assert has_ended.wait(60)


def test_a_thread_waits_for_what_another_is_computing():
    has_begun, may_end, calls = threading.Event(), threading.Event(), []

    class Slow:
        @threads.computed_once
        def value(self):
            calls.append(1)
            has_begun.set()
            may_end.wait(60)
            return object()

    slow, found = Slow(), []
    askers = [threading.Thread(target=lambda: found.append(slow.value)) for _ in range(2)]
    askers[0].start()
    has_begun.wait(60)
    askers[1].start()
    askers[1].join(0.05)
    may_end.set()
    for asker in askers:
        asker.join()
    assert calls == [1] and found == [slow.value] * 2
    assert Slow().value is not slow.value

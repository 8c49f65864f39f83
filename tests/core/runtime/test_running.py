"""Progress, cancelling, threads and executors."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from fields import scatter

from variowarp.core import Cancelled, DeformedKriging, Monitor
from variowarp.core.kriging.predictor import Predictor
from variowarp.core.runtime import threads


@pytest.mark.parametrize("method", ["refined", "paper", "stationary"])
def test_progress_rises_to_one_without_long_leaps(method, data):
    seen = []
    DeformedKriging(method).fit(*data, monitor=Monitor(progress=seen.append))
    assert seen[-1] == 1
    assert np.diff(seen).min() > -1e-12
    assert np.diff(seen).max() < 0.25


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


def test_dask_gets_the_model_once(model, monkeypatch):
    distributed = pytest.importorskip("distributed")
    targets, sent = scatter(400_000), []
    monkeypatch.setattr(Predictor, "__getstate__", lambda self: sent.append(1) or vars(self), raising=False)
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        found = model.predict(targets, executor=client.get_executor())
    assert len(sent) == 1
    assert np.array_equal(found, model.predict(targets))


def test_blas_is_restored_after_overlapping_holders():
    counts = lambda: [get() for get, _ in threads._blas_controls()]  # noqa: E731
    before, first, second = counts(), threads.serial_blas(), threads.serial_blas()
    first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
    assert set(counts()) == {1}
    second.__exit__(None, None, None)
    assert counts() == before


def test_the_core_imports_nothing_of_qgis():
    code = (
        "import sys, variowarp.core, variowarp.core.report.validation_report;"
        "print([m for m in sys.modules if m.startswith(('qgis', 'PyQt', 'osgeo', 'pyproj', 'matplotlib.pyplot'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"

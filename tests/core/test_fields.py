"""Many fields at once."""

import numpy as np
import pytest
from fields import log_score
from shapely.geometry import LineString
from surveys import dates

from variowarp.core import DeformedKriging, InputError, fit_fields


def as_fields(xy, values):
    return {day: {"xy": xy, "values": row[: len(xy)]} for day, row in enumerate(values)}


@pytest.mark.slow
def test_shared_regions_give_more_honest_maps_than_each_date_alone():
    xy, targets, values = dates(0, 30, 70)
    together, apart = fit_fields(as_fields(xy, values)), fit_fields(as_fields(xy, values[:10]), shared=False)
    scores = [
        np.mean([log_score(values[day, 70:], *each.models[day].predict(targets)) for day in range(10)])
        for each in (together, apart)
    ]
    assert scores[0] < scores[1] - 0.05
    found = np.array([model.predict(targets) for model in together.models.values()])
    inside = np.abs(found[:, 0] - values[:, 70:]) < 1.96 * found[:, 1]
    for half in (targets[:, 0] < 1, targets[:, 0] > 1):
        assert inside[:, half].mean() == pytest.approx(0.95, abs=0.04)
    assert apart.models[3].predict(targets)[0] == pytest.approx(
        DeformedKriging().fit(xy, values[3, :70]).predict(targets)[0]
    )


def test_dry_and_sparse_dates_do_not_stop_the_rest(log):
    xy, _, values = dates(1, 6, 40, 0)
    values[1], values[2, 3:], values[3, ::2] = 0, np.nan, np.nan
    found = fit_fields(as_fields(xy, values), monitor=log.monitor)
    assert ([*found.models], found.constant, [*found.refused]) == ([0, 3, 4, 5], {1: 0.0}, [2])
    assert log.has("'1'", "constant") and log.has("'2'", "Too few points")
    with pytest.raises(InputError, match=r"No field can be kriged\. For '0': Too few"):
        fit_fields(as_fields(xy, values[2:3]))


@pytest.mark.sweep
@pytest.mark.parametrize("method, walled", [("refined", False), ("paper", False), ("refined", True)])
def test_each_model_is_a_whole_one(method, walled, halves, tmp_path):
    xy, targets, values = dates(2, 5, 80, 50)
    height, rest = np.split(np.random.default_rng(0).normal(size=130), [80])
    fields = {
        day: {"xy": xy, "values": np.exp((row[:80] + 5 * height) / 10), "covariates": height}
        for day, row in enumerate(values)
    }
    barriers = [LineString([(1.5, -1), (1.5, 0.2)])] if walled else None
    model = fit_fields(fields, halves, model=DeformedKriging(method, transform="log"), barriers=barriers).models[4]
    mean = model.predict(targets, rest)[0]
    assert np.corrcoef(np.log(mean), values[4, 80:] + 5 * rest)[0, 1] > 0.9
    rough, smooth = model.regions_
    assert rough.covariance.range < smooth.covariance.range and rough.points + smooth.points == 80
    model.save(tmp_path / "m.variowarp")
    assert DeformedKriging.load(tmp_path / "m.variowarp").predict(targets, rest)[0] == pytest.approx(mean)
    model.report(tmp_path / "r.html")

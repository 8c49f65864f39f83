import numpy as np
import pytest
from fields import scatter, stationary
from scipy import integrate, stats

from variowarp.core import DeformedKriging, RegionSearch
from variowarp.core.data.moments import moments
from variowarp.core.data.transform import Transform


@pytest.mark.parametrize(
    "transform", [Transform("log"), Transform("sqrt"), Transform("boxcox", 0.3), Transform("boxcox", 1.5)]
)
@pytest.mark.parametrize(("mean", "sd"), [(3.0, 0.5), (0.4, 0.9)])
def test_back_transformed_moments_match_integration(transform, mean, sd):
    back = {
        "log": np.exp,
        "sqrt": lambda y: max(y, 0) ** 2,
        "boxcox": lambda y: max(y * transform.power, 0) ** (1 / transform.power),
    }[transform.name]
    first, second = (
        integrate.quad(lambda y, k=k: back(y) ** k * stats.norm.pdf(y, mean, sd), -12, 15, points=[0, mean])[0]
        for k in (1, 2)
    )
    assert np.ravel(moments(transform, np.array([mean]), np.array([sd]))) == pytest.approx(
        [first, np.sqrt(second - first**2)], rel=1e-5
    )


def test_the_log_transform_gives_lognormal_results(data, halves, model):
    logged, targets = DeformedKriging(transform="log").fit(data[0], np.exp(data[1]), halves), scatter(20)
    mean, sd = model.predict(targets)
    expected = stats.lognorm(sd, scale=np.exp(mean))
    assert np.array(logged.predict(targets)) == pytest.approx(np.array([expected.mean(), expected.std()]), rel=1e-4)
    assert logged.quantile(targets, 0.9) == pytest.approx(expected.ppf(0.9), rel=1e-4)
    assert logged.probability(targets, 1.5) == pytest.approx(expected.sf(1.5), abs=1e-4)
    assert (logged.probability(targets, 0) == 1).all()


@pytest.mark.parametrize(("power", "back"), [(0, lambda y: np.exp(y)), (0.5, lambda y: (y + 4) ** 2)])
def test_the_box_cox_power_is_recovered(power, back):
    xy, values = stationary(450, 5, scale=0.1)
    model = DeformedKriging(transform="boxcox", search=RegionSearch(1)).fit(xy, back(values))
    assert model.fitted.space.transform.power == pytest.approx(power, abs=0.17)

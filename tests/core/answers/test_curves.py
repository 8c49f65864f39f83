"""Totals at a list of levels, with a factor, and between two dates."""

import numpy as np
import pytest
from questions import CELLS, SITE, basin, fading_plume
from shapely.geometry import box

from variowarp.core import InputError
from variowarp.core.answers.wording import Units, totals_sentences

STAGES = [105, 108, 112]


@pytest.fixture(scope="module")
def lake():
    heights, model = basin(0)
    return heights(CELLS), model, model.totals([SITE], threshold=STAGES, n_realizations=100)


def test_a_storage_curve_holds_the_truth(lake):
    truth, _, found = lake
    depths = np.array(STAGES)[:, None] - truth
    for own, true in ((found.volume_below, depths.clip(0)), (found.area_below, depths > 0)):
        mean, low, high = own[0].T
        assert (low < 100 * true.sum(axis=1)).all() and (100 * true.sum(axis=1) < high).all()
        assert mean == pytest.approx(100 * true.sum(axis=1), rel=0.05)


def test_above_and_below_add_up_and_a_list_gives_what_each_alone_does(lake):
    _, model, found = lake
    assert not model.totals([SITE], threshold=50, n_realizations=40).volume_below.any()
    assert found.area_above[0, :, 0] + found.area_below[0, :, 0] == pytest.approx(SITE.area)
    net = found.volume_above[0, :, 0] - found.volume_below[0, :, 0]
    assert net == pytest.approx(found.total[0, 0] - np.array(STAGES) * SITE.area)
    assert model.totals([SITE], threshold=108, n_realizations=100).volume_below == pytest.approx(
        found.volume_below[:, 1]
    )


def test_a_factor_multiplies_totals_and_volumes_but_no_area(lake):
    _, model, found = lake
    own = model.totals([SITE], threshold=STAGES, factor=0.3, n_realizations=100)
    assert own.total == pytest.approx(0.3 * found.total) and own.area_below == pytest.approx(found.area_below)
    assert own.volume_below == pytest.approx(0.3 * found.volume_below)
    varying = model.totals([SITE], factor=lambda xy: xy[:, 0], n_realizations=40).total[0, 0]
    assert varying == pytest.approx(100 * model.predict(CELLS)[0] @ CELLS[:, 0], rel=1e-3)
    with pytest.raises(InputError, match="factor"):
        model.totals([SITE], factor=-1)


def test_a_total_is_said_in_words(lake):
    found = lake[1].totals([SITE], threshold=[], factor=1e6, n_realizations=40)
    (sentence,) = totals_sentences(found, np.empty(0), Units("m²", "kg"), True)
    assert sentence.startswith("Over 100 ha, the total is 1") and "trillion kg (95% interval" in sentence


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_plume_is_seen_to_fade(seed):
    truth, model = fading_plume(seed)
    source = box(200, 400, 500, 600)
    cells = CELLS[(np.abs(CELLS - (350, 500)) < (150, 100)).all(axis=1)]
    first, last = (100 * truth(cells, year).sum() for year in (0, 3))
    both = model.totals([source] * 2, at=[0, 3], n_realizations=40)
    mean, low, high = model.totals([source], at=3, since=0, n_realizations=100).total[0]
    assert both.total[1, 0] / both.total[0, 0] == pytest.approx(last / first, abs=0.15)
    assert mean == pytest.approx(both.total[1, 0] - both.total[0, 0])
    assert low < last - first < high < 0
    assert both.centre[0] == pytest.approx(np.average(cells, 0, truth(cells, 0)), abs=30)

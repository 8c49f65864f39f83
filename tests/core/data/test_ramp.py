import numpy as np
import pytest

from variowarp.core.data.ramp import colour_stops


@pytest.mark.parametrize("seed", range(30))
def test_stops_rise_are_round_and_spread_the_cells_over_the_colours(seed):
    random = np.random.default_rng(seed)
    cells = np.exp(random.uniform(0.05, 2) * random.normal(size=5000)) * random.choice([-1, 1]) * 10.0 ** (seed - 15)
    stops = colour_stops(cells)
    assert (np.diff(stops) > 0).all()
    assert [float(f"{stop:.3g}") for stop in stops] == stops
    shades = np.interp(cells, stops, np.linspace(0, 1, 5))
    assert np.histogram(shades, 20, (0, 1))[0].max() < 0.25 * len(cells)


def test_a_map_that_does_not_vary_has_no_stops():
    assert colour_stops(np.array([3.0, np.nan, 3.0])) == colour_stops(np.array([np.nan])) == []

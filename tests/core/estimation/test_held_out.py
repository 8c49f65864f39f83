"""The hold-out that weighs automatic choices, on predictions whose best blend is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm, t

from variowarp.core.estimation.held_out import HeldOut, compare
from variowarp.core.estimation.weights import Decision
from variowarp.core.neighbours.hold_out import HoldOut
from variowarp.core.neighbours.search import Neighbourhoods
from variowarp.core.sites import Sites


class Unchanged:
    has_local_bounds = False

    def data_values(self, standardised):
        return standardised

    def recorded(self, sites):
        return sites.recorded


def held_out(values, mean, sd=1.0, blocks=None):
    rows = np.arange(len(values))
    hold_out = HoldOut(Neighbourhoods(rows[:, None]), np.ones(len(rows)), rows if blocks is None else blocks)
    sites = Sites.plain(np.column_stack([hold_out.blocks] * 2) * 1.0, values, np.ones((len(rows), 1)))
    return HeldOut(hold_out, sites, mean + 0 * values, sd + 0 * values, Unchanged())


@pytest.mark.parametrize("true_share", [0.0, 0.4, 1.0])
def test_many_places_give_the_best_blend(true_share):
    signal, noise = np.random.default_rng(0).normal(size=(2, 4000))
    values = true_share * signal + noise
    found = compare(held_out(values, signal), held_out(values, 0.0))
    assert found.share == pytest.approx(true_share, abs=0.05)
    assert found.squared_error == pytest.approx(np.mean((values - signal) ** 2) / np.mean(values**2) - 1)


def test_many_rows_at_few_places_are_no_more_evidence_than_those_places():
    signal, noise = np.random.default_rng(0).normal(size=(2, 4))
    shares = []
    for repeats, places in (1, 4), (1000, 4), (1000, 4000):
        own, values = np.repeat([signal, signal + 0.3 * noise], repeats, axis=1)
        blocks = np.arange(4 * repeats) * places // (4 * repeats)
        shares.append(compare(held_out(values, own, 1, blocks), held_out(values, 0.0, 1, blocks), 0.5).share)
    assert shares[0] == pytest.approx(shares[1]) and 0.5 < shares[1] < shares[2] - 0.1


def test_a_weight_rises_in_steps_too_small_to_show():
    weights = [Decision.by_likelihood("it", gain, 5).weight for gain in np.arange(0, 200, 0.01)]
    assert weights[500] == 0 < weights[510] and weights[-1] > 0.999
    assert 0 <= np.diff(weights).min() <= np.diff(weights).max() < 0.025


def test_intervals_are_widened_only_if_they_fail():
    values = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    found = [held_out(values, 0.0, sd).widening for sd in (2.0, 1.0, 0.5)]
    assert found == pytest.approx([1, 1, 2], rel=0.001)


def test_few_places_give_students_interval():
    assert held_out(np.array([-1.0, 1, -1, 1, 1]), 0.0).widening * norm.ppf(0.975) == pytest.approx(t.ppf(0.975, 4))


def test_limits_count_with_their_expected_square():
    values = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    held = held_out(values, 0.0)
    sites = replace(held.sites, sides=-1 * (values < 0.5), limits=np.full(len(values), 0.5))
    assert replace(held, sites=sites).error_ratio == pytest.approx(1, abs=0.001)


def test_the_widening_of_normal_errors_has_its_known_standard_error():
    values = norm.ppf((np.arange(2000) + 0.5) / 2000)
    assert held_out(values, 0.0).widening_sd == pytest.approx((2 * 2000) ** -0.5, rel=0.03)

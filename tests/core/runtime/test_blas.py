import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from variowarp.core.runtime import blas
from variowarp.core.runtime.blas import Factor, product

SIZES = st.integers(0, 9)
LAYOUTS = st.sampled_from(
    [np.ascontiguousarray, np.asfortranarray, lambda a: np.repeat(a, 2, axis=1)[:, ::2], lambda a: a.astype(np.float32)]
)


@given(SIZES, SIZES, SIZES, LAYOUTS, LAYOUTS)
def test_products_match_numpy(rows, inner, columns, first, second):
    random = np.random.default_rng(rows)
    left, right = first(random.random((rows, inner))), second(random.random((inner, columns)))
    right.flags.writeable = False
    np.testing.assert_allclose(product(left, right), left.astype(float) @ right.astype(float))


@pytest.mark.parametrize("has_blas", [False, True])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_products_of_stacks_match_numpy_with_or_without_its_blas(monkeypatch, has_blas, kind):
    monkeypatch.setattr(blas, "NUMPY_HAS_BLAS", has_blas)
    random = np.random.default_rng(0)
    left, right = random.random((3, 5, 8))[..., ::2], random.random((3, 6, 4)).swapaxes(1, 2)
    found = product(left, right, kind)
    assert found.dtype == kind and found.flags.c_contiguous
    np.testing.assert_allclose(found, np.einsum("gik,gkj->gij", left, right), rtol=10 * np.finfo(kind).eps)


def test_a_stack_of_factors_in_32_bits():
    random = np.random.default_rng(0)
    matrices = np.array([np.cov(random.random((7, 30))) for _ in range(3)])
    rows = random.random((3, 4, 7))
    factor = Factor(matrices.astype(np.float32))
    solved = factor.finish_solving(factor.whiten(rows.astype(np.float32)))
    assert solved.dtype == np.float32
    assert solved == pytest.approx(rows @ np.linalg.inv(matrices), abs=1e-4)


def test_the_factor_matches_numpy():
    random = np.random.default_rng(0)
    matrix, rows = np.cov(random.random((7, 30))), random.random((4, 7))
    factor, lower = Factor(matrix.copy()), np.linalg.cholesky(matrix)
    assert factor.colour(rows.copy()) == pytest.approx(rows @ lower.T)
    for _ in range(2):
        assert factor.whiten(rows.copy()) == pytest.approx(np.linalg.solve(lower, rows.T).T)
        assert factor.finish_solving(factor.whiten(rows.copy())) == pytest.approx(rows @ np.linalg.inv(matrix))
        assert factor.precisions() == pytest.approx(np.diag(np.linalg.inv(matrix)))


def test_what_blas_would_misread_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        Factor(-np.eye(3))
    for row, column in zip(*np.triu_indices(3)):
        matrix = np.eye(3)
        matrix[row, column] = matrix[column, row] = np.nan
        with pytest.raises(np.linalg.LinAlgError):
            Factor(matrix)
    with pytest.raises(ValueError, match="rows of 3"):
        Factor(np.eye(3)).whiten(np.ones((3, 4)).T)
    with pytest.raises(ValueError, match="cannot be multiplied"):
        product(np.ones((2, 3)), np.ones((4, 2)))

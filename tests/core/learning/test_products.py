from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from treemt.core.learning import _rows, products
from treemt.core.learning._products import BEST_KERNEL, Factor

sizes = st.integers(1, 9) | st.sampled_from([31, 64, 65, 130])


needs_kernel = pytest.mark.skipif(not BEST_KERNEL, reason="this processor has no vector kernel")


@given(sizes, sizes | st.just(1100), sizes, st.sampled_from("CF"), st.sampled_from("CF"))
def test_a_product_is_near_the_true_one_and_the_same_by_every_kernel(rows, depth, columns, a, b):
    random = np.random.default_rng(rows)
    left = random.standard_normal((rows, depth), np.float32).copy(a)
    right = 3 * random.standard_normal((depth, columns), np.float32).copy(b)
    bias = random.random(columns, np.float32)
    with patch.object(products, "BEST_KERNEL", 0):
        portable = products.Products(in_bytes=True)(left, right, bias)
    assert portable == pytest.approx(left @ right + bias, abs=0.3 * depth**0.5)
    for kernel in range(1, BEST_KERNEL + 1):
        assert (Factor(right).after(left, bias, kernel=kernel) == portable).all()


@needs_kernel
@pytest.mark.parametrize("order", "CF")
def test_rounding_at_random_keeps_small_numbers(order):
    left = np.full((40, 2000), 0.001, np.float32, order)
    left[:, 0] = 1
    ones = Factor(np.ones((2000, 1), np.float32))
    assert ones.after(left).mean() == pytest.approx(1)
    assert ones.after(left, seed=5).mean() == pytest.approx(1 + 1.999, rel=0.06)


@needs_kernel
def test_a_row_of_zeros_gives_the_bias_and_a_wrong_shape_is_refused():
    factor, bias = Factor(np.ones((3, 2), np.float32)), np.array([1, 2], np.float32)
    assert factor.after(np.zeros((1, 3), np.float32), bias).tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="do not fit"):
        factor.after(np.zeros((1, 4), np.float32))


@given(sizes, st.sampled_from([0.1, 3, 50]))
def test_the_softmax_and_the_logistic_function_are_the_textbooks(size, spread):
    scores = spread * np.random.default_rng(size).standard_normal((3, size), np.float32)
    totals = np.logaddexp.reduce(scores.astype(float), axis=1)
    assert _rows.softmax(found := scores.copy()) == pytest.approx(totals, rel=1e-5, abs=1e-5)
    assert found == pytest.approx(np.exp(scores - totals[:, None]), rel=1e-4, abs=1e-9)
    _rows.logistic(found := scores.copy())
    assert found == pytest.approx(1 / (1 + np.exp(-scores.astype(float))), abs=1e-6)

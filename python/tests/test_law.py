"""The kernel's mathematics, against closed forms and sampled sketches."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import pastur


def test_the_effective_dimension_of_each_form():
    values = 1 / np.arange(1, 2001)
    expected = [sum(part / (part + 0.1)) for part in (values[:100], values)]
    for h in (values[:100], np.diag(values[:100]), aslinearoperator(np.diag(values[:100]))):
        assert pastur.effective_dimension(h, 0.1) == pytest.approx(expected[0], rel=1e-12)
    assert pastur.effective_dimension(sparse.diags(values), 0.1) == pytest.approx(expected[1], rel=0.02)
    for h, lam in [([[1, 2], [0, 1]], 1), (-values, 1), (values, 0), ([np.nan], 1)]:
        with pytest.raises(ValueError):
            pastur.effective_dimension(h, lam)


def test_the_classical_law():
    law, x = pastur.MarchenkoPastur(np.ones(400), 100), np.array([2.0, 5.0, 8.0])
    assert_allclose([*law.support(), law.mean(), law.std()], [1, 9, 4, 2])
    assert_allclose(law.pdf(x), np.sqrt((9 - x) * (x - 1)) / (2 * np.pi * x), rtol=1e-8)
    assert_allclose(law.ppf(law.cdf(x)), x, rtol=1e-8)
    assert_allclose(law.sf([-np.inf, 0.5, np.inf]), [1, 1, 0], atol=1e-12)
    assert law.debiased_shift(7) == pytest.approx(3.5)
    assert pastur.MarchenkoPastur(np.ones(25), 100).cdf(0) == 0.75


def test_a_sketch_follows_the_law():
    values = np.linspace(0.1, 3, 600)
    sketch = np.random.default_rng(0).standard_normal((300, 600)) / np.sqrt(300)
    law, found = pastur.MarchenkoPastur(values, 300), np.linalg.eigvalsh(sketch * values @ sketch.T)
    assert_allclose(law.cdf(found[15::30]), np.arange(15, 300, 30) / 300, atol=0.02)
    assert law.stieltjes(-1) == pytest.approx(np.mean(1 / (found + 1)), rel=0.01)
    assert law.support()[0] <= law.rvs(random_state=0) <= law.support()[1]

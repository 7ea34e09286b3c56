"""Sparse fits beside scikit-learn's and SciPy's."""

import numpy as np
import pytest
from scipy import optimize, sparse
from sklearn import linear_model

import pastur

random = np.random.default_rng(0)
X = random.normal(size=(80, 12)) + random.normal(size=(80, 1)) + 2
SCORES = X[:, :3] @ [1, -2, 0.5] + random.normal(size=80)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("ratio", "positive"), [(1, False), (0.3, False), (1, True)])
def test_least_squares_matches_scikit_learn(form, ratio, positive):
    weights = np.arange(80) % 3
    bounds = (0 if positive else None, None)
    ours = pastur.path(
        form(X), SCORES, l1_ratio=ratio, bounds=bounds, steps=5, sample_weight=weights, tol=1e-13
    )
    assert ours.converged.all() and ours.coefs[0].nnz == 0 < ours.coefs[1].nnz
    for lam, coef, intercept in zip(ours.lambdas, ours.coefs, ours.intercepts, strict=True):
        theirs = linear_model.ElasticNet(
            lam / 2, l1_ratio=ratio, positive=positive, tol=1e-14, max_iter=10**5
        )
        theirs.fit(X, SCORES, weights)
        np.testing.assert_allclose(
            [*coef.toarray()[0], *intercept], [*theirs.coef_, theirs.intercept_], atol=1e-5
        )
        np.testing.assert_array_equal(coef.toarray()[0] == 0, theirs.coef_ == 0)


@pytest.mark.parametrize(("loss", "edges"), [("logistic", [-1]), ("multinomial", [-2, 0])])
def test_classifiers_match_scikit_learn(loss, edges):
    x, labels = X - 2, np.array(list("abc"))[np.digitize(SCORES, edges)]
    ours = pastur.path(x, labels, loss, 0.6, [0.03], tol=1e-13)
    theirs = linear_model.LogisticRegression(
        C=1 / 2.4, l1_ratio=0.6, solver="saga", tol=1e-10, max_iter=10**5
    )
    theirs.fit(x, labels)
    np.testing.assert_array_equal(ours.classes, theirs.classes_)
    np.testing.assert_allclose(ours.coefs[0].toarray(), theirs.coef_, atol=1e-5)
    np.testing.assert_allclose(ours.intercepts[0], theirs.intercept_, atol=1e-5)


def test_bounds_without_a_penalty_match_scipy():
    lower, upper = np.linspace(-1, 0.2, 12), np.r_[0.5, [np.inf] * 11]
    ours = pastur.path(X, SCORES, lambdas=[0], bounds=(lower, upper), fit_intercept=False, tol=1e-13)
    theirs = optimize.lsq_linear(X, SCORES, (lower, upper), method="bvls", tol=1e-14)
    assert ours.converged.all()
    np.testing.assert_allclose(ours.coefs[0].toarray()[0], theirs.x, atol=1e-6)


@pytest.mark.parametrize(
    ("wishes", "message"),
    [
        ({"l1_ratio": 2}, "between 0 and 1"),
        ({"penalty_factors": -1}, "penalty factor"),
        ({"penalty_factors": [1, 2]}, "one number, or 12"),
        ({"bounds": (1, 0)}, "empty"),
        ({"lambdas": []}, "at least one"),
        ({"lambdas": [np.nan]}, "lambda must"),
    ],
)
def test_bad_arguments_are_refused(wishes, message):
    with pytest.raises(ValueError, match=message):
        pastur.path(X, SCORES, **wishes)

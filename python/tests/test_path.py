"""Sparse fits beside those of scikit-learn, glum and SciPy."""

import glum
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


@pytest.mark.parametrize(
    ("loss", "family"), [("poisson", "poisson"), ("gamma", "gamma"), ("logistic", "binomial")]
)
def test_factors_and_bounds_match_glum(loss, family):
    y = (SCORES > -1).astype(float) if loss == "logistic" else np.exp(0.3 * SCORES)
    factors, weights = np.arange(12) % 3 * 0.75, 1 + np.arange(80) % 3
    lower, upper = np.r_[-np.inf, -0.25, [-np.inf] * 10], np.r_[0.2, [np.inf] * 11]
    ours = pastur.path(
        X,
        y,
        loss,
        0.7,
        [0.02],
        penalty_factors=factors,
        bounds=(lower, upper),
        sample_weight=weights,
        tol=1e-13,
    )
    options = {"alpha": 0.02, "l1_ratio": 0.7, "P1": factors, "P2": factors, "gradient_tol": 1e-10}
    theirs = glum.GeneralizedLinearRegressor(family=family, lower_bounds=lower, upper_bounds=upper, **options)
    theirs.fit(X, y, sample_weight=weights)
    coef = ours.coefs[0].toarray()[0]
    assert ours.converged.all() and coef[1] == -0.25 and (coef == 0).any()
    np.testing.assert_allclose([*coef, *ours.intercepts[0]], [*theirs.coef_, theirs.intercept_], atol=1e-5)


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

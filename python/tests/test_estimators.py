"""The estimators beside scikit-learn's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model, svm
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

import pastur

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
TIGHT = {"solver": "newton-cholesky", "tol": 1e-12}
CASES = [
    ("LogisticRegression", "two", TIGHT | {"C": 0.3}),
    ("LogisticRegression", "three", TIGHT | {"class_weight": "balanced"}),
    ("LogisticRegression", "three", TIGHT | {"fit_intercept": False, "class_weight": {5: 3}}),
    ("LinearSVC", "two", {"fit_intercept": False, "tol": 1e-12, "class_weight": {"no": 2}}),
    ("LinearSVC", "three", {"fit_intercept": False, "tol": 1e-12, "C": 0.1}),
    ("LinearSVC", "three", {"fit_intercept": False, "tol": 1e-12, "class_weight": {5: 3}}),
    ("Ridge", "real", {"alpha": 3}),
    ("Ridge", "several", {"alpha": np.array([1, 30, 100])}),
    ("Ridge", "several", {"fit_intercept": False}),
    ("PoissonRegressor", "counts", TIGHT | {"alpha": 0.1}),
    ("LogisticRegressionCV", "two", TIGHT | {"Cs": 6}),
    (
        "LogisticRegressionCV",
        "three",
        TIGHT | {"Cs": 4, "scoring": "neg_log_loss", "use_legacy_attributes": False},
    ),
    (
        "LogisticRegressionCV",
        "three",
        TIGHT | {"Cs": [0.1, 1], "cv": 3, "l1_ratios": (0,), "fit_intercept": False},
    ),
    ("RidgeCV", "real", {"alphas": np.logspace(-1, 2, 7)}),
    ("RidgeCV", "several", {"alphas": np.logspace(-1, 2, 7), "alpha_per_target": True}),
    ("RidgeCV", "several", {"cv": 4}),
]


def assert_alike(ours, theirs, name):
    if isinstance(theirs, dict):
        assert list(ours) == list(theirs)
        ours, theirs = list(ours.values()), list(theirs.values())
    assert np.shape(ours) == np.shape(theirs), name
    if np.asarray(theirs).dtype.kind == "f":
        assert_allclose(ours, theirs, rtol=1e-5, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(("name", "target", "parameters"), CASES)
def test_attributes_are_those_of_a_tight_solve(x, targets, name, target, parameters, is_weighted):
    y, weights = targets[target], 1 + np.arange(len(x)) % 3 if is_weighted else None
    theirs = getattr(svm if name == "LinearSVC" else linear_model, name)(**parameters).fit(x, y, weights)
    for form in (x, sparse.csc_array(x)):
        ours = getattr(pastur, name)(**parameters).fit(form, y, weights)
        for attribute in (key for key in vars(theirs) if key.endswith("_") and not key.startswith("_")):
            found, expected = getattr(ours, attribute), getattr(theirs, attribute)
            # scikit-learn has no steps for a direct solve, and a scalar for no intercept.
            if expected is not None and not (attribute == "intercept_" and name == "LinearSVC"):
                assert_alike(found, expected, attribute)
        assert ours.score(x, y) == pytest.approx(theirs.score(x, y))
        assert 0 <= ours.gap_bound_ <= 1e-8 * ours.objective_ and 0 < ours.effective_dimension_ <= 6


@parametrize_with_checks(
    [
        pastur.LogisticRegression(),
        pastur.LinearSVC(),
        pastur.Ridge(),
        pastur.PoissonRegressor(),
        pastur.LogisticRegressionCV(),
        pastur.RidgeCV(),
    ]
)
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


def test_the_intercept_of_an_svm_is_free(x, targets):
    near, far = (pastur.LinearSVC().fit(x + shift, targets["two"]) for shift in (0, 1000))
    assert_allclose(near.coef_, far.coef_, rtol=1e-6)


def test_the_effective_dimension_is_that_of_the_hessian(x, targets):
    values = np.linalg.svd(x - x.mean(axis=0), compute_uv=False) ** 2
    assert pastur.Ridge(50).fit(x, targets["real"]).effective_dimension_ == pytest.approx(
        sum(values / (values + 50))
    )


def test_auto_is_as_good_as_a_fine_grid(x, targets):
    grid = linear_model.RidgeCV(np.logspace(-2, 3, 50)).fit(x, targets["real"])
    auto = pastur.RidgeCV("auto").fit(x, targets["real"])
    assert auto.best_score_ == pytest.approx(grid.best_score_, rel=3e-3)
    assert_allclose(auto.coef_, linear_model.Ridge(auto.alpha_).fit(x, targets["real"]).coef_, rtol=1e-7)

    for cv in (None, 4):
        auto = pastur.LogisticRegressionCV(Cs="auto", cv=cv).fit(x, targets["three"])
        assert auto.C_[0] == auto.Cs_[auto.scores_[5][0].argmax()] and 0.1 < auto.C_[0] < 10
        assert_allclose(
            auto.coef_, pastur.LogisticRegression(C=auto.C_[0]).fit(x, targets["three"]).coef_, atol=1e-7
        )


@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        (pastur.LogisticRegression(l1_ratio=0.5), "no L1 penalty"),
        (pastur.LogisticRegression(penalty="l1"), "no L1 penalty"),
        (pastur.LogisticRegression(intercept_scaling=10), "intercept_scaling"),
        (pastur.LogisticRegression(C=-1), "'C' parameter"),
        (pastur.LogisticRegressionCV(l1_ratios=(0, 1)), "no L1 penalty"),
        (pastur.LogisticRegressionCV(refit=False), "refit"),
        (pastur.LogisticRegressionCV(Cs="auto", scoring="f1"), "scoring"),
        (pastur.LinearSVC(penalty="l1"), "no L1 penalty"),
        (pastur.LinearSVC(loss="hinge"), "squared hinge"),
        (pastur.LinearSVC(multi_class="crammer_singer"), "multi_class"),
        (pastur.Ridge(positive=True), "positive"),
        (pastur.RidgeCV(store_cv_results=True), "store_cv_results"),
        (pastur.RidgeCV(scoring="r2"), "scoring"),
        (pastur.PoissonRegressor(), "must not be negative"),
    ],
)
def test_what_is_lacking_is_refused_by_name(x, targets, estimator, cause):
    with pytest.raises(ValueError, match=cause):
        estimator.fit(x, targets["three"] - 6)


def test_no_penalty_and_too_few_steps_draw_a_warning(x, targets):
    with pytest.warns(ConvergenceWarning, match="no certificate"):
        ours = pastur.Ridge(0).fit(x, targets["real"])
    assert_allclose(ours.coef_, linear_model.LinearRegression().fit(x, targets["real"]).coef_, rtol=1e-9)
    with pytest.warns(ConvergenceWarning, match="no certificate"):
        ours = pastur.LogisticRegression(C=np.inf).fit(x, targets["two"])
    assert_allclose(
        ours.coef_, linear_model.LogisticRegression(C=np.inf, **TIGHT).fit(x, targets["two"]).coef_, rtol=1e-7
    )

    with pytest.warns(ConvergenceWarning, match="max_iter=1 "):
        short = pastur.LogisticRegression(max_iter=1, warm_start=True).fit(x, targets["three"])
    cold = pastur.LogisticRegression().fit(x, targets["three"])
    assert 0 < short.objective_ - cold.objective_ <= short.gap_bound_
    assert short.set_params(max_iter=100).fit(x, targets["three"]).n_iter_ < cold.n_iter_

"""The estimators beside scikit-learn's."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model, svm
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

import pastur

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
TIGHT = {"solver": "newton-cholesky", "tol": 1e-12}
SAGA = {"solver": "saga", "tol": 1e-10, "max_iter": 10**5}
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
    ("RidgeCV", "several", {"store_cv_results": True}),
    ("RidgeCV", "real", {"store_cv_results": True, "scoring": "neg_mean_absolute_error"}),
    ("Ridge", "several", {"positive": True, "tol": 1e-12}),
    ("RidgeClassifier", "two", {"class_weight": "balanced"}),
    ("RidgeClassifierCV", "three", {"scoring": "accuracy", "alphas": [1, 300]}),
    ("GammaRegressor", "amounts", TIGHT),
    ("TweedieRegressor", "counts", TIGHT | {"power": 1.4, "alpha": 0.1}),
    ("TweedieRegressor", "real", TIGHT),
    ("Lasso", "several", {"alpha": 0.1, "tol": 1e-12}),
    ("ElasticNet", "real", {"alpha": 0.02, "positive": True, "tol": 1e-12}),
    ("LassoCV", "real", {"alphas": 10, "tol": 1e-12}),
    ("ElasticNetCV", "real", {"alphas": 5, "l1_ratio": [0.2, 0.9], "tol": 1e-12}),
    ("LogisticRegression", "two", SAGA | {"C": 0.2, "l1_ratio": 1}),
    (
        "LinearSVC",
        "two",
        {"fit_intercept": False, "tol": 1e-7, "penalty": "l1", "C": 0.05, "max_iter": 10**5},
    ),
    (
        "LogisticRegressionCV",
        "two",
        SAGA | {"Cs": [0.1, 1], "l1_ratios": [0.3, 0.9], "scoring": "neg_log_loss"},
    ),
    ("LogisticRegressionCV", "three", TIGHT | {"Cs": 3, "refit": False, "scoring": "neg_log_loss"}),
    ("LogisticRegressionCV", "two", TIGHT | {"Cs": 3, "scoring": "f1"}),
    ("LogisticRegressionCV", "one or two", TIGHT | {"Cs": 3, "scoring": "f1"}),
    (
        "LogisticRegressionCV",
        "three",
        TIGHT | {"Cs": 3, "scoring": "neg_log_loss", "cv": [(np.arange(2, 120), np.arange(2))]},
    ),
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
    is_newer = {"use_legacy_attributes", "refit"} & set(parameters) or isinstance(parameters.get("cv"), list)
    if sklearn.__version__.startswith("1.7") and (is_newer or len(parameters.get("l1_ratios", ())) > 1):
        pytest.skip("pastur follows later versions here")
    y, weights = targets[target], 1 + np.arange(len(x)) % 3 if is_weighted else None
    theirs = getattr(svm if name == "LinearSVC" else linear_model, name)(**parameters).fit(x, y, weights)
    for form in (x, sparse.csc_array(x)):
        ours = getattr(pastur, name)(**parameters).fit(form, y, weights)
        for attribute in (key for key in vars(theirs) if key.endswith("_") and not key.startswith("_")):
            found, expected = getattr(ours, attribute), getattr(theirs, attribute)
            # scikit-learn has no steps for a direct solve, and a scalar for no intercept.
            if expected is not None and not (attribute == "intercept_" and name == "LinearSVC"):
                assert_alike(found, expected, attribute)
        assert ours.predict(x) == pytest.approx(theirs.predict(x), abs=1e-5)
        assert np.all(ours.to_sklearn().predict(x) == ours.predict(x)) and type(ours.to_sklearn()) is type(
            theirs
        )
        if parameters.get("refit", True):
            assert 0 <= ours.gap_bound_ <= 1e-8 * ours.objective_
            assert ours._has_net or 0 < ours.effective_dimension_ <= 6


@parametrize_with_checks(
    [
        pastur.LogisticRegression(),
        pastur.LinearSVC(),
        pastur.Ridge(),
        pastur.PoissonRegressor(),
        pastur.LogisticRegressionCV(),
        pastur.RidgeCV(),
        pastur.RidgeClassifier(),
        pastur.RidgeClassifierCV(),
        pastur.GammaRegressor(),
        pastur.TweedieRegressor(power=1.5),
        pastur.Lasso(),
        pastur.ElasticNet(),
        pastur.LassoCV(cv=3, alphas=10),
        pastur.ElasticNetCV(cv=3, alphas=10),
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

    grid, auto = (pastur.LassoCV(alphas=alphas).fit(x, targets["real"]) for alphas in (100, "auto"))
    assert auto.mse_path_.min() == pytest.approx(grid.mse_path_.mean(axis=1).min(), rel=0.05)
    assert_allclose(auto.coef_, pastur.Lasso(auto.alpha_).fit(x, targets["real"]).coef_, atol=1e-7)

    for cv in (None, 4):
        auto = pastur.LogisticRegressionCV(Cs="auto", cv=cv).fit(x, targets["three"])
        assert auto.C_[0] == auto.Cs_[auto.scores_[5][0].argmax()] and 0.1 < auto.C_[0] < 10
        assert_allclose(
            auto.coef_, pastur.LogisticRegression(C=auto.C_[0]).fit(x, targets["three"]).coef_, atol=1e-7
        )


@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        (pastur.LogisticRegression(intercept_scaling=10), "intercept_scaling"),
        (pastur.LogisticRegression(C=-1), "'C' parameter"),
        (pastur.LogisticRegressionCV(Cs="auto", scoring="f1"), "scoring"),
        (pastur.LinearSVC(loss="hinge"), "squared hinge"),
        (pastur.LinearSVC(multi_class="crammer_singer"), "multi_class"),
        (pastur.LogisticRegressionCV(Cs="auto", l1_ratios=(0, 1)), "l1_ratios"),
        (pastur.RidgeCV("auto", store_cv_results=True), "store_cv_results"),
        (pastur.TweedieRegressor(power=3), "convex"),
        (pastur.TweedieRegressor(link="log"), "identity link"),
        (pastur.PoissonRegressor(), "must not be negative"),
    ],
)
def test_what_is_lacking_is_refused_by_name(x, targets, estimator, cause):
    with pytest.raises(ValueError, match=cause):
        estimator.fit(x, targets["three"] - 6)


def test_too_few_steps_draw_a_warning(x, targets):
    with pytest.warns(ConvergenceWarning, match="max_iter=1 "):
        short = pastur.LogisticRegression(max_iter=1, warm_start=True).fit(x, targets["three"])
    cold = pastur.LogisticRegression().fit(x, targets["three"])
    assert 0 < short.objective_ - cold.objective_ <= short.gap_bound_
    assert short.set_params(max_iter=100).fit(x, targets["three"]).n_iter_ < cold.n_iter_

"""Where a stand-in for scikit-learn can go wrong in silence."""

import importlib
import pickle
import subprocess
import sys
import threading
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold

import pastur


@pytest.mark.parametrize("lam", [0, 1e-30])
def test_no_penalty_gives_the_least_norm_with_every_level(lam):
    for seed in range(30):
        random = np.random.default_rng(seed)
        x = np.c_[np.eye(4)[random.integers(0, 4, 200)], random.normal(size=200)]
        for model, y in [
            (pastur.LogisticRegression(C=1 / lam if lam else np.inf), random.random(200) < 0.4),
            (pastur.PoissonRegressor(alpha=lam), random.poisson(2, 200)),
            (pastur.Ridge(lam), random.normal(size=200)),
        ]:
            coef = np.ravel(model.fit(x, y).coef_)
            assert abs(coef[:4].sum()) < 1e-9 and model.lambda_ == 0
            assert model.gap_bound_ <= 1e-8 * model.objective_
        assert_allclose(coef, linear_model.LinearRegression().fit(x, y).coef_, atol=1e-9)


def test_a_level_that_separates_keeps_its_weight_small():
    x, y = np.eye(3)[np.arange(30) % 3], (np.arange(30) % 3 == 0) | (np.arange(30) < 9)
    with pytest.warns(ConvergenceWarning, match="no optimum"):
        model = pastur.LogisticRegression(C=np.inf).fit(x, y)
    assert np.abs(model.coef_).max() < 30
    assert_allclose(model.predict_proba(np.eye(3))[:, 1], [1, 0.3, 0.3], atol=1e-6)


@pytest.mark.parametrize("name", ["LogisticRegression", "PoissonRegressor", "Lasso", "RidgeClassifier"])
def test_float32_stays_so(x, targets, name):
    x, y = x.astype(np.float32), targets["counts"].clip(0, 1)
    ours, theirs = (getattr(own, name)().fit(x, y) for own in (pastur, linear_model))
    # scikit-learn 1.7 widens a Poisson model's.
    expected = np.float32 if name == "PoissonRegressor" else theirs.predict(x).dtype
    assert ours.coef_.dtype == np.float32 and ours.predict(x).dtype == expected


def test_a_warm_start_of_another_scale_is_dropped(x, targets):
    model = pastur.PoissonRegressor(warm_start=True, alpha=0.01).fit(x, targets["counts"])
    cold = pastur.PoissonRegressor(alpha=0.01).fit(1e4 * x, targets["counts"])
    assert_allclose(model.fit(1e4 * x, targets["counts"]).coef_, cold.coef_)


def test_stale_flags_and_no_steps(x, targets):
    stale = sparse.csr_array(x)
    assert stale.has_canonical_format
    stale.indices[:6], stale.data[:6] = stale.indices[5::-1].copy(), stale.data[5::-1].copy()
    assert_allclose(*(pastur.Ridge().fit(form, targets["real"]).coef_ for form in (stale, x)))
    with pytest.warns(ConvergenceWarning):
        assert pastur.LogisticRegression(max_iter=0).fit(x, targets["two"]).n_iter_ == [0]


@pytest.mark.parametrize("place", [0, 1, 2, 2**15 - 2, 2**15 - 1, 2**15, 2**15 + 1, 2**15 + 2, 149_998])
def test_a_repeated_index_is_seen_anywhere(place):
    starts = np.r_[0, 0, np.arange(3, 150_001, 3), 150_000]
    rows = sparse.csr_array((np.ones(150_000), np.arange(150_000) % 3, starts), (len(starts) - 1, 3))
    assert not pastur._native.needs_sorting(*pastur._problem.compressed(rows))
    rows.indices[place + 1] = rows.indices[place]
    assert pastur._native.needs_sorting(*pastur._problem.compressed(rows))


def test_metadata_is_routed(x, targets):
    groups, options = (
        np.arange(120) % 7,
        {"Cs": 3, "cv": GroupKFold(3), "solver": "newton-cholesky", "tol": 1e-10},
    )
    with sklearn.config_context(enable_metadata_routing=True), warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        found = [
            own.LogisticRegressionCV(**options).fit(x, targets["two"], groups=groups)
            for own in (pastur, linear_model)
        ]
    assert_allclose(*(own.scores_["yes"] for own in found))


def test_the_command_starts_without_scikit_learn():
    subprocess.run(
        [sys.executable, "-c", "import sys, pastur.__main__; assert 'sklearn' not in sys.modules"], check=True
    )


def test_pickles_find_their_classes_where_they_were():
    for module, name in [
        ("_regressors", "Ridge"),
        ("_regressors", "PoissonRegressor"),
        ("_searches", "RidgeCV"),
    ]:
        assert pickle.loads(f"cpastur.{module}\n{name}\n.".encode()) is getattr(pastur, name)


def test_a_fit_on_one_thread_does_not_wait_for_another(x, targets, monkeypatch):
    large = np.random.default_rng(0).normal(size=(20_000, 200))
    begun, order = threading.Event(), []
    monkeypatch.setattr("builtins.print", lambda _: begun.set())

    def slow():
        pastur.LogisticRegression(n_jobs=1, verbose=1).fit(large, np.arange(20_000) % 30)
        order.append("slow")

    thread = threading.Thread(target=slow)
    thread.start()
    begun.wait()
    pastur.LogisticRegression(n_jobs=1).fit(x, targets["two"])
    order.append("quick")
    thread.join()
    assert order == ["quick", "slow"]


def test_a_frame_gives_the_commands_model(x, targets, tmp_path):
    frame = pd.DataFrame(
        {"size": x[:, 0], "town": pd.Categorical(targets["two"]), "<b>": x[:, 1], "price": targets["real"]}
    )
    frame.to_csv(tmp_path / "table.csv", index=False)
    line = "fit table.csv --target price --standardize --lambda auto -o expected"
    subprocess.run([sys.executable, "-m", "pastur", *line.split()], cwd=tmp_path, check=True)
    for own in (frame, pl.from_pandas(frame)):
        found = pastur.fit(own, target="price", standardize=True, lam="auto")
        found.model.save(tmp_path / "found")
        assert (tmp_path / "found").read_text() == (tmp_path / "expected").read_text()
        assert found.summary["status"] == "converged" and set(found.plots) == {"fit", "weights"}
        assert "town = yes" in found._repr_html_() and "<b>" not in found._repr_html_()
    with pytest.raises(ValueError, match="no such column"):
        pastur.fit(frame, target="cost")
    frame.loc[[1, 119]] = None
    assert len(found.model.predict(frame.dropna())) == 118
    with pytest.warns(UserWarning, match="missing cells"):
        assert len(found.model.predict(frame)) == 120


def test_a_long_fit_of_a_frame_shows_its_progress_in_a_notebook(monkeypatch, capsys):
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((3000, 20))).add_prefix("x")
    monkeypatch.setattr("pastur._command.PATIENCE", 0.001)
    monkeypatch.setattr("pastur._command.PAUSE", 0.001)
    pastur.fit(frame, target="x0")
    assert capsys.readouterr().err == ""
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    pastur.fit(frame, target="x0", quiet=True)
    assert capsys.readouterr().err == ""
    assert pastur.fit(frame, target="x0").notes == pastur.fit(frame, target="x0", progress=False).notes
    *reports, cleared, rest = capsys.readouterr().err.split("\r")
    assert any(" s: reading" in line or " s: preparing" in line for line in reports)
    assert cleared.isspace() and rest == ""


def test_n_jobs_outlasts_its_removal_from_scikit_learn(x, targets):
    @importlib.import_module("pastur._classifiers").with_n_jobs
    class Later(pastur.Ridge):
        pass

    model = clone(Later(2.0, n_jobs=1))
    assert model.get_params() == pastur.Ridge(2.0).get_params() | {"n_jobs": 1}
    assert_allclose(model.fit(x, targets["real"]).coef_, pastur.Ridge(2.0).fit(x, targets["real"]).coef_)
    with pytest.raises(ValueError, match="n_jobs"):
        Later(n_jobs="all").fit(x, targets["real"])

"""Arrays of every kind, other processes, and signals."""

import multiprocessing
import os
import signal
import threading
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pastur


def test_every_form_of_x_gives_one_model(x, targets, tmp_path):
    x, y = np.round(4 * x), targets["three"]
    np.save(tmp_path / "x.npy", x)
    # Each entry in two halves, with the columns in falling order.
    columns = np.tile(np.arange(6)[::-1], 2 * len(x))
    jumbled = sparse.csr_matrix((np.tile(x[:, ::-1] / 2, 2).ravel(), columns, 12 * np.arange(len(x) + 1)))
    wide = sparse.csr_array(x)
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    unaligned = np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape)
    expected, names = pastur.LogisticRegression().fit(x, y).coef_, list("abcdef")
    for form in [
        *(x.astype(kind) for kind in (np.float32, np.float16, np.int8, np.longdouble, ">f8", object)),
        *(np.asfortranarray(x), np.repeat(x, 2, axis=1)[:, ::2], x[::-1].copy()[::-1], unaligned, x.tolist()),
        *(sparse.coo_array(x), sparse.csr_array(x.astype(np.float32)), jumbled, wide),
        *(np.load(tmp_path / "x.npy", mmap_mode="r"), pd.DataFrame(x, columns=names), pl.DataFrame(x, names)),
    ]:
        assert_allclose(pastur.LogisticRegression().fit(form, y).coef_, expected, atol=1e-8)
    assert_array_equal(jumbled.indices, columns)


@pytest.mark.parametrize("place", [1, 2**16 - 1, 2**16, 2**16 + 1, 69_999])
def test_one_repeated_index_is_summed_wherever_it_is(place):
    x = np.random.default_rng(0).standard_normal((14_000, 10))
    x[::2] = 0
    lent = sparse.csr_array(x)
    lent.indices[place] = lent.indices[place - 1]
    expected = pastur.Ridge().fit(lent.toarray(), x[:, 0]).coef_
    assert_allclose(pastur.Ridge().fit(lent, x[:, 0]).coef_, expected, atol=1e-6)


@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array])
def test_rows_are_neither_copied_nor_changed(form, kind):
    x = np.random.default_rng(0).standard_normal((4000, 100)).astype(kind)
    lent = form(x.copy())
    tracemalloc.start()
    pastur.Ridge().fit(lent, x[:, 0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 10 and (lent != form(x)).sum() == 0


@pytest.mark.parametrize(("value", "cause"), [(np.nan, r"NaN at \[2, 1\]"), (1e200, "at most 1e75")])
def test_a_bad_entry_is_named(x, targets, value, cause):
    x[2, 1] = value
    for form in (x, np.asfortranarray(x), sparse.csr_array(x)):
        with pytest.raises(ValueError, match=cause):
            pastur.Ridge().fit(form, targets["real"])


def coefficients(x, y):
    return pastur.LogisticRegression(n_jobs=2).fit(x, y).coef_


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_other_processes_fit_the_same_bits(x, targets):
    expected = coefficients(x, targets["two"])
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(coefficients, (x, targets["two"])).get(60), expected)

    pipeline, grid = make_pipeline(StandardScaler(), pastur.Ridge()), {"ridge__alpha": [1, 10, 100]}
    one, two = (GridSearchCV(pipeline, grid, n_jobs=jobs).fit(x, targets["real"]) for jobs in (1, 2))
    assert_array_equal(one.cv_results_["mean_test_score"], two.cv_results_["mean_test_score"])


def test_a_fit_frees_the_lock_shows_its_steps_and_stops_on_ctrl_c(monkeypatch, request):
    # A job that a shell starts in the background inherits an ignored Ctrl-C, and Python then sets no handler.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    random = np.random.default_rng(0)
    x, y = random.standard_normal((3000, 100)), random.integers(0, 30, 3000)
    has_begun, lines = threading.Event(), []
    monkeypatch.setattr("builtins.print", lambda line: (lines.append(line), has_begun.set()))
    sender = threading.Thread(target=lambda: has_begun.wait() and os.kill(os.getpid(), signal.SIGINT))
    sender.start()
    estimator = pastur.LogisticRegressionCV(Cs=500, verbose=1)
    with pytest.raises(KeyboardInterrupt):
        estimator.fit(x, y)
    sender.join()
    # The first call to the native side has 500 fits.
    assert lines[0].startswith("output 0, step 0: objective") and len(lines) < 100

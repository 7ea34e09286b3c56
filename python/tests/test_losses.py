"""The command's gamma, Tweedie, negative binomial and Huber fits, beside scikit-learn's and SciPy's."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from sklearn import linear_model
from test_files import assert_same, command

import pastur

LAMBDA = 0.05


def fit(folder, x, y, weights, options):
    np.savetxt(folder / "data", np.c_[x, weights, y], delimiter=",", header="a,b,c,d,e,f,w,y", comments="")
    line = f"fit data --weights w --lambda {LAMBDA} --tol 1e-14 --json -o model --loss {options}"
    summary = json.loads(command(folder, line))
    model = json.loads((folder / "model").read_text())
    return summary, np.r_[model["weights"][0], model["intercepts"]]


@pytest.mark.parametrize(("options", "power"), [("gamma", 2), ("tweedie --power 1.3", 1.3)])
def test_the_optimum_is_scikit_learns(x, targets, tmp_path, options, power):
    y, weights = (targets["counts"] + (power == 2)) * np.exp(0.3 * targets["real"]), 1.0 + np.arange(120) % 3
    _, found = fit(tmp_path, x, y, weights, options)
    peer = linear_model.TweedieRegressor(power=power, alpha=LAMBDA, solver="newton-cholesky", tol=1e-12)
    peer.fit(x, y, sample_weight=weights)
    assert_allclose(found, np.r_[peer.coef_, peer.intercept_], atol=1e-6)

    assert_allclose(pastur.load(tmp_path / "model").predict(x), peer.predict(x), rtol=1e-5)


def negative_binomial(z, y):
    def log_mass(mean):
        return stats.nbinom.logpmf(y, 1 / 0.6, 1 / (1 + 0.6 * mean))

    return log_mass(y) - log_mass(np.exp(z))


def huber(z, y):
    return 2 * special.huber(0.6, z - y)


@pytest.mark.parametrize(
    ("options", "loss"),
    [("negative-binomial --dispersion 0.6", negative_binomial), ("huber --delta 0.6", huber)],
)
def test_the_optimum_is_scipys(x, targets, tmp_path, options, loss):
    y, weights = targets["counts"], 1.0 + np.arange(120) % 3
    summary, found = fit(tmp_path, x, y, weights, options)

    def objective(position):
        theta = position[:-1]
        return np.average(loss(x @ theta + position[-1], y), weights=weights) + LAMBDA / 2 * theta @ theta

    peer = optimize.minimize(objective, np.zeros(7), jac="3-point", tol=1e-10)
    assert_allclose([objective(found), peer.fun], summary["objective"], rtol=1e-10)
    assert_same(pastur.load(tmp_path / "model").predict(x), command(tmp_path, "predict model data"))

"""Standard errors beside statsmodels', from Python and from the command."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse

import pastur

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
LOG = sm.families.links.Log()
FAMILIES = {
    "squared": sm.families.Gaussian(),
    "logistic": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
    "gamma": sm.families.Gamma(LOG),
    "tweedie --power 1.4": sm.families.Tweedie(LOG, var_power=1.4),
    "negative-binomial --dispersion 0.5": sm.families.NegativeBinomial(alpha=0.5),
}
ESTIMATORS = {
    "squared": pastur.Ridge(alpha=0),
    "logistic": pastur.LogisticRegression(C=np.inf),
    "poisson": pastur.PoissonRegressor(alpha=0),
}


def draw(loss, rows=400):
    random = np.random.default_rng(3)
    x = random.normal(size=(rows, 4)) * [1, 5, 0.2, 1] + [0, 20, 0, 1]
    z = x @ [0.5, -0.05, 1, 0] + 1
    if loss == "squared":
        y = z + random.normal(size=rows) * (1 + abs(x[:, 0]))
    elif loss == "logistic":
        y = 1.0 * (random.logistic(size=rows) < z)
    elif loss == "gamma":
        y = random.gamma(2, np.exp(z) / 2)
    else:
        y = 1.0 * random.poisson(np.exp(z) * random.gamma(2, 0.5, rows))
    return x, y, random.integers(25, size=rows)


def keywords(kind, groups):
    return {"model": {}, "robust": {"cov_type": "HC0"}}.get(
        kind, {"cov_type": "cluster", "cov_kwds": {"groups": groups}}
    )


@pytest.mark.parametrize("kind", ["model", "robust", "clustered"])
@pytest.mark.parametrize("loss", ESTIMATORS)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_results_are_those_of_statsmodels(loss, kind, form):
    x, y, groups = draw(loss)
    asked = {"cluster": groups.astype(str)} if kind == "clustered" else {"errors": kind}
    ours = pastur.inference(ESTIMATORS[loss].fit(form(x), y), form(x), y, **asked)
    theirs = sm.GLM(y, sm.add_constant(x), FAMILIES[loss]).fit(tol=1e-13, **keywords(kind, groups))
    for name in ("params", "bse", "pvalues", "deviance", "aic", "scale"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-5, err_msg=name)
    np.testing.assert_allclose(ours.conf_int(0.1), theirs.conf_int(0.1), rtol=1e-5)
    intervals = theirs.get_prediction(sm.add_constant(x)[:9]).conf_int()
    np.testing.assert_allclose(ours.predict_interval(form(x[:9])), intervals, rtol=1e-5)
    influence = theirs.get_influence()
    np.testing.assert_allclose(ours.leverages, influence.hat_matrix_diag, rtol=1e-5)
    np.testing.assert_allclose(ours.cooks_distances, influence.cooks_distance[0], rtol=1e-4, atol=1e-12)
    assert f"{ours.bse[1]:.4g}" in ours.summary().splitlines()[4]


@pytest.mark.parametrize("kind", ["model", "robust", "clustered"])
@pytest.mark.parametrize("loss", FAMILIES)
def test_the_command_matches_statsmodels_on_a_table(loss, kind, tmp_path, monkeypatch, capfd):
    x, y, groups = draw(loss)
    random = np.random.default_rng(4)
    levels, offsets = random.choice(list("abc"), len(y)), random.normal(size=len(y)) / 4
    weights = random.integers(1, 4, len(y))
    table = pd.DataFrame(x, columns=list("pqrs")).assign(level=levels, g=groups, o=offsets, w=weights, y=y)
    table.to_csv(tmp_path / "data.csv", index=False)
    asked = "--cluster g" if kind == "clustered" else f"--errors {kind} --drop g"

    def run(words):
        monkeypatch.chdir(tmp_path)
        assert pastur._native.run_command(["pastur", *words.split(), "--json"]) == 0
        return json.loads(capfd.readouterr().out)

    summary = run(f"fit data.csv --loss {loss} --lambda 0 --standardize --offset o --weights w {asked} -o m")
    output = run("inspect m")["outputs"][0]
    ours = {(line["category"] or line["column"]): line for line in output["weights"]}
    design, copies = (
        np.c_[np.ones(len(y)), x, levels == "b", levels == "c"],
        np.arange(len(y)).repeat(weights),
    )
    with warnings.catch_warnings(action="ignore"):
        model = sm.GLM(y[copies], design[copies], FAMILIES[loss], offset=offsets[copies])
        theirs = model.fit(tol=1e-13, **keywords(kind, groups[copies]))
    estimates = [output["intercept"], *(ours[name]["weight"] for name in "pqrsbc")]
    errors = [line["standard_error"] for line in [output["intercept_test"], *map(ours.get, "pqrsbc")]]
    np.testing.assert_allclose(estimates, theirs.params, rtol=1e-5)
    np.testing.assert_allclose(errors, theirs.bse, rtol=1e-5)
    assert output["references"] == ["level = a"]
    np.testing.assert_allclose(
        [summary["deviance"], summary["dispersion"]], [theirs.deviance, theirs.scale], 1e-5
    )
    assert summary["aic"] == (None if "tweedie" in loss else pytest.approx(theirs.aic, rel=1e-6))


@pytest.mark.parametrize("kind", ["model", "robust"])
def test_multinomial_errors_are_those_of_the_weights_that_sum_to_zero(kind):
    x = draw("squared")[0]
    y = np.argmax(np.random.default_rng(5).gumbel(size=(len(x), 3)) + np.outer(x[:, 0], [1, 0, -1]), axis=1)
    ours = pastur.inference(pastur.LogisticRegression(C=np.inf).fit(x, y), x, y, errors=kind)
    theirs = sm.MNLogit(y, sm.add_constant(x)).fit(disp=False, **keywords(kind, None))
    centring = np.kron((np.eye(3) - 1 / 3)[:, 1:], np.eye(5))
    np.testing.assert_allclose(ours.params.ravel(), centring @ theirs.params.T.ravel(), rtol=1e-5)
    np.testing.assert_allclose(
        ours.bse.ravel() ** 2, np.diag(centring @ theirs.cov_params() @ centring.T), 1e-5
    )

    def log_odds(params):
        p = theirs.model.predict(params.reshape(2, 5).T, sm.add_constant(x)[:6]).max(axis=1)
        return np.log(p / (1 - p))

    slopes = sm.tools.numdiff.approx_fprime(theirs.params.T.ravel(), log_odds, centered=True)
    np.testing.assert_allclose(
        ours.score_errors(x[:6]) ** 2, np.diag(slopes @ theirs.cov_params() @ slopes.T), 1e-4
    )


def test_what_has_no_errors_is_refused_by_name():
    x, y, groups = draw("logistic")
    fitted = pastur.LogisticRegression().fit(x, y)
    for estimator, target, asked, cause in [
        (pastur.LinearSVC().fit(x, y), y, {}, "squared-hinge"),
        (fitted, y[::-1], {}, "not fitted on this"),
        (fitted, y, {"errors": "HC3"}, "HC3"),
        (fitted, y, {"errors": "model", "cluster": groups}, "clusters need robust"),
        (fitted, y, {"cluster": groups[1:]}, "399 clusters"),
        (pastur.LogisticRegression(C=np.inf).fit(x, x[:, 0] > 0), x[:, 0] > 0, {}, "no finite optimum"),
    ]:
        with pytest.raises(ValueError, match=cause):
            pastur.inference(estimator, x, target, **asked)


def test_leverages_refuse_data_that_have_changed_since_the_call():
    x = np.random.default_rng(0).normal(size=(30, 2))
    y = x[:, 0] + np.arange(30) % 3
    found = pastur.inference(pastur.Ridge().fit(x, y), x, y)
    x[0] *= 9
    with pytest.raises(ValueError, match="has changed"):
        _ = found.leverages

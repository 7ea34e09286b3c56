"""Each Python library's side of `compare.py`: peer.py FOLDER COLUMNS LOSS LAMBDA LIBRARY SOLVER."""

import importlib
import json
import logging
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

Fit = Callable[[float], Any]
# From a tolerance to seconds and weights.
Timed = Callable[[float], tuple[float, Any]]
COMMAND = Path(__file__).resolve().parents[2] / "target" / "release" / "pastur"
# LIBLINEAR's -s for the primal and the dual.
LIBLINEAR = {"logistic": (0, 7), "squared-hinge": (2, 1), "squared": (11, 12)}


def intelex(x: Any, y: Any, _loss: str, penalty: float, solver: str) -> Fit:
    from sklearnex.linear_model import LogisticRegression

    settings = {"C": 1 / (penalty * len(y)), "solver": solver, "fit_intercept": False, "max_iter": 100_000}
    return lambda tol: LogisticRegression(tol=tol, **settings).fit(x, y).coef_.ravel()


def scikit_learn(x: Any, y: Any, loss: str, penalty: float, solver: str) -> Fit:
    from sklearn.linear_model import LogisticRegression, Ridge

    settings = {"solver": solver, "fit_intercept": False, "max_iter": 100_000}
    if loss == "squared":
        return lambda tol: (
            Ridge(penalty * len(y) / 2, tol=tol, copy_X=False, **settings).fit(x, y).coef_.ravel()
        )
    return lambda tol: (
        LogisticRegression(C=1 / (penalty * len(y)), tol=tol, **settings).fit(x, y).coef_.ravel()
    )


def estimator(x: Any, y: Any, loss: str, penalty: float, _solver: str) -> Fit:
    from pastur import LinearSVC, LogisticRegression, Ridge

    def fit(gap: float) -> Any:
        kind = LinearSVC if loss == "squared-hinge" else LogisticRegression
        model = Ridge(penalty * len(y) / 2) if loss == "squared" else kind(C=1 / (penalty * len(y)))
        return model.set_params(tol=gap**0.5, fit_intercept=False).fit(x, y).coef_.ravel()

    return fit


def cyanure_settings(penalty: float) -> dict[str, Any]:
    settings = {"penalty": "l2", "lambda_1": penalty, "verbose": False, "duality_gap_interval": 3}
    return settings | {"n_threads": os.cpu_count(), "max_iter": 100_000}


def cyanure(x: Any, y: Any, loss: str, penalty: float, solver: str) -> Fit:
    from cyanure.estimators import LogisticRegression

    logging.disable(logging.WARNING)
    settings = cyanure_settings(penalty) | {"fit_intercept": False, "solver": solver}
    # Its coefficients have a column for each class.
    return lambda tol: LogisticRegression(tol=tol, **settings).fit(x, y).coef_.T.ravel()


def glum(x: Any, y: Any, loss: str, penalty: float, solver: str) -> Fit:
    from glum import GeneralizedLinearRegressor

    family, alpha, y = (
        ("normal", penalty / 2, y) if loss == "squared" else ("binomial", penalty, 1.0 * (y > 0))
    )
    settings = {"family": family, "alpha": alpha, "l1_ratio": 0, "solver": solver, "fit_intercept": False}
    return lambda tol: (
        GeneralizedLinearRegressor(gradient_tol=tol, max_iter=10_000, **settings).fit(x, y).coef_
    )


def liblinear(x: Any, y: Any, loss: str, penalty: float, solver: str) -> Fit:
    from liblinear.liblinearutil import parameter, problem, train

    # The conversion to its own format stays off the clock.
    data = problem(y, sparse.csr_matrix(x))
    options = f"-q -p 0 -s {LIBLINEAR[loss][solver == 'dual']} -c {1 / (penalty * len(y))}"
    # The dual of the logistic loss has no threaded form, nor has that of the squared loss.
    if solver == "primal" or loss == "squared-hinge":
        options += f" -m {os.cpu_count()}"

    def fit(tol: float) -> Any:
        model = train(data, parameter(f"{options} -e {tol}"))
        weights = np.ctypeslib.as_array(model.w, (model.nr_feature,))
        sign = 1 if loss == "squared" else model.get_labels()[0]
        return np.pad(sign * weights, (0, x.shape[1] - len(weights)))

    return fit


def standardized(folder: Path, x: Any, y: Any, penalty: float, library: str, solver: str) -> Timed:
    """Logistic regression with an intercept. The scaling is on the clock."""
    if library == "pastur":
        np.save(folder / "x.npy", x)
        np.save(folder / "y.npy", y)
        line = f"fit x.npy --labels y.npy --standardize --lambda {penalty} --json -q -o model --tol".split()

        def run_command(tol: float) -> tuple[float, Any]:
            done = subprocess.run([COMMAND, *line, str(tol)], cwd=folder, check=True, stdout=subprocess.PIPE)
            model = json.loads((folder / "model").read_text())
            return json.loads(done.stdout)["solve_seconds"], np.r_[model["weights"][0], model["intercepts"]]

        return run_command
    from sklearn.preprocessing import StandardScaler

    logging.disable(logging.WARNING)
    modules = {"Cyanure": "cyanure.estimators", "intelex": "sklearnex.linear_model"}
    kind = importlib.import_module(modules.get(library, "sklearn.linear_model")).LogisticRegression
    settings = cyanure_settings(penalty) if library == "Cyanure" else {"C": 1 / (penalty * len(y))}
    settings |= {"solver": solver, "fit_intercept": True, "max_iter": 100_000}

    def fit(tol: float) -> Any:
        model = kind(tol=tol, **settings).fit(StandardScaler().fit_transform(x), y)
        return np.r_[model.coef_.ravel(), np.ravel(model.intercept_)]

    return timed([fit])


def timed(fits: list[Fit]) -> Timed:
    def run(tolerance: float) -> tuple[float, Any]:
        start = time.perf_counter()
        weights = [fit(tolerance) for fit in fits]
        return time.perf_counter() - start, np.concatenate(weights)

    return run


def main() -> None:
    warnings.simplefilter("ignore")
    folder, columns, loss, penalty, library, solver = Path(sys.argv[1]), int(sys.argv[2]), *sys.argv[3:]
    x = np.fromfile(folder / "values")
    if (folder / "starts").exists():
        indices, starts = np.fromfile(folder / "indices", np.int32), np.fromfile(folder / "starts", np.int64)
        x = sparse.csr_matrix((x, indices, starts), (len(starts) - 1, columns))
    else:
        x = x.reshape(-1, columns)
    libraries = {"scikit-learn": scikit_learn, "Cyanure": cyanure, "glum": glum, "LIBLINEAR": liblinear}
    prepare = (libraries | {"intelex": intelex, "pastur": estimator})[library]
    targets = list(np.fromfile(folder / "targets").reshape(-1, x.shape[0]))
    if loss == "squared" and library in ("scikit-learn", "pastur") and len(targets) > 1:
        # Ridge takes several targets at once.
        targets = [np.array(targets).T]
    if (folder / "standardize").read_text():
        run = standardized(folder, x, targets[0], float(penalty), library, solver)
    else:
        run = timed([prepare(x, y, loss, float(penalty), solver) for y in targets])
    print("ready", flush=True)
    for line in sys.stdin:
        seconds, weights = run(float(line))
        weights.tofile(folder / "weights")
        print(seconds, flush=True)


if __name__ == "__main__":
    main()

"""Each Python library's side of `compare.py`: peer.py FOLDER COLUMNS LOSS LAMBDA LIBRARY SOLVER."""

import logging
import os
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

Fit = Callable[[float], Any]
# LIBLINEAR's -s for the primal and the dual.
LIBLINEAR = {"logistic": (0, 7), "squared-hinge": (2, 1), "squared": (11, 12)}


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


def cyanure(x: Any, y: Any, loss: str, penalty: float, solver: str) -> Fit:
    from cyanure.estimators import LogisticRegression

    logging.disable(logging.WARNING)
    settings = {
        "penalty": "l2",
        "lambda_1": penalty,
        "fit_intercept": False,
        "solver": solver,
        "verbose": False,
    }
    settings |= {"duality_gap_interval": 3, "n_threads": os.cpu_count(), "max_iter": 100_000}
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
    prepare = (libraries | {"pastur": estimator})[library]
    targets = list(np.fromfile(folder / "targets").reshape(-1, x.shape[0]))
    if loss == "squared" and library in ("scikit-learn", "pastur") and len(targets) > 1:
        # Ridge takes several targets at once.
        targets = [np.array(targets).T]
    fits = [prepare(x, y, loss, float(penalty), solver) for y in targets]
    print("ready", flush=True)
    for line in sys.stdin:
        start = time.perf_counter()
        weights = [fit(float(line)) for fit in fits]
        seconds = time.perf_counter() - start
        np.concatenate(weights).tofile(folder / "weights")
        print(seconds, flush=True)


if __name__ == "__main__":
    main()

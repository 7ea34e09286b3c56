"""One peer's path, in an environment of its own: `sparse_peer.py FOLDER PEER TOLERANCE`.

It prints its seconds, and leaves its weights in the folder, with the intercept last.
"""

import importlib
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse


def fit(peer: str, x: Any, y: Any, case: dict[str, Any], tol: float) -> Any:
    # These peers halve the squared loss.
    is_logistic, ratio, library = case["loss"] == "logistic", case["ratio"], importlib.import_module(peer)
    lambdas = np.array(case["lambdas"]) / (1 if is_logistic else 2)
    if peer == "glmnet":
        kind = library.LogitNet if is_logistic else library.ElasticNet
        model = kind(alpha=ratio, lambda_path=lambdas, standardize=False, n_splits=0, tol=tol, max_iter=10**7)
        model.fit(x, y)
        return np.c_[model.coef_path_.reshape(x.shape[1], -1).T, model.intercept_path_.ravel()]
    if peer == "adelie":
        family = library.glm.binomial(y) if is_logistic else library.glm.gaussian(y)
        options = {"tol": tol, "irls_tol": tol, "early_exit": False, "progress_bar": False, "n_threads": 2}
        x = library.matrix.sparse(x, n_threads=2) if sparse.issparse(x) else x
        state = library.grpnet(x, family, alpha=ratio, lmda_path=lambdas, max_iters=10**7, **options)
        return np.c_[state.betas.toarray(), state.intercepts]
    kind = library.SparseLogisticRegression if is_logistic else library.ElasticNet
    model, rows = kind(alpha=1.0, l1_ratio=ratio, tol=tol, warm_start=True, max_iter=200), []
    for lam in lambdas:
        model.alpha = lam
        model.fit(x, y)
        rows.append(np.r_[model.coef_.ravel(), model.intercept_])
    return np.array(rows)


def main() -> None:
    folder, peer, tol = Path(sys.argv[1]), sys.argv[2], float(sys.argv[3])
    case, y = json.loads((folder / "case.json").read_text()), np.load(folder / "y.npy")
    is_sparse = case["x"].endswith("npz")
    x = sparse.csc_matrix(sparse.load_npz(case["x"])) if is_sparse else np.asfortranarray(np.load(case["x"]))
    # Imports and compilation are off the clock.
    few = x[::10, :50] if is_sparse else np.asfortranarray(x[::10, 300:350])
    fit(peer, few, y[::10].copy(), case | {"lambdas": [1e-3, 5e-4]}, 1e-3)
    print("ready", flush=True)
    start = time.perf_counter()
    weights = fit(peer, x, y, case, tol)
    print(time.perf_counter() - start)
    sparse.save_npz(folder / "weights.npz", sparse.csr_matrix(weights), compressed=False)


if __name__ == "__main__":
    main()

"""Prints what the choice of lambda costs and how good it is, beside scikit-learn's searches."""

import argparse
import time
import warnings
from typing import Any

import numpy as np
import wordnet
import workloads
from sklearn import linear_model
from sklearn.metrics import log_loss, mean_squared_error

import pastur

Split = tuple[Any, Any, Any, Any]


def fashion() -> Split:
    new = workloads.read_idx("t10k-images-idx3-ubyte.gz", 16).reshape(-1, 784) / 255
    return workloads.pixels(), workloads.labels(), new, workloads.read_idx("t10k-labels-idx1-ubyte.gz", 8)


def glosses(count: int) -> Split:
    """A random `count` of them, of which a quarter are new rows."""
    texts, topics = wordnet.glosses()
    rows = np.random.default_rng(0).permutation(len(texts))[:count]
    x, y, cut = wordnet.embed([texts[row] for row in rows]).astype(float), topics[rows], 3 * len(rows) // 4
    return x[:cut], y[:cut], x[cut:], y[cut:]


def fourier() -> Split:
    y = workloads.signs([0, 2, 4])[0]
    return workloads.fourier_features(), y[:20_000], workloads.fourier_features(20_000), y[20_000:40_000]


def measure(model: Any, split: Split) -> tuple[float, float]:
    """The seconds of a fit, and its loss on the new rows."""
    x, y, new, truth = split
    start = time.perf_counter()
    model.fit(x, y)
    seconds = time.perf_counter() - start
    if not hasattr(model, "classes_"):
        return seconds, mean_squared_error(truth, model.predict(new))
    known = np.isin(truth, model.classes_)
    return seconds, log_loss(truth[known], model.predict_proba(new[known]), labels=model.classes_)


def contest(name: str, split: Split) -> None:
    if name == "fourier":
        ours, peer = pastur.RidgeCV("auto"), linear_model.RidgeCV(np.logspace(-4, 4, 10))
    else:
        ours = pastur.LogisticRegressionCV(Cs="auto")
        peer = linear_model.LogisticRegressionCV(scoring="neg_log_loss")
    seconds, loss = measure(ours, split)

    def single(factor: float, tol: float) -> tuple[float, float]:
        if name == "fourier":
            return measure(pastur.Ridge(ours.alpha_ * factor, tol=tol), split)
        return measure(pastur.LogisticRegression(C=ours.C_[0] / factor, tol=tol), split)

    once, best = single(1, 1e-4)[0], min(single(2 ** (k / 2), 1e-2)[1] for k in range(-3, 4))
    print(f"{name} {split[0].shape}: {seconds:.3g} s, or {seconds / once:.1f} fits", flush=True)
    print(f"  loss on new rows {loss:.5f}, or {loss / best:.4f} of a fine grid's best", flush=True)
    theirs, their_loss = measure(peer, split)
    print(
        f"  scikit-learn: {theirs:.3g} s, or {theirs / seconds:.1f} times; loss {their_loss:.5f}", flush=True
    )


def main() -> None:
    names = ["fourier", "fashion", "glosses"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--glosses", type=int, default=20_000, help="how many to embed, of 117,659")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.only:
        contest(
            name,
            fourier() if name == "fourier" else fashion() if name == "fashion" else glosses(options.glosses),
        )


if __name__ == "__main__":
    main()

"""Times the Python classes beside scikit-learn's, at their defaults, on random shapes and storages."""

import argparse
import statistics
import warnings
from typing import Any

import numpy as np
from binding import NAMES, ratio_to_peer, target
from scipy import sparse

STORAGES = ["float64", "float32", "columns", "sparse", "sparse", "sparse float32"]
# The searches of sparse and logistic models take scikit-learn minutes on more entries.
MOST_ENTRIES, MOST_SEARCHED = 3e6, 5e4
BOUND = 1.2


def draw(seed: int) -> tuple[Any, Any, str]:
    """Rows whose columns may share a part, noisy scores, and what they are."""
    random = np.random.default_rng(seed)
    storage = STORAGES[seed % len(STORAGES)]
    while True:
        rows, columns = (int(10 ** random.uniform(*ends)) for ends in ((2, 5), (0.7, 4.3)))
        length = min(columns, 10 ** random.uniform(0.5, 2)) if "sparse" in storage else columns
        if rows * length <= MOST_ENTRIES:
            break
    shared = random.choice([0, 0.5, 1]) * random.standard_normal((rows, 1))
    if "sparse" in storage:
        x = sparse.random_array((rows, columns), density=length / columns, format="csr", rng=random)
        x.data = random.standard_normal(x.nnz) + np.repeat(shared, np.diff(x.indptr))
    else:
        x = random.standard_normal((rows, columns)) + shared
    scores = x @ (random.standard_normal(columns) * (np.arange(columns) < max(10, 5 * columns / length)))
    scores = random.uniform(1, 3) * (scores - scores.mean()) / scores.std() + random.standard_normal(rows)
    x = x.astype(np.float32) if "float32" in storage else np.asfortranarray(x) if storage == "columns" else x
    return x, scores, f"{rows:,} × {columns:,}, {storage}, {length:.0f} a row"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "seeds", type=int, nargs=2, help="the first, and one past the last; those below 1000 were tuned on"
    )
    parser.add_argument("--only", nargs="*", choices=NAMES, default=NAMES, help="the classes to time")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    ratios = []
    for seed in range(*options.seeds):
        x, scores, title = draw(seed)
        for name in options.only:
            if name.endswith("CV") and max(x.size, x.shape[1]) > MOST_SEARCHED:
                continue
            y = target(name, scores)
            # A glance tells most of them from the bound.
            ratio = ratio_to_peer(name, {}, x, y, turns=1, length=0.01)
            ratios.append(ratio if ratio < 0.8 else ratio_to_peer(name, {}, x, y))
            if ratios[-1] > 1:
                print(f"seed {seed}, {title}: {name} {ratios[-1]:.2f}", flush=True)
    over = sum(ratio > BOUND for ratio in ratios)
    median, worst = statistics.median(ratios), max(ratios)
    print(f"{len(ratios)} fits: median {median:.2f}, worst {worst:.2f}, {over} over {BOUND}")


if __name__ == "__main__":
    main()

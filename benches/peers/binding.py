"""Prints what a fit from Python costs beyond the Rust library's, and beside scikit-learn's."""

import statistics
import time
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import workloads
from contestants import BINARIES, in_memory
from scipy import sparse
from sklearn import linear_model, svm

import pastur

# A class, what follows its name, and its options.
Row = tuple[str, str, dict[str, Any]]
NAMES = sorted(set(dir(pastur)) & {*linear_model.__all__, "LinearSVC"})
FORMS = {
    "100 × 5": (100, 5, np.asarray),
    "2,000 × 50": (2000, 50, np.asarray),
    "20,000 × 300": (20_000, 300, np.asarray),
    "the same in `float32`": (20_000, 300, lambda x: x.astype(np.float32)),
    "by columns": (20_000, 300, np.asfortranarray),
    "sparse, 10,000 × 1,000": (10_000, 1000, sparse.csr_array),
}
# The searches of sparse and logistic models would take half an hour on these.
OTHER_FORMS = {
    "200,000 × 5": (200_000, 5, np.asarray),
    "300 × 3,000": (300, 3000, np.asarray),
    "1,500 × 10,000": (1500, 10_000, np.asarray),
    "sparse, 100,000 × 200": (100_000, 200, sparse.csr_array),
    "sparse, 2,000 × 10,000": (2000, 10_000, sparse.csr_array),
}
# The share of entries that are not zero, by the columns.
DENSITY = {1000: 0.02, 200: 0.05, 10_000: 0.005}
GRID = np.logspace(-2, 4, 30)
# Rows beside those of the defaults.
MORE: list[Row] = [
    ("RidgeCV", ", 30 values", {"alphas": GRID}),
    ("RidgeCV", ", 30 for each of 8 targets", {"alphas": GRID, "alpha_per_target": True}),
]


def seconds(model: Any, x: Any, y: Any) -> float:
    start = time.perf_counter()
    model.fit(x, y)
    return time.perf_counter() - start


def resident(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def make(name: str, rows: int, columns: int, form: Any) -> tuple[Any, Any]:
    """Columns that share a part, ten of which decide the target."""
    random = np.random.default_rng(1)
    x = random.standard_normal((rows, columns)) + 0.5 * random.standard_normal((rows, 1))
    if form is sparse.csr_array:
        x *= random.random(x.shape) < DENSITY[columns]
    scores = x[:, :10] @ random.standard_normal(min(columns, 10)) + random.standard_normal(rows)
    return form(x), target(name, scores)


def target(name: str, scores: Any) -> Any:
    """One that suits the class."""
    if any(part in name for part in ("Logistic", "SVC", "Classifier")):
        return 1 * (scores > 0)
    return np.exp(scores / 4) if "Regressor" in name else scores


def turn(kind: Any, x: Any, y: Any, length: float) -> list[float]:
    """Fits for so many seconds. Before that, the threads of the other library stop spinning."""
    time.sleep(0.15)
    times: list[float] = []
    while sum(times) < length:
        times.append(seconds(kind(), x, y))
    return times


def ratio_to_peer(
    name: str, options: dict[str, Any], x: Any, y: Any, turns: int = 3, length: float = 0.2
) -> float:
    """Of the median times, at the defaults but for the options. The two take turns."""
    pair = [
        partial(getattr(own, name), **options)
        for own in (pastur, svm if name == "LinearSVC" else linear_model)
    ]
    times = [[turn(own, x, y, length) for own in pair] for _ in range(turns)]
    ours, theirs = (
        statistics.median(time for own in side for time in own) for side in zip(*times, strict=True)
    )
    return float(ours / theirs)


def tabulate(rows: list[Row], forms: Mapping[str, tuple[int, int, Any]]) -> None:
    print("\n| class | " + " | ".join(forms) + " |\n" + "| --- " * (len(forms) + 1) + "|")
    for name, title, options in rows:
        cells = []
        for x, y in (make(name, *form) for form in forms.values()):
            if "alpha_per_target" in options:
                y = y[:, None] + np.random.default_rng(2).standard_normal((len(y), 8)) * np.arange(8)
            if title == ", five classes":
                scores = x @ np.random.default_rng(2).standard_normal((x.shape[1], 5))
                noise = np.random.default_rng(3).gumbel(size=scores.shape)
                y = (scores / scores.std() + noise).argmax(axis=1)
            cells.append(f"{ratio_to_peer(name, options, x, y):.2f}")
        print(f"| `{name}`{title} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    workload, model = workloads.build("A"), pastur.LogisticRegression(fit_intercept=False)
    # This resets the peak.
    Path("/proc/self/clear_refs").write_text("5")
    before = resident("VmRSS")
    model.fit(workload.x, workload.targets[0])
    print(f"peak memory grows by {(resident('VmHWM') - before) / workload.x.nbytes:.2f} of the data")

    with in_memory([str(BINARIES / "contestant"), *workload.save(), "auto"]) as run:
        pairs = [(seconds(model, workload.x, workload.targets[0]), run(1e-8, 60)) for _ in range(21)]
    ratio = statistics.median(ours / rust[0] for ours, rust in pairs if rust)
    print(f"Fashion-MNIST: {ratio:.2f} times the Rust library's time")

    warnings.simplefilter("ignore")
    tabulate([*((name, "", {}) for name in NAMES), *MORE], FORMS)
    plain: list[Row] = [(name, "", {}) for name in NAMES if not name.endswith("CV") or name == "RidgeCV"]
    tabulate([*plain, ("LogisticRegression", ", five classes", {})], OTHER_FORMS)


if __name__ == "__main__":
    main()

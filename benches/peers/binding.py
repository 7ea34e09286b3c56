"""Prints what a fit from Python costs beyond the Rust library's, and how it does on a tiny problem."""

import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np
import workloads
from contestants import BINARIES, in_memory
from sklearn import linear_model, svm

import pastur


def seconds(model: Any, x: Any, y: Any) -> float:
    start = time.perf_counter()
    model.fit(x, y)
    return time.perf_counter() - start


def resident(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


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

    random = np.random.default_rng(0)
    x = random.standard_normal((1000, 20))
    y = 1.0 * (x[:, 0] + random.standard_normal(1000) > 0)
    for peer in (
        linear_model.LogisticRegression,
        svm.LinearSVC,
        linear_model.Ridge,
        linear_model.PoissonRegressor,
    ):
        times = [(seconds(getattr(pastur, peer.__name__)(), x, y), seconds(peer(), x, y)) for _ in range(301)]
        ours, theirs = 1e3 * np.median(times, axis=0)
        print(f"1,000 × 20, {peer.__name__}: {ours:.2f} ms, scikit-learn {theirs:.2f} ms")


if __name__ == "__main__":
    main()

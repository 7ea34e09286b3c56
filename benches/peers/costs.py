"""Prints the speed of one worker, peak memory, growth with size, and how well `auto` chooses."""

import argparse
import json
import statistics
import subprocess
import time
from pathlib import Path

import numpy as np
import workloads
from contestants import BINARIES
from scipy import linalg, optimize, sparse
from sklearn.datasets import dump_svmlight_file
from threadpoolctl import threadpool_limits
from workloads import WORK, Array, Workload

DIM, SIZE, PENALTY = 4096, 256, 1e-4


def numpy_worker(hessian: Array, gradient: Array) -> float:
    start = time.perf_counter()
    sketch = np.random.default_rng(0).standard_normal((SIZE, DIM)) / np.sqrt(SIZE)
    values, vectors = np.linalg.eigh(sketch @ hessian @ sketch.T)
    shift = optimize.brentq(lambda t: np.mean(1 / (values + t)) - 1 / PENALTY, 1e-9 * PENALTY, PENALTY)
    _ = sketch.T @ (vectors @ (vectors.T @ (sketch @ gradient) / (values + shift)))
    return time.perf_counter() - start


def worker() -> None:
    lines = subprocess.run(
        [BINARIES / "worker"], check=True, capture_output=True, text=True
    ).stdout.splitlines()
    ours = {name: float(seconds) for name, seconds in map(str.split, lines)}
    hessian = linalg.toeplitz(0.999 ** np.arange(DIM) / DIM)
    with threadpool_limits(1):
        theirs = statistics.median(numpy_worker(hessian, np.ones(DIM)) for _ in range(5))
    rate, peak = (SIZE * DIM**2 + 2 * SIZE**2 * DIM) / ours["worker"], 2 * 1200**3 / ours["gemm"]
    print(f"worker: {ours['worker']:.3f} s, NumPy {theirs:.3f} s, ratio {theirs / ours['worker']:.2f}")
    print(f"worker: {rate / 1e9:.1f} GFLOP/s, {rate / peak:.0%} of faer's product at {peak / 1e9:.1f}")
    print(f"sparse sketch: {ours['Gaussian'] / ours['Sparse']:.2f} times as fast as Gaussian")
    print(f"16 workers: {ours['threads-1'] / ours['threads-2']:.2f} times as fast on two threads")


def fit(arguments: list[str], repeats: int = 3) -> tuple[float, float]:
    """The median solve time and the peak bytes of the command; infinite if it refuses or is far behind."""
    command = [
        "timeout",
        "20",
        "/usr/bin/time",
        "-f",
        "%M",
        str(BINARIES / "pastur"),
        "fit",
        "--json",
        "-q",
        *arguments,
    ]
    seconds = []
    for _ in range(repeats):
        run = subprocess.run(command, capture_output=True, text=True, check=False)
        if run.returncode != 0:
            return np.inf, np.inf
        seconds.append(json.loads(run.stdout)["solve_seconds"])
    return statistics.median(seconds), 1024 * float(run.stderr.split()[-1])


def write(workload: Workload) -> list[str]:
    options = ["--no-intercept", "--loss", workload.loss, "--lambda", repr(workload.penalty)]
    if sparse.issparse(workload.x):
        dump_svmlight_file(workload.x, workload.targets[0], str(WORK / "x.svm"), zero_based=False)
        return [str(WORK / "x.svm"), *options]
    np.save(WORK / "x.npy", workload.x)
    is_against_rest = len(workload.targets) > 1 and workload.loss != "squared"
    np.save(WORK / "y.npy", workload.targets.argmax(axis=0) if is_against_rest else workload.targets.T)
    return [str(WORK / "x.npy"), "--labels", str(WORK / "y.npy"), *options]


def choice(arguments: list[str], repeats: int) -> tuple[float, str]:
    """The time of `auto`, and that time over the best method's."""
    auto, exact, sketched = (
        fit([*arguments, "--method", method], repeats)[0] for method in ("auto", "exact", "preconditioned")
    )
    times = f"auto {auto:.3g} s, exact {exact:.3g} s, preconditioned {sketched:.3g} s"
    return auto, f"{times}: {auto / min(exact, sketched):.2f}"


def growth() -> None:
    for rows, dim in [
        (20_000, 500),
        (200_000, 500),
        (20_000, 1000),
        (20_000, 2000),
        (20_000, 4000),
        (20_000, 8000),
    ]:
        random = np.random.default_rng(0)
        # Past the first few hundred, columns add almost nothing to the effective dimension.
        x = random.standard_normal((rows, dim)) / np.arange(1, dim + 1)
        y = np.sign(x @ random.standard_normal(dim) + 0.5 * random.standard_normal(rows))
        seconds, peak = fit(write(Workload("", "", x, y[None], "logistic", 1e-4)), 5)
        print(f"growth: {rows} × {dim}: {seconds:.3f} s, {peak / 1e6:.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--files", nargs="+", type=Path, default=[], help="LIBSVM files on which to try auto too"
    )
    files = parser.parse_args().files
    WORK.mkdir(parents=True, exist_ok=True)
    worker()
    growth()
    for name in ["A", "B", "C", "D1", "D2", "E", "G1", "G2", "G3", "H", "I", "J10", "K", "L", "M"]:
        workload = workloads.build(name)
        arguments = write(workload)
        size = 12 * workload.x.nnz + 8 * workload.x.shape[0] if name[0] == "G" else workload.x.nbytes
        print(
            f"{name}: memory {fit(arguments, 1)[1] / size:.2f} times the data; {choice(arguments, 1)[1]}",
            flush=True,
        )
    for path in files:
        for options in (
            ["--loss", loss, "--lambda", penalty]
            for loss in ("logistic", "squared-hinge")
            for penalty in ("1e-3", "1e-6")
        ):
            seconds, line = choice([str(path), *options], 3)
            if 0.05 < seconds < np.inf:
                print(f"{path.name} {options[1]} {options[3]}: {line}", flush=True)


if __name__ == "__main__":
    main()

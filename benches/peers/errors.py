"""Prints the time, memory and accuracy of sketched standard errors, beside a dense inverse."""

import argparse
import json
import subprocess
import sys
import time

import numpy as np
import workloads
from contestants import BINARIES
from scipy import special
from scipy.linalg import blas, lapack
from workloads import WORK, Array

ROWS, DIM, NEW_ROWS = 20_000, 8192, 500


def dense(way: str, penalty: float) -> None:
    """Saves the exact variances of the weights and of the new rows' scores, and prints the former's time."""
    x, new = np.load(WORK / "x.npy"), np.load(WORK / "new.npy")
    theta = np.array(json.loads((WORK / "model.json").read_text())["weights"][0])
    start = time.perf_counter()
    chances = special.expit(x @ theta)
    roots = np.sqrt(chances * (1 - chances))[:, None]
    if way == "numpy":
        scaled = roots * x
        hessian = scaled.T @ scaled
        del scaled
        hessian.flat[:: DIM + 1] += ROWS * penalty
        inverse = np.linalg.inv(hessian)
        weights, seconds = np.diag(inverse), time.perf_counter() - start
        scores = np.sum(new @ inverse * new, axis=1)
    else:
        # The least that LAPACK needs: one triangle, formed by blocks of rows and inverted in place.
        lower = np.zeros((DIM, DIM), order="F")
        lower.flat[:: DIM + 1] = ROWS * penalty
        for rows in (slice(first, first + 1000) for first in range(0, ROWS, 1000)):
            blas.dsyrk(1, (roots[rows] * x[rows]).T, 1, lower, lower=True, overwrite_c=True)
        lapack.dpotrf(lower, lower=True, overwrite_a=True)
        lapack.dtrtri(lower, lower=True, overwrite_c=True)
        weights, seconds = np.einsum("ij,ij->j", lower, lower), time.perf_counter() - start
        scores = np.sum((lower @ new.T) ** 2, axis=0)
    np.savez(WORK / "exact.npz", weights=weights, scores=scores)
    print(seconds)


def run(*command: object) -> tuple[str, float]:
    """Its output, and its peak megabytes."""
    words = ["/usr/bin/time", "-f", "%M", *map(str, command)]
    done = subprocess.run(words, capture_output=True, text=True, check=True, cwd=WORK)
    return done.stdout, 1.024e-3 * float(done.stderr.split()[-1])


def write(first: int) -> float:
    """Fourier features of Fashion-MNIST from this row on. Returns their megabytes."""
    random, rows = np.random.default_rng(first), slice(first, first + ROWS + NEW_ROWS)
    x = workloads.pixels()[rows] @ random.normal(0, np.sqrt(2 * 0.005), (784, DIM))
    x = np.sqrt(2 / DIM) * np.cos(x + random.uniform(0, 2 * np.pi, DIM))
    np.save(WORK / "x.npy", x[:ROWS])
    np.save(WORK / "new.npy", x[ROWS:])
    np.save(WORK / "y.npy", np.isin(workloads.labels()[rows][:ROWS], [0, 2, 4]))
    return float(x[:ROWS].nbytes / 1e6)


def relative(errors: Array, variances: Array) -> str:
    off = errors / np.sqrt(variances) - 1
    return f"mean {off.mean():+.2%}, mean size {abs(off).mean():.2%}, worst {abs(off).max():.2%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--first", type=int, default=30_000, help="the first row, and the seed of the features"
    )
    parser.add_argument("--penalty", type=float, default=2e-6, help="lambda")
    parser.add_argument("--dense", choices=["numpy", "lapack"], help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.dense:
        return dense(given.dense, given.penalty)
    WORK.mkdir(parents=True, exist_ok=True)
    print(f"data: {write(given.first):.0f} MB")
    pastur = BINARIES / "pastur"
    fit = [
        pastur,
        *["fit", "x.npy", "--labels", "y.npy", "--no-intercept", "--json", "-q", "--lambda"],
        given.penalty,
    ]
    for more in ["", "--errors model -o model.json"]:
        runs = sorted(
            ((json.loads(text), peak) for text, peak in (run(*fit, *more.split()) for _ in range(3))),
            key=lambda own: own[0]["solve_seconds"],
        )
        summary, peak = runs[1]
        print(f"pastur fit {more}: {summary['solve_seconds']:.2f} s, {peak:.0f} MB")
    print({name: summary[name] for name in ("errors_method", "errors_accuracy", "degrees_of_freedom")})
    for way in ["numpy", "lapack"]:
        seconds, peak = run(sys.executable, __file__, "--dense", way, "--penalty", given.penalty)
        print(f"{way}, the errors alone: {float(seconds):.1f} s, {peak:.0f} MB", flush=True)
    exact, model = np.load(WORK / "exact.npz"), json.loads((WORK / "model.json").read_text())
    table = run(pastur, "predict", "model.json", "new.npy", "--interval")[0].splitlines()[1:]
    print("weights:", relative(np.array(model["standard_errors"][0]), exact["weights"]))
    print("scores:", relative(np.array([float(line.split(",")[2]) for line in table]), exact["scores"]))


if __name__ == "__main__":
    main()

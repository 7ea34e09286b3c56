"""The time for a path of 50 sparse models, each within a true relative gap of 1e-5, beside the peers."""

import argparse
import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import wordnet
import workloads
from contestants import one_pass
from scipy import sparse
from workloads import ROOT, Array

GAP = 1e-5
WORK = workloads.WORK / "paths"
# Each peer's tolerances, from the loosest.
PEERS = {"adelie": (7, 14), "glmnet": (7, 14), "skglm": (4, 9), "celer": (4, 9)}
NAMES = [
    "pixels",
    "pixels-hard",
    "features",
    "features-hard",
    "genotypes",
    "genotypes-hard",
    "text",
    "independent",
]


def build(name: str, seed: int) -> tuple[Any, Array, str, float, float]:
    """X, y, the loss, the L1 ratio, and the last lambda over the first."""
    random, rows = np.random.default_rng(seed), slice(10_000 * seed, 10_000 * seed + 10_000)
    if name.startswith(("pixels", "features")):
        # Shirts are far harder to tell from the rest than all tops are, so more columns come in.
        classes = [6] if name.endswith("hard") else [0, 2, 4, 6]
        x, y = workloads.pixels()[rows], np.isin(workloads.labels()[rows], classes).astype(float)
        if name.startswith("pixels"):
            standardized = (x - x.mean(0)) / np.maximum(x.std(0), 1e-9)
            return standardized if name.endswith("hard") else x, y, "logistic", 0.5, 0.01
        angles = x[:8_000] @ random.normal(0, 0.1, (784, 2_500)) + random.uniform(0, 2 * np.pi, 2_500)
        return np.cos(angles), y[:8_000], "squared", 1.0, 0.01
    if name == "text":
        return (
            workloads.text(False),
            (wordnet.glosses()[1] % 5 < 2 + seed % 2).astype(float),
            "logistic",
            1.0,
            0.01,
        )
    linkage = {"genotypes": 0.9, "genotypes-hard": 0.99}.get(name)
    x = workloads.genotypes(random, linkage) if linkage else random.standard_normal((10_000, 2_000))
    scores = x @ (random.standard_normal(x.shape[1]) * (random.random(x.shape[1]) < 100 / x.shape[1]))
    y = (2 * (scores - scores.mean()) / scores.std() > random.logistic(size=len(x))).astype(float)
    return x, y, "logistic", 1.0, 0.03 if linkage else 0.01


def objectives(x: Any, y: Array, case: dict[str, Any], weights: Any) -> Array:
    theta, lambdas, ratio = weights[:, :-1], np.array(case["lambdas"]), case["ratio"]
    scores = x @ theta.T.toarray() + weights[:, [-1]].toarray().T
    is_logistic = case["loss"] == "logistic"
    losses = np.logaddexp(0, (1 - 2 * y[:, None]) * scores) if is_logistic else (scores - y[:, None]) ** 2
    penalties = ratio * abs(theta).sum(1) + (1 - ratio) / 2 * theta.power(2).sum(1)
    # NumPy sums in pairs only along the last axis.
    values: Array = np.ascontiguousarray(losses.T).mean(1) + lambdas * penalties
    return values


def run_pastur(arguments: list[str], columns: int) -> tuple[float, list[Any], Any]:
    command = [str(ROOT / "target/release/pastur"), "path", *arguments, "--json", "--quiet"]
    report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    rows = []
    for own in (fit["outputs"][0] for fit in report["path"]):
        places = [*own["indices"], columns]
        rows.append(sparse.csr_array(([*own["weights"], own["intercept"]], places, [0, len(places)])))
    return report["solve_seconds"], report["path"], sparse.vstack(rows, "csr")


def costs(arguments: list[str], path: list[Any], seconds: float, size: int) -> list[str]:
    """A path's peak memory over the data's size, and the time of `--lambda auto` over two paths' times.

    The second path ends at the search's last lambda, and so shows where the loss turns.
    """
    command, options = str(ROOT / "target/release/pastur"), ["--tol", str(GAP), "--json", "--quiet"]

    def run(*words: str) -> tuple[Any, int]:
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", command, *words, *options], check=True, capture_output=True
        )
        return json.loads(done.stdout), 1024 * int(done.stderr.split()[-1])

    peak, search = run("path", *arguments)[1], run("fit", *arguments[:-2], "--lambda", "auto")[0]
    deep = run("path", *arguments[:-1], str(search["path"][-1]["lambda"] / path[0]["lambda"]))[0]
    times = [search["solve_seconds"] / own for own in (seconds, deep["solve_seconds"])]
    return [f"{ratio:.1f}" for ratio in (peak / size, *times)]


def run_peer(peer: str, tol: float, limit: float) -> float | None:
    """Its seconds, unless it passes the limit. It runs in the environment that `compare` has made."""
    script = Path(__file__).with_name("sparse_peer.py")
    command = [str(ROOT / "target/sparse-peers/bin/python"), str(script), str(WORK), peer, str(tol)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        if process.stdout is None or process.stdout.readline() != "ready\n":
            raise RuntimeError(f"{peer} did not start")
        try:
            process.wait(limit + 0.5)
        except subprocess.TimeoutExpired:
            process.kill()
            return None
        return float(process.stdout.read())


def contest(name: str, seed: int, peers: list[str], limit: float) -> str:
    x, y, loss, ratio, least = build(name, seed)
    WORK.mkdir(parents=True, exist_ok=True)
    data = WORK / ("x.npz" if sparse.issparse(x) else "x.npy")
    sparse.save_npz(data, x, compressed=False) if sparse.issparse(x) else np.save(data, x)
    np.save(WORK / "y.npy", y)
    arguments = f"{data} --labels {WORK}/y.npy --loss {loss} --l1-ratio {ratio} --min-ratio {least}".split()
    _, exact, _ = run_pastur([*arguments, "--tol", "1e-9"], x.shape[1])
    case = {"x": str(data), "loss": loss, "ratio": ratio, "lambdas": [fit["lambda"] for fit in exact]}
    (WORK / "case.json").write_text(json.dumps(case))
    best = np.array([fit["objective"] - fit["gap_bound"] for fit in exact])

    def is_accurate(weights: Any) -> bool:
        if weights.shape[0] < len(best):
            return False
        gaps = objectives(x, y, case, sparse.csr_array(weights)) / best - 1
        if gaps.min() < -1e-12:
            raise RuntimeError("an objective is below pastur's certified least value")
        return bool(gaps.max() <= GAP)

    runs = [run_pastur([*arguments, "--tol", str(GAP)], x.shape[1]) for _ in range(3)]
    seconds, results = sorted(run[0] for run in runs)[1], []
    times: list[float] = []
    if not is_accurate(runs[0][2]):
        raise RuntimeError("pastur's path is not within its certificate")
    # celer's logistic model has no intercept.
    for peer in (peer for peer in peers if peer != "celer" or loss == "squared"):
        cut = min([limit, *times])
        for digits in range(*PEERS[peer]):
            taken = run_peer(peer, 10.0**-digits, cut)
            if taken is None or is_accurate(sparse.load_npz(WORK / "weights.npz")):
                times += [] if taken is None else [taken]
                results.append(f"{peer} over {cut:.3g} s" if taken is None else f"{peer} {taken:.3g} s")
                break
        else:
            results.append(f"{peer} was not accurate")
    lead = f"{min(times) / seconds:.1f}" if times else f"over {limit / seconds:.1f}"
    cells = [f"{name}, {x.shape[0]:,} × {x.shape[1]:,}", exact[-1]["nonzeros"], f"{seconds:.3g} s", lead]
    product = one_pass(workloads.Workload(name, name, x, y[None], "squared", 1).save())
    cells.append(f"{seconds / len(exact) / product:.1f}")
    cells += costs(arguments, exact, seconds, data.stat().st_size)
    return "| " + " | ".join(map(str, [*cells, "; ".join(results)])) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=NAMES, default=NAMES, help="the workloads to run")
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), default=list(PEERS))
    parser.add_argument("--seed", type=int, choices=range(6), default=1, help="pastur was tuned on 0")
    parser.add_argument("--limit", type=float, default=60, help="the seconds after which a peer is stopped")
    options = parser.parse_args()
    print("| workload | nonzeros | pastur | ratio | passes a point | memory | auto | equal depth | peers |")
    print("| --- " * 9 + "|")
    for name in options.only:
        print(contest(name, options.seed, options.peers, options.limit), flush=True)


if __name__ == "__main__":
    main()

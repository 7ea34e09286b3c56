"""Prints what `--lambda auto` costs the command in single fits, and the peak memory of both."""

import argparse
import json
import statistics
import subprocess
from typing import Any

import numpy as np
import workloads
from contestants import BINARIES
from scipy import sparse
from workloads import WORK

NAMES = ["T", "L", "K", "A", "N", "M", "G1", "G3", "B"]


def run(arguments: list[str]) -> tuple[Any, int]:
    """The report of a fit in a new process, and its peak bytes."""
    command = ["/usr/bin/time", "-f", "%M", str(BINARIES / "pastur"), "fit", *arguments, "--json", "--quiet"]
    done = subprocess.run(command, check=True, capture_output=True)
    return json.loads(done.stdout), 1024 * int(done.stderr.split()[-1])


def contest(name: str, draw: int) -> str:
    workload = workloads.build(name, draw)
    x, labels = workload.x, WORK / "y.npy"
    data = WORK / ("x.npz" if sparse.issparse(x) else "x.npy")
    sparse.save_npz(data, x, compressed=False) if sparse.issparse(x) else np.save(data, x)
    np.save(labels, workload.targets[0])
    arguments = [str(data), "--labels", str(labels), "--loss", "logistic"]
    turns = [(run(arguments), run([*arguments, "--lambda", "auto"])) for _ in range(3)]
    fit, search = (statistics.median(turn[k][0]["solve_seconds"] for turn in turns) for k in (0, 1))
    peaks = [f"{peak / data.stat().st_size:.1f}" for _, peak in turns[0]]
    cells = [name, f"{search:.2g} s", f"{search / fit:.1f}", turns[0][1][0]["held_out_method"], *peaks]
    return "| " + " | ".join(cells) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=NAMES, default=NAMES, help="the workloads to run")
    parser.add_argument("--draw", type=int, choices=[0, 1], default=1, help="0 may be tuned on, and 1 never")
    options = parser.parse_args()
    WORK.mkdir(parents=True, exist_ok=True)
    print(
        "| workload | search | in single fits | by | memory of a fit | of a search |\n" + "| --- " * 6 + "|"
    )
    for name in options.only:
        print(contest(name, options.draw), flush=True)


if __name__ == "__main__":
    main()

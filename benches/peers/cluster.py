"""Prints what a slow rank costs the star, and the rounds and memory of row shards, on loopback."""

import json
import os
import signal
import statistics
import subprocess
import time
from typing import Any

import numpy as np
import workloads
from contestants import BINARIES
from costs import write
from workloads import WORK, Workload

PASTUR = BINARIES / "pastur"
MPIRUN = [
    "mpirun",
    "--oversubscribe",
    "--allow-run-as-root",
    "--mca",
    "btl",
    "self,vader",
    "--mca",
    "oob_tcp_if_include",
    "lo",
]


def launch(arguments: list[str], ranks: int = 4, prefix: str = "") -> subprocess.Popen[str]:
    script = f'echo $$ > pid.$OMPI_COMM_WORLD_RANK; exec {prefix} "$@"'
    fit = [str(PASTUR), "fit", "--mpi", "--json", "-q", "--threads", "1", *arguments]
    command = [*MPIRUN, "-n", str(ranks), "sh", "-c", script, "sh", *fit]
    return subprocess.Popen(command, cwd=WORK, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)


def summary(job: subprocess.Popen[str]) -> Any:
    report = json.loads(job.communicate()[0])
    if report["status"] != "converged":
        raise RuntimeError(report)
    return report


def star_seconds(arguments: list[str], speed: float) -> float:
    """Rank 2 runs for this share of the time, from the first checkpoint on."""
    saved = WORK / "checkpoint"
    saved.unlink(missing_ok=True)
    job = launch([*arguments, "--checkpoint", str(saved)])
    while not saved.exists() and job.poll() is None:
        time.sleep(0.002)
    rank = int((WORK / "pid.2").read_text())
    try:
        while speed < 1 and job.poll() is None:
            os.kill(rank, signal.SIGSTOP)
            time.sleep(0.2 * (1 - speed))
            if speed > 0:
                os.kill(rank, signal.SIGCONT)
                time.sleep(0.2 * speed)
    except ProcessLookupError:
        pass
    return float(summary(job)["solve_seconds"])


def star() -> None:
    random = np.random.default_rng(0)
    x = random.standard_normal((5000, 1000)) / np.arange(1, 1001)
    y = np.sign(x @ random.standard_normal(1000) + 0.5 * random.standard_normal(5000))
    arguments = [
        *write(Workload("", "", x, y[None], "logistic", 1e-3)),
        "--method",
        "averaged",
        "--workers",
        "48",
    ]
    # Without a quorum, a paused rank is waited for without end.
    for quorum, speed in [(36, 1.0), (36, 0.1), (36, 0.0), (48, 1.0), (48, 0.1)]:
        seconds = statistics.median(
            star_seconds([*arguments, "--quorum", str(quorum)], speed) for _ in range(3)
        )
        print(f"star: quorum {quorum} of 48, one rank at speed {speed}: {seconds:.2f} s", flush=True)


def shards() -> None:
    arguments = write(workloads.build("A"))
    with_intercept = [argument for argument in arguments if argument != "--no-intercept"]
    for name, problem in [("with an intercept", with_intercept), ("without", arguments)]:
        for options in (["--method", "preconditioned"], ["--method", "exact"], ["--no-preconditioner"]):
            reports = [summary(launch([*problem, *options])) for _ in range(3)]
            seconds = statistics.median(report["solve_seconds"] for report in reports)
            rounds, megabytes = reports[0]["communication_rounds"], reports[0]["communication_bytes"] / 1e6
            print(
                f"shards, {name}: {options[-1]}: {rounds} rounds, {megabytes:.0f} MB, {seconds:.2f} s, "
                f"objective {reports[0]['objective']}",
                flush=True,
            )
    for ranks in (1, 2, 4):
        summary(launch(arguments, ranks, "/usr/bin/time -f %M -o peak.$OMPI_COMM_WORLD_RANK"))
        peak = max(int((WORK / f"peak.{rank}").read_text()) for rank in range(ranks))
        print(f"shards: {ranks} ranks: at most {peak * 1024 / 1e6:.0f} MB on each", flush=True)


if __name__ == "__main__":
    WORK.mkdir(parents=True, exist_ok=True)
    star()
    shards()

"""Ways to run a solver at a tolerance, and the search for its loosest tolerance that reaches the gap.

A contestant is a process that loads the arrays, prints "ready", and then for each tolerance on its
input fits, writes the file `weights` and prints the seconds that the fit took.
"""

import json
import select
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from workloads import ROOT, WORK, Array, Workload

GAP = 1e-6
BINARIES = ROOT / "target" / "release"
# From a tolerance and a time limit to seconds and weights, or None past the limit.
Run = Callable[[float, float], tuple[float, Array] | None]


@contextmanager
def in_memory(command: list[str]) -> Iterator[Run]:
    processes: list[subprocess.Popen[str]] = []

    def stop() -> None:
        while processes:
            processes[-1].kill()
            processes.pop().communicate()

    def run(tolerance: float, limit: float) -> tuple[float, Array] | None:
        is_new = not processes
        if is_new:
            processes.append(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            )
        orders, answers = processes[0].stdin, processes[0].stdout
        if orders is None or answers is None or (is_new and answers.readline() != "ready\n"):
            raise RuntimeError(f"{command} did not start")
        print(tolerance, file=orders, flush=True)
        if not select.select([answers], [], [], limit)[0]:
            stop()
            return None
        return float(answers.readline()), np.fromfile(WORK / "weights")

    try:
        yield run
    finally:
        stop()


@contextmanager
def whole_command(name: str, path: Path) -> Iterator[Run]:
    """Reading the file and writing the model are on the clock."""
    model = WORK / "model"

    def run(tolerance: float, _limit: float) -> tuple[float, Array]:
        command: list[str | Path] = [
            BINARIES / "pastur",
            "fit",
            path,
            "-q",
            "--no-intercept",
            "-o",
            model,
            "--tol",
        ]
        command.append(str(tolerance))
        if name != "pastur":
            command = [
                "liblinear-train",
                "-q",
                "-s",
                "7" if "dual" in name else "0",
                "-e",
                str(tolerance),
                path,
                model,
            ]
        start = time.perf_counter()
        subprocess.run(command, check=True)
        seconds = time.perf_counter() - start
        if name == "pastur":
            return seconds, np.array(json.loads(model.read_text())["weights"][0])
        lines = model.read_text().splitlines()
        first, second = map(float, lines[2].split()[1:])
        return seconds, np.sign(first - second) * np.array(lines[6:], dtype=float)

    yield run


@dataclass
class Result:
    """`seconds` is the median time to the gap; or, unless `reached`, a time that does not get there."""

    seconds: float = 0.0
    reached: bool = False
    tolerance: float = 0.0
    # Seconds and true relative gap of each run.
    runs: list[tuple[float, float]] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s" if self.reached else f"over {self.seconds:.3g} s"


def optimum(workload: Workload, arguments: list[str]) -> float:
    """G*, from pastur, and certified here."""
    peer = [sys.executable, str(Path(__file__).with_name("peer.py")), *arguments, "pastur"]
    library = [str(BINARIES / "contestant"), *arguments]
    with in_memory([*(peer if workload.is_standardized else library), "auto"]) as run:
        answer = run(1e-11, 3600)
    value, bound = workload.objective(answer[1]) if answer else (0, 1)
    if not bound <= 1e-10 * value:
        raise RuntimeError("the reference solution is not certified")
    return value


def first_fit(command: list[str], tolerance: float) -> float:
    with in_memory(command) as run:
        answer = run(tolerance, 3600)
    return answer[0] if answer else 3600


def cold(command: list[str], tolerance: float) -> float:
    """The median time of a first fit, in three new processes."""
    return statistics.median(first_fit(command, tolerance) for _ in range(3))


def second_thread(command: list[str], tolerance: float) -> float:
    """The time of pastur's fit on one thread over that on two: the median of seven pairs.

    The first pair is left out, since the cost of fresh memory varies by more than the gain.
    """
    one, two = (
        ["env", f"OMP_NUM_THREADS={count}", f"RAYON_NUM_THREADS={count}", *command] for count in (1, 2)
    )
    with in_memory(one) as alone, in_memory(two) as both:
        pairs = [(alone(tolerance, 600), both(tolerance, 600)) for _ in range(8)]
    return statistics.median(first[0] / second[0] for first, second in pairs[1:] if first and second)


def one_pass(arguments: list[str]) -> float:
    """The seconds of one product of the data with a vector, on all cores."""
    with in_memory([str(BINARIES / "contestant"), *arguments, "pass"]) as run:
        return statistics.median(answer[0] for answer in (run(0, 60) for _ in range(9)) if answer)


def race(run: Run, workload: Workload, best: float, limit: float, first: float) -> Result:
    """Finds the loosest tolerance that reaches the gap, among the half decades around `first`."""
    result, step, failed, missed_by = Result(), 0, -6, 0.0
    # The search closes in between a step that misses the gap and one that reaches it or the limit.
    too_tight = 28
    while failed + 1 < too_tight:
        tolerance = first * 10 ** (-step / 2)
        answer = run(tolerance, limit)
        gap = workload.objective(answer[1])[0] / best - 1 if answer else 0.0
        if answer:
            result.runs.append((answer[0], gap))
        if gap > GAP:
            failed, missed_by = step, gap
        else:
            too_tight = step
        if answer and gap <= GAP:
            result.seconds, result.reached, result.tolerance = answer[0], True, tolerance
        elif not answer and missed_by > 100 * GAP and not result.reached:
            break
        step = min(failed + 2, too_tight - 1)
    if not result.reached:
        result.seconds = limit if too_tight < 28 else max(seconds for seconds, _ in result.runs)
        return result
    # Very short runs are noisier, and cheap to repeat.
    repeats = [run(result.tolerance, 10 * limit) for _ in range(2 if result.seconds > 0.3 else 10)]
    result.seconds = statistics.median([result.seconds, *(answer[0] for answer in repeats if answer)])
    return result

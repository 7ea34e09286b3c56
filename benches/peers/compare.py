"""Prints the time that pastur and each peer take to a true relative gap of 1e-6."""

import argparse
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import workloads
from contestants import (
    BINARIES,
    GAP,
    Result,
    cold,
    in_memory,
    one_pass,
    optimum,
    race,
    second_thread,
    whole_command,
)
from workloads import ROOT, WORK, Workload

NAMES = [
    "A",
    "B",
    "C",
    "D1",
    "D2",
    "E",
    "G1",
    "G2",
    "G3",
    "H",
    "I",
    "J1",
    "J10",
    "K",
    "L",
    "M",
    "N",
    "S",
    "T",
    "W",
]
LIBLINEAR = ["LIBLINEAR dual", "LIBLINEAR primal"]
FIRST_ORDER = ["scikit-learn newton-cg", "scikit-learn lbfgs", "linfa"]
SECOND_ORDER = ["scikit-learn newton-cholesky", "glum irls-ls"]
RIDGE = ["scikit-learn lsqr", "scikit-learn sparse_cg", "scikit-learn cholesky", "glum irls-ls", "linfa"]
CYANURE = ["Cyanure qning-miso", "Cyanure catalyst-miso"]
INTELEX = ["intelex newton-cg", "intelex lbfgs"]
MULTINOMIAL = [CYANURE[0], *INTELEX, CYANURE[1], *FIRST_ORDER[:2], SECOND_ORDER[0]]
# Several outputs, and the single fit whose time theirs is divided by.
BLOCKS = {"E": "A", "J10": "J1"}
PLOTTED = ["A", "G1"]
# A peer is cut off at this many times the best peer's time so far.
PATIENCE = 1.2


def peers(workload: Workload) -> list[str]:
    """The likely winner comes first, so that the others can be cut off early."""
    if workload.name == "E":
        return []
    if workload.name == "W":
        return FIRST_ORDER[:2] + CYANURE
    if workload.loss == "multinomial":
        return MULTINOMIAL
    if workload.name.startswith("J"):
        return ["scikit-learn cholesky", "scikit-learn lsqr"]
    if workload.loss != "logistic":
        return RIDGE + LIBLINEAR if workload.loss == "squared" else LIBLINEAR[::-1]
    if workload.name == "T":
        return LIBLINEAR[::-1] + FIRST_ORDER[:2] + CYANURE + SECOND_ORDER
    if workload.name == "N":
        return INTELEX + LIBLINEAR + FIRST_ORDER[1::-1] + CYANURE
    if workload.is_standardized:
        # LIBLINEAR would penalise the intercept.
        return SECOND_ORDER[:1] + INTELEX + CYANURE + FIRST_ORDER[:2]
    if workload.name.startswith("G"):
        return LIBLINEAR + CYANURE + FIRST_ORDER[:2]
    if workload.name == "K":
        return SECOND_ORDER + INTELEX + CYANURE + LIBLINEAR + FIRST_ORDER
    if workload.name == "L":
        return FIRST_ORDER[1::-1] + INTELEX + CYANURE + LIBLINEAR + SECOND_ORDER + FIRST_ORDER[2:]
    if workload.name == "M":
        # The others would form a Hessian of 13 GB.
        return LIBLINEAR[:1] + INTELEX + LIBLINEAR[1:] + CYANURE + FIRST_ORDER
    return (
        CYANURE
        + INTELEX
        + (
            SECOND_ORDER + LIBLINEAR + FIRST_ORDER
            if workload.name == "A"
            else LIBLINEAR + FIRST_ORDER + SECOND_ORDER
        )
    )


def command(workload: Workload, name: str, arguments: list[str]) -> list[str]:
    # No estimator fits logistic classes each against the rest.
    if name == "pastur" and workload.name == "E":
        return [str(BINARIES / "contestant"), *arguments, "auto"]
    if name == "linfa":
        return [str(ROOT / "target" / "linfa" / "release" / "linfa-contestant"), *arguments]
    return [sys.executable, str(Path(__file__).with_name("peer.py")), *arguments, *f"{name} auto".split()[:2]]


def first_tolerance(workload: Workload, name: str) -> float:
    """Where the search begins. It goes both ways, so this only saves long runs."""
    if workload.loss == "multinomial":
        return 1e-3 if name in CYANURE or name == "pastur" else 1e-6
    return 1.0 if "dual" in name else 1e-3 if name in CYANURE else 0.1


def contest(workload: Workload, names: list[str], path: Path | None = None) -> dict[str, Result]:
    arguments = workload.save()
    best, limit, results = optimum(workload, arguments), 600.0, {}
    passes = gain = ""
    for name in ["pastur", *names]:
        with whole_command(name, path) if path else in_memory(command(workload, name, arguments)) as run:
            results[name] = result = race(run, workload, best, limit, first_tolerance(workload, name))
        warm = str(result)
        if result.reached and not path:
            result.seconds = cold(command(workload, name, arguments), result.tolerance)
        print(
            f"  {workload.name}: {name}: {result} cold, {warm} warm, tolerance {result.tolerance:.0e}",
            file=sys.stderr,
        )
        if result.reached and name != "pastur":
            limit = min(limit, max(PATIENCE * result.seconds, 3.0))
        if name == "pastur" and not path:
            passes = f"{result.seconds / one_pass(arguments):.0f}"
            gain = f"{second_thread(command(workload, name, arguments), result.tolerance):.1f}"
    own = [f"{workload.name}. {workload.title}", str(results["pastur"]), passes, gain]
    if not names:
        print(f"| {' | '.join(own)} | not run | | |", flush=True)
        return results
    ranked = sorted(names, key=lambda name: (not results[name].reached, results[name].seconds))
    fastest = results[ranked[0]]
    ratio = f"{'' if fastest.reached else 'over '}{fastest.seconds / results['pastur'].seconds:.1f}"
    leader, *others = (f"{name} {results[name]}" for name in ranked)
    cells = [*own, leader, ratio, "; ".join(others)]
    print(f"| {' | '.join(cells)} |", flush=True)
    return results


def plot(results: dict[str, dict[str, Result]]) -> None:
    """Each point is one run, at one tolerance."""
    plt.rcParams["svg.fonttype"] = "none"
    figure, panels = plt.subplots(
        1, len(results), figsize=(10, 4.2), sharey=True, squeeze=False, layout="constrained"
    )
    for panel, (workload, contestants) in zip(panels[0], results.items(), strict=True):
        for index, (name, result) in enumerate(
            sorted(contestants.items(), key=lambda item: item[0] != "pastur")
        ):
            runs = sorted(result.runs, key=lambda run: -run[1])
            colour = (
                f"C{(['pastur'] + CYANURE + LIBLINEAR + FIRST_ORDER + SECOND_ORDER + INTELEX).index(name)}"
            )
            panel.loglog(
                [run[0] for run in runs],
                [max(run[1], 1e-10) for run in runs],
                "o-" if index == 0 else ".-",
                color=colour,
                label=name,
            )
        panel.axhline(GAP, color="grey", linestyle=":")
        panel.set(title=f"workload {workload}", xlabel="seconds")
    panels[0][0].set(ylabel="true relative gap")
    figure.legend(*panels[0][0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(WORK / "gap-against-time.svg", metadata={"Date": None, "Creator": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=NAMES, default=NAMES, help="the workloads to run")
    parser.add_argument(
        "--files", nargs="+", type=Path, default=[], help="LIBSVM files of two classes, for workload F"
    )
    parser.add_argument("--draw", type=int, choices=[0, 1], default=1, help="0 may be tuned on, and 1 never")
    parser.add_argument("--peers", type=int, help="run only so many of each workload's likeliest winners")
    options = parser.parse_args()
    print("| workload | pastur | passes | gain | fastest peer | ratio | other peers |\n" + "| --- " * 7 + "|")
    results: dict[str, dict[str, Result]] = {}
    for name in options.only:
        workload = workloads.build(name, options.draw)
        results[name] = contest(workload, peers(workload)[: options.peers])
    for block, single in BLOCKS.items():
        if {block, single} <= results.keys():
            ratio = results[block]["pastur"].seconds / results[single]["pastur"].seconds
            print(f"{block} takes pastur {ratio:.1f} times as long as {single}", file=sys.stderr)
    for path in options.files:
        contest(workloads.from_file(path), ["liblinear-train primal", "liblinear-train dual"], path)
    if plotted := {name: result for name, result in results.items() if name in PLOTTED}:
        plot(plotted)


if __name__ == "__main__":
    main()

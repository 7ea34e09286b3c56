"""The solver on any convex function."""

import operator
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult
from sklearn.exceptions import ConvergenceWarning

from . import _native
from ._objective import Objective
from ._rounds import Rounds

STATUSES = ["converged", "iteration_limit", "precision_exhausted", "stopped", "unanswered"]


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    jac: Callable[..., Any] | Literal[True],
    hessp: Callable[..., Any],
    lam: float,
    method: Literal["auto", "averaged", "exact", "preconditioned"] = "auto",
    workers: int | None = None,
    estimator: Literal["debiased", "nystrom"] | None = None,
    executor: Executor | None = None,
    quorum: int | None = None,
    tol: float = 1e-8,
    max_iter: int = 500,
    seed: int = 0,
    verbose: bool = False,
) -> OptimizeResult:
    """Minimises fun(x) + (lam/2)|x|^2 for a convex `fun`, with a proof.

    Parameters
    ----------
    fun, jac, hessp
        `fun(x, *args)` is infinite outside its domain. `jac(x, *args)` is its gradient, or True if `fun`
        returns both. `hessp(x, v, *args)` is its Hessian times v. An exception in one comes back as itself.
    method
        "averaged" is the paper's: in each round, the mean of the workers' debiased sketches.
    workers, executor, quorum
        For "averaged": the workers in a round, by default 10; where they run, by default in this process;
        and the answers that end a round, by default all. Without a quorum any executor gives one result.
    estimator
        For "averaged": the paper's "debiased" by default, or "nystrom", which needs far fewer workers.
    tol, max_iter
        The relative gap to certify, and the most Newton steps.

    Returns
    -------
    OptimizeResult
        `fun` includes the penalty, and is at most `gap_bound` above its least value. `nfev`, `njev` and
        `nhev` count the calls in this process. There are `sketch_size`, `effective_dimension` and
        `lost_workers` too. If no worker answers in a round, the exception has the best so far as `result`.
    """
    start = np.atleast_1d(np.asarray(x0, float))
    if start.ndim != 1:
        raise ValueError("x0 must have one dimension")
    if not (callable(fun) and callable(hessp) and (jac is True or callable(jac))):
        raise TypeError("fun, jac and hessp must be callable")
    if method != "averaged" and (workers, estimator, executor, quorum) != (None, None, None, None):
        raise ValueError('workers, estimator, executor and quorum need method="averaged"')
    workers = 10 if workers is None else workers
    if quorum is not None and (executor is None or not 1 <= quorum <= workers):
        raise ValueError("a quorum needs an executor, and must lie between 1 and workers")
    counts = {"workers": workers, "max_iter": max_iter, "seed": seed}
    for name, count in counts.items():
        if not 0 <= operator.index(count) < 2**63:
            raise ValueError(f"{name} must lie between 0 and 2^63")

    objective = Objective(
        fun, None if jac is True else jac, hessp, args if isinstance(args, tuple) else (args,), len(start)
    )
    settings: dict[str, object] = {
        "lam": lam,
        "method": method,
        "tol": tol,
        "verbose": bool(verbose),
        **counts,
    }
    settings["estimator"] = "debiased" if estimator is None else estimator
    rounds = None if executor is None else Rounds(executor, objective, quorum)
    result = OptimizeResult(_native.minimize(objective, start.tolist(), settings, rounds))
    result.x, result.status, result.success = (
        np.array(result.x),
        STATUSES.index(result.message),
        result.message == "converged",
    )
    result.nfev, result.njev, result.nhev = objective.calls
    if rounds is not None and result.message == "unanswered":
        error: Any = rounds.failure or ValueError(f"no worker answered in round {result.nit}")
        error.result = result
        raise error
    if not result.success:
        warnings.warn(f"no certificate for tol={tol}: {result.message}", ConvergenceWarning, stacklevel=2)
    return result

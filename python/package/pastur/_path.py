"""The lasso, the elastic net and bounds, along a path of lambda."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_array, check_consistent_length, column_or_1d

from . import _native
from ._problem import Array, Problem, flat, lend, threads


@dataclass(frozen=True)
class Path:
    """The fits of `path`, from the largest lambda to the smallest.

    Attributes
    ----------
    lambdas, objectives, gap_bounds, converged : ndarray
        An entry for each fit. The objectives and their bounds are summed over the outputs.
    coefs : list of CSR arrays
        For each fit, a row for each target or class. Two classes have one, unless the loss is multinomial.
    intercepts : ndarray
        A row for each fit.
    classes : ndarray or None
        A classifier's labels. With one row of `coefs`, a positive score means the second.
    """

    lambdas: Array
    coefs: list[Any]
    intercepts: Array
    objectives: Array
    gap_bounds: Array
    converged: Any
    classes: Any


def encode(y: Any, loss: str) -> tuple[Array, Any, int]:
    """The targets as the native side takes them, any labels, and the number of classes that it is told."""
    if loss not in ("logistic", "squared-hinge", "multinomial"):
        return flat(check_array(y, ensure_2d=False, input_name="y").T), None, 0
    labels = column_or_1d(y)
    if np.any(labels != labels):
        raise ValueError("a label is missing")
    classes, numbers = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise ValueError("a classifier needs at least two classes")
    if len(classes) == 2 and loss != "multinomial":
        return flat(2 * numbers - 1), classes, 0
    return flat(numbers), classes, len(classes)


def path(
    X: Any,
    y: ArrayLike,
    loss: str = "squared",
    l1_ratio: float = 1.0,
    lambdas: ArrayLike | None = None,
    penalty_factors: ArrayLike | None = None,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    *,
    steps: int = 50,
    min_ratio: float = 0.01,
    loss_parameter: float | None = None,
    sample_weight: ArrayLike | None = None,
    fit_intercept: bool = True,
    tol: float = 1e-8,
    max_iter: int = 500,
    n_jobs: int | None = None,
) -> Path:
    """Minimises the mean loss + lambda sum f (l1_ratio |w| + (1 - l1_ratio) w^2 / 2), for each lambda.

    The losses are the command's, and the squared one is not halved. Without `lambdas` there are `steps`
    values, from the least that zeroes all weights down to `min_ratio` of it. `penalty_factors` has each
    column's f. `bounds` is (lower, upper), each a number, one for each column, or None. `tol` is the
    relative gap to certify.
    """
    x = check_array(X, accept_sparse="csr", dtype=[np.float64, np.float32], ensure_all_finite=False)
    check_consistent_length(x, y, sample_weight)
    (targets, classes, count), columns = encode(y, loss), x.shape[1]
    weights = None if sample_weight is None else flat(sample_weight)
    problem = Problem(
        lend(x), targets, count, loss, weights, fit_intercept, 0, threads(n_jobs), False, loss_parameter
    )

    def each(values: Any, default: float) -> Array:
        given = np.asarray(default if values is None else values, float)
        if given.shape not in ((), (columns,)):
            raise ValueError(f"penalty factors and bounds need one number, or {columns}")
        return np.broadcast_to(given, columns)

    factors = [] if penalty_factors is None else each(penalty_factors, 1).tolist()
    ends = [] if bounds is None else np.c_[each(bounds[0], -np.inf), each(bounds[1], np.inf)].tolist()
    given = None if lambdas is None else flat(lambdas).tolist()
    points = _native.path(problem, (l1_ratio, factors, ends), given, (steps, min_ratio), (tol, max_iter))

    converged = np.array([all(own[0] == "converged" for own in point["outputs"]) for point in points])
    if not converged.all():
        text = f"path: {np.sum(~converged)} of {len(points)} fits have no certificate within tol"
        warnings.warn(text, ConvergenceWarning, stacklevel=2)
    shape = (len(points[0]["intercepts"]), columns)
    return Path(
        lambdas=np.array([point["lam"] for point in points]),
        coefs=[
            sparse.csr_array((point["weights"], np.divmod(np.array(point["places"], int), columns)), shape)
            for point in points
        ],
        intercepts=np.array([point["intercepts"] for point in points]),
        objectives=np.array([sum(own[1] for own in point["outputs"]) for point in points]),
        gap_bounds=np.array([sum(own[2] for own in point["outputs"]) for point in points]),
        converged=converged,
        classes=classes,
    )

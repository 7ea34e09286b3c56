"""From scikit-learn's arguments to what the native side borrows."""

import numbers
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils import check_random_state
from sklearn.utils.validation import _check_sample_weight, validate_data

from . import _native

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Features:
    """X as flat lists, which are views of the caller's where they can be."""

    # In `float32` or `float64`.
    values: NDArray[Any]
    rows: int
    columns: int
    by_columns: bool = False
    # Of a sparse array: where each row starts, and each value's column.
    compressed: tuple[NDArray[np.uintp], NDArray[np.uint32]] | None = None

    def column_sizes(self) -> NDArray[Any]:
        """The largest magnitude in each column."""
        if self.compressed is None:
            table = self.values.reshape((self.rows, self.columns), order="F" if self.by_columns else "C")
            return np.asarray(np.maximum(table.max(axis=0), -table.min(axis=0)), float)
        np.maximum.at(sizes := np.zeros(self.columns), self.compressed[1], np.abs(self.values))
        return sizes


@dataclass(frozen=True)
class Problem:
    """The mean of the weighted losses, to which a fit adds lambda times the elastic net's penalty."""

    features: Features
    # Each row's class if there are more than two `classes`, and else a list for each output.
    targets: Array
    classes: int
    loss: str
    weights: Array | None
    intercept: bool
    seed: int
    threads: int
    verbose: bool
    loss_parameter: float | None = None
    l1_ratio: float = 0.0
    positive: bool = False

    @property
    def columns(self) -> int:
        return self.features.columns

    @property
    def rows(self) -> int:
        return self.features.rows

    @property
    def total_weight(self) -> float:
        return float(self.rows if self.weights is None else self.weights.sum())


def flat(values: Any, dtype: Any = np.float64) -> NDArray[Any]:
    """One contiguous and aligned list, which is a view where it can be."""
    return np.require(values, dtype, ["C", "A", "E"]).reshape(-1)


def compressed(x: Any) -> tuple[NDArray[np.uintp], NDArray[np.uint32]]:
    """Where each row of a CSR array starts, and each value's column."""
    return flat(x.indptr, np.uintp), flat(x.indices[: x.nnz], np.int32).view(np.uint32)


def lend(x: Any) -> Features:
    """A checked array or CSR matrix as the native side takes it."""
    rows, columns = x.shape
    if not sparse.issparse(x):
        by_columns = not x.flags.c_contiguous and x.flags.f_contiguous
        return Features(flat(x.T if by_columns else x, x.dtype), rows, columns, by_columns)
    if columns >= 2**31:
        raise ValueError("X must have fewer than 2^31 columns")
    # SciPy's own flag may be older than the indices are.
    if _native.needs_sorting(*(places := compressed(x))):
        x = sparse.csr_array((x.data, x.indices, x.indptr), x.shape, copy=True)
        x.sum_duplicates()
        places = compressed(x)
    return Features(flat(x.data[: x.nnz], x.dtype), rows, columns, compressed=places)


def is_plain(x: Any, y: Any, multi_output: bool) -> bool:
    """Whether scikit-learn would take both as they are. Its checks of that take longer than a small fit."""
    return bool(
        type(x) in (np.ndarray, sparse.csr_array, sparse.csr_matrix)
        and type(y) is np.ndarray
        and x.dtype in (np.float64, np.float32)
        and y.dtype.kind in "fiu"
        and x.ndim == 2
        and 0 not in x.shape + y.shape
        and y.shape[:1] == x.shape[:1]
        and y.ndim <= 1 + multi_output
        and np.isfinite(y).all()
    )


def checked(
    estimator: Any, x: Any, y: Any, sample_weight: Any, **rules: bool
) -> tuple[Any, Any, Array | None]:
    """Checks an estimator's parameters and data. NaN in X is left to the solver, which reads it all."""
    estimator._validate_params()
    if getattr(estimator, "_skl_callbacks", None):
        raise ValueError(
            f"pastur's {type(estimator).__name__} lacks set_callbacks; verbose=1 shows each step"
        )
    if is_plain(x, y, rules.get("multi_output", False)):
        vars(estimator).pop("feature_names_in_", None)
        estimator.n_features_in_ = x.shape[1]
    else:
        x, y = validate_data(
            estimator,
            x,
            y,
            accept_sparse="csr",
            dtype=[np.float64, np.float32],
            ensure_all_finite=False,
            **rules,
        )
    if sample_weight is None:
        return x, y, None
    return x, y, flat(_check_sample_weight(sample_weight, x, dtype=np.float64, ensure_non_negative=True))


def threads(n_jobs: int | None = None) -> int:
    """0 stands for one a core. joblib sets the variable in its workers, to share out the cores."""
    if n_jobs is not None:
        return int(effective_n_jobs(n_jobs))
    given = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(given), 1024) if given.isdecimal() else 0


def seed(random_state: Any) -> int:
    """No state is the seed 0, so that a fit is the same each time."""
    if random_state is None or isinstance(random_state, numbers.Integral):
        return int(random_state or 0)
    return int(check_random_state(random_state).randint(2**31))


def pose(estimator: Any, x: Any, targets: Any, weights: Array | None, loss: str, classes: int = 0) -> Problem:
    return Problem(
        lend(x),
        flat(targets),
        classes,
        loss,
        weights,
        bool(estimator.fit_intercept),
        seed(getattr(estimator, "random_state", None)),
        threads(getattr(estimator, "n_jobs", None)),
        bool(getattr(estimator, "verbose", False)),
        positive=bool(getattr(estimator, "positive", False)),
    )


def on_rows(problem: Problem, train: Any) -> Problem:
    """Its part in a fold. The other rows lose their weight, so nothing is copied."""
    counts = np.bincount(np.arange(problem.rows)[train], minlength=problem.rows)
    return replace(problem, weights=flat(counts * (1.0 if problem.weights is None else problem.weights)))


def refuse(estimator: Any, name: str, reason: str) -> None:
    raise ValueError(
        f"pastur's {type(estimator).__name__} lacks {name}={getattr(estimator, name)!r}: {reason}"
    )

"""What every estimator adds to scikit-learn's: the solve, its certificate, and `save`."""

import copy
import json
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cache
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._problem import Array, Problem, flat

if TYPE_CHECKING:
    from ._native import Fit

# With fewer entries, a further step costs microseconds, and gives every digit.
# Zeros count, and with over two classes each entry counts for each.
SMALL = 50_000
# Beside the smallest column's square: a penalty that rounding would swamp, and the least that it does not.
NEGLIGIBLE, SLIGHT = 1e-15, 1e-11
# Without a penalty the Hessian is formed, which for more weights takes too long.
MOST_UNPENALIZED = 4000
# The attributes that scikit-learn's classes lack.
ADDED = {
    "objective_",
    "gap_bound_",
    "effective_dimension_",
    "lambda_",
    "_loss_name",
    "_loss_parameter",
    "_has_net",
}


def least_square(problem: Problem) -> float:
    """Of the columns' largest entries, but at most 1."""
    sizes = problem.features.column_sizes()
    return float(np.min(sizes[sizes > 1e-70], initial=1.0)) ** 2


def fit_unpenalized(problem: Problem, limits: tuple[float, int], start: Any) -> "Fit":
    """The optimum of least norm. Where there is none, or it is too dear, a slight penalty stands in."""
    problem = replace(problem, l1_ratio=0.0)
    if problem.columns * max(problem.classes, 1) <= MOST_UNPENALIZED or problem.positive:
        with suppress(_native.NoOptimum):
            return _native.fit(problem, [0.0], None, (max(limits[0], 1e-12), limits[1]), start)[0]
    return _native.fit(problem, [SLIGHT * least_square(problem)], None, limits, start)[0]


class Certified:
    """The part of an estimator that is pastur's.

    Attributes
    ----------
    objective_ : float
        The weighted mean loss plus the penalty, summed over the outputs.
    gap_bound_ : float
        A proven bound on how far `objective_` is above its least value.
    effective_dimension_ : float
        The degrees of freedom in a row of `coef_`. NaN for a large fit that needed no sketch.
    lambda_ : float
        The penalty beside the mean loss.
    """

    coef_: Any
    intercept_: Any
    objective_: float
    gap_bound_: float
    effective_dimension_: float
    lambda_: float
    _loss_name: str
    _loss_parameter: float | None = None
    _has_net = False

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        # The native side reads NumPy's memory alone.
        tags.array_api_support = False
        tags.input_tags.sparse = True
        return tags

    @classmethod
    @cache
    def _get_param_names(cls) -> list[str]:
        """scikit-learn reads the signature anew for each fit, which takes as long as a small solve."""
        return list(super()._get_param_names())  # type: ignore[misc]

    def _tolerance(self) -> float:
        """The relative gap that a fit owes. scikit-learn's `tol` is of a gradient, whose square is a gap."""
        return max(float(getattr(self, "tol", 1e-4)) ** 2, 1e-20)

    def _solve(
        self,
        problem: Problem,
        lambdas: list[float],
        folds: int | None = None,
        start: Any = None,
        is_fold: bool = False,
    ) -> list["Fit"]:
        """Without `lambdas`, at the best. Warns of each fit that has no certificate."""
        owed, steps = self._tolerance(), getattr(self, "max_iter", None)
        entries = problem.rows * problem.columns * max(problem.classes, 1)
        is_small = entries <= SMALL and owed <= 1.1e-8 and not is_fold
        limits = (min(owed, 1e-20) if is_small else owed, 500 if steps is None else int(steps))
        is_tiny = min(lambdas, default=1) < NEGLIGIBLE
        least = NEGLIGIBLE * least_square(problem) if is_tiny and max(lambdas) > 0 else 0
        lambdas = [min(float(lam), 1e300) if lam > least else 0.0 for lam in lambdas]
        falling = sorted(set(lambdas) - {0.0}, reverse=True)
        fits = _native.fit(problem, falling, folds, limits, start) if falling or not lambdas else []
        by_lambda = dict(zip(falling, fits, strict=False))
        if 0.0 in lambdas:
            fits.append(by_lambda.setdefault(0.0, fit_unpenalized(problem, limits, start)))
        for fit in fits:
            # A solve that aimed below the default and fell short still has its certificate.
            failed = {
                status for status, _, value, gap in fit["outputs"] if gap > max(owed, 1e-8) * value + 1e-25
            }
            if fit is by_lambda.get(0.0) and fit["lam"] > 0:
                cause = f"no optimum was found without a penalty, so this fit has lambda={fit['lam']:.0e}"
            elif "iteration_limit" in failed:
                cause = f"no certificate within max_iter={limits[1]} Newton steps"
            elif failed - {"converged"}:
                cause = "rounding allows no certificate; scale the features, or raise the penalty"
            else:
                continue
            warnings.warn(f"{type(self).__name__}: {cause}", ConvergenceWarning, stacklevel=4)
        return [by_lambda[lam] for lam in lambdas] or fits

    def _warm_start(self, problem: Problem, lists: int) -> tuple[Array, list[float]] | None:
        if not getattr(self, "warm_start", False) or not hasattr(self, "coef_"):
            return None
        weights = self._dense_weights()
        if weights.shape != (lists, problem.columns):
            raise ValueError("warm_start needs the features and classes of the last fit")
        return flat(weights), np.broadcast_to(getattr(self, "intercept_", 0), lists).astype(float).tolist()

    def _adopt(self, problem: Problem, fits: list["Fit"]) -> Array:
        """Takes a row of `coef_` from each list of weights of the fits. Returns each output's steps."""
        outputs = [output for fit in fits for output in fit["outputs"]]
        self.coef_ = np.concatenate([fit["weights"] for fit in fits]).reshape(-1, problem.columns)
        self.intercept_ = np.concatenate([fit["intercepts"] for fit in fits])
        self.objective_ = sum(objective for _, _, objective, _ in outputs)
        self.gap_bound_ = sum(gap for _, _, _, gap in outputs)
        dimensions = [fit["effective_dimension"] for fit in fits]
        self.effective_dimension_ = sum(np.nan if value is None else value for value in dimensions) / len(
            fits
        )
        self.lambda_, self._loss_name, self._loss_parameter = (
            fits[0]["lam"],
            problem.loss,
            problem.loss_parameter,
        )
        self._has_net = problem.l1_ratio > 0 or problem.positive
        if problem.l1_ratio == 1:
            self.effective_dimension_ = float(np.count_nonzero(self.coef_) / len(self.coef_))
        least = int(getattr(self, "max_iter", None) != 0)
        return np.array([max(output[1], least) for output in outputs], np.int32)

    def _cast(self, dtype: Any) -> None:
        self.coef_, self.intercept_ = (
            self.coef_.astype(dtype, copy=False),
            self.intercept_.astype(dtype, copy=False),
        )

    def to_sklearn(self) -> Any:
        """The same fitted model as an object of scikit-learn's own class, for tools that know only those."""
        check_is_fitted(self)
        plain = next(base for base in type(self).__mro__ if base.__module__.startswith("sklearn."))()
        vars(plain).update(copy.deepcopy({key: own for key, own in vars(self).items() if key not in ADDED}))
        for grid in ("Cs", "alphas"):
            if isinstance(getattr(plain, grid, None), str):
                setattr(plain, grid, np.ravel(getattr(self, grid[:-1] + "_")).tolist())
        return plain

    def _dense_weights(self) -> Array:
        return np.atleast_2d(self.coef_.toarray() if sparse.issparse(self.coef_) else self.coef_).astype(
            float
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the model file of the `pastur` command, which `pastur.load` reads too.

        With feature names it is a model of a table, in which no cell may be missing.
        """
        check_is_fitted(self)
        weights, names = self._dense_weights(), getattr(self, "feature_names_in_", None)
        classes, (lists, count) = [str(label) for label in getattr(self, "classes_", [])], weights.shape
        source: dict[str, Any] = {"indexed": {"features": count, "first_index": 1}}
        if names is not None:
            targets = [{"name": None, "number": count + 1 + k} for k in range(1 if classes else lists)]
            columns = [{"name": name, "number": k + 1, "means": [0.0]} for k, name in enumerate(names)]
            table = {"columns": columns, "target": targets[0], "more_targets": targets[1:]}
            source = {"table": table | {"width": count + len(targets), "missing": "error", "keep_case": True}}
        is_new = self._loss_name in ("multinomial", "poisson") or (lists > 1 and not classes)
        if classes and self._loss_name == "squared":
            raise ValueError("the model file has no classifier with the squared loss; pickle it")
        is_newer = self._loss_name in ("gamma", "tweedie") or self.lambda_ == 0
        model = {
            "format_version": 4 if is_newer else 2 if is_new else 1,
            "loss_parameter": self._loss_parameter,
            "loss": self._loss_name,
            "lambda": self.lambda_,
            "classes": classes,
            "input": source,
            "scaling": None,
            "rbf": None,
            "intercepts": np.broadcast_to(self.intercept_, lists).astype(float).tolist(),
            "weights": weights.tolist(),
        }
        _native.save_model(json.dumps(model), path)

"""What every estimator adds to scikit-learn's: the solve, its certificate, and `save`."""

import json
import warnings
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

# What stands for no penalty.
NEGLIGIBLE = 1e-40
# With fewer entries a further step costs microseconds, and gives every digit of the coefficients.
SMALL = 50_000


def penalty(lam: float) -> float:
    return min(max(float(lam), NEGLIGIBLE), 1e300)


class Certified:
    """The part of an estimator that is pastur's.

    Attributes
    ----------
    objective_ : float
        The weighted mean loss plus (lambda_/2)|coef_|^2, summed over the outputs.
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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        # The native side reads NumPy's memory alone.
        tags.array_api_support = False
        return tags

    def _tolerance(self) -> float:
        """The relative gap that a fit owes. scikit-learn's `tol` is of a gradient, whose square is a gap."""
        return max(float(getattr(self, "tol", 1e-4)) ** 2, 1e-20)

    def _solve(
        self, problem: Problem, lambdas: list[float], folds: int | None = None, start: Any = None
    ) -> list["Fit"]:
        """Without `lambdas`, at the best. Warns of each fit that has no certificate."""
        owed, steps = self._tolerance(), getattr(self, "max_iter", None)
        is_small = len(problem.features[-2]) <= SMALL and owed <= 1.1e-8
        limits = (min(owed, 1e-20) if is_small else owed, 500 if steps is None else int(steps))
        fits = _native.fit(problem, [penalty(lam) for lam in lambdas], folds, limits, start)
        for fit in fits:
            # A solve that aimed below the default and fell short still has its certificate.
            failed = {
                status for status, _, value, gap in fit["outputs"] if gap > max(owed, 1e-8) * value + 1e-25
            }
            if fit["lam"] <= NEGLIGIBLE:
                cause = "without a penalty the fit is as exact as rounding allows, but has no certificate"
            elif "iteration_limit" in failed:
                cause = f"no certificate within max_iter={limits[1]} Newton steps"
            elif failed - {"converged"}:
                cause = "rounding allows no certificate; scale the features, or raise the penalty"
            else:
                continue
            warnings.warn(f"{type(self).__name__}: {cause}", ConvergenceWarning, stacklevel=4)
        return fits

    def _warm_start(self, problem: Problem, lists: int) -> tuple[Array, list[float]] | None:
        if not getattr(self, "warm_start", False) or not hasattr(self, "coef_"):
            return None
        weights = self._dense_weights()
        if weights.shape != (lists, problem.columns):
            raise ValueError("warm_start needs the features and classes of the last fit")
        return flat(weights), np.broadcast_to(self.intercept_, lists).astype(float).tolist()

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
        self.lambda_, self._loss_name = fits[0]["lam"], problem.loss
        return np.array([max(output[1], 1) for output in outputs], np.int32)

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
        model = {
            "format_version": 2 if is_new else 1,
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

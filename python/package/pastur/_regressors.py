"""Ridge and Poisson regression."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import linear_model

from ._certified import Certified
from ._problem import Problem, checked, pose, refuse


def pose_ridge(estimator: Any, x: Any, y: Any, sample_weight: Any) -> tuple[Problem, Any, Any]:
    """The problem, and the checked X and y."""
    x, y, weights = checked(estimator, x, y, sample_weight, multi_output=True, y_numeric=True)
    if sparse.issparse(y):
        raise TypeError("the targets must be dense")
    return pose(estimator, x, y.T, weights, "squared"), x, y


def each_target(problem: Problem) -> list[Problem]:
    return [replace(problem, targets=targets) for targets in problem.targets.reshape(-1, problem.rows)]


def shape_ridge(estimator: Any, x: Any, y: Any) -> None:
    """Gives the attributes scikit-learn's shapes and type."""
    estimator.coef_, estimator.intercept_ = (
        estimator.coef_.astype(x.dtype),
        estimator.intercept_.astype(x.dtype),
    )
    if len(estimator.coef_) == 1:
        estimator.coef_ = estimator.coef_[0]
    if y.ndim == 1 or not estimator.fit_intercept:
        estimator.intercept_ = estimator.intercept_[0]


class Ridge(Certified, linear_model.Ridge):
    """scikit-learn's `Ridge`, for one target or several.

    `solver` and `copy_X` are accepted, and change nothing: X is never written to. The rest is as for
    `pastur.LogisticRegression`.
    """

    def _tolerance(self) -> float:
        # scikit-learn's default is a direct solve, and further digits of a quadratic come cheaply.
        return min(super()._tolerance(), 1e-12) if self.tol <= 1e-4 else super()._tolerance()

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "Ridge":
        """Minimises the sum of the weighted squared errors, plus alpha times the squared norm of `coef_`."""
        problem, x, targets = pose_ridge(self, X, y, sample_weight)
        if self.positive:
            refuse(self, "positive", "it has no constraints")
        alphas = np.ravel(self.alpha).astype(float)
        parts = [problem] if len(alphas) == 1 else each_target(problem)
        if len(alphas) != len(parts):
            raise ValueError(
                f"Number of targets and number of penalties do not correspond: {len(alphas)} != {len(parts)}"
            )
        if not np.all(alphas >= 0):
            raise ValueError("alpha must not be negative or NaN")
        fits = [
            self._solve(part, [2 * alpha / part.total_weight])[0]
            for part, alpha in zip(parts, alphas, strict=True)
        ]
        self.n_iter_, self.solver_ = self._adopt(problem, fits), "pastur"
        shape_ridge(self, x, targets)
        return self


class PoissonRegressor(Certified, linear_model.PoissonRegressor):
    """scikit-learn's `PoissonRegressor`. `solver` and the rest are as for `pastur.LogisticRegression`."""

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "PoissonRegressor":
        """Minimises half the weighted mean deviance, plus alpha/2 times the squared norm of `coef_`."""
        x, counts, weights = checked(self, X, y, sample_weight, y_numeric=True)
        problem = pose(self, x, counts, weights, "poisson")
        self.n_iter_ = int(
            self._adopt(problem, self._solve(problem, [self.alpha], start=self._warm_start(problem, 1)))[0]
        )
        self.coef_, self.intercept_ = self.coef_[0], float(self.intercept_[0])
        # `predict` and `score` need it.
        self._base_loss = self._get_loss()
        return self

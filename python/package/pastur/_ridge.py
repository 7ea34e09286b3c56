"""Ridge regression, and the classifier that is one."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import linear_model
from sklearn.preprocessing import LabelBinarizer
from sklearn.utils import column_or_1d, compute_sample_weight

from ._certified import Certified
from ._problem import Problem, checked, flat, pose


def pose_ridge(estimator: Any, x: Any, y: Any, sample_weight: Any) -> tuple[Problem, Any, Any]:
    """The problem, and the checked X and y."""
    x, y, weights = checked(estimator, x, y, sample_weight, multi_output=True, y_numeric=True)
    if sparse.issparse(y):
        raise TypeError("the targets must be dense")
    return pose(estimator, x, y.T, weights, "squared"), x, y


def pose_signs(estimator: Any, x: Any, y: Any, sample_weight: Any) -> tuple[Problem, Any, Any]:
    """The same, with a target of 1 or -1 for each class or label."""
    x, y, weights = checked(estimator, x, y, sample_weight, multi_output=True)
    estimator._label_binarizer = binarizer = LabelBinarizer(pos_label=1, neg_label=-1)
    classes = binarizer.fit(y).classes_
    # Before scikit-learn 1.8 it is a property, which takes precedence.
    vars(estimator)["classes_"] = classes
    if not binarizer.y_type_.startswith("multilabel"):
        y = column_or_1d(y, warn=True)
    # `transform` checks y again, which takes longer than a small fit.
    if y.ndim == 1 and len(classes) > 1:
        signs = np.where(y[:, None] == classes[1 * (len(classes) == 2) :], 1.0, -1.0)
    else:
        signs = binarizer.transform(y)
    if estimator.class_weight:
        weights = flat(compute_sample_weight(estimator.class_weight, y) * (1 if weights is None else weights))
    return pose(estimator, x, signs.T, weights, "squared"), x, y


def each_target(problem: Problem) -> list[Problem]:
    return [replace(problem, targets=targets) for targets in problem.targets.reshape(-1, problem.rows)]


def shape_ridge(estimator: Any, x: Any, y: Any) -> None:
    """Gives the attributes scikit-learn's shapes and type."""
    estimator._cast(x.dtype)
    if len(estimator.coef_) == 1:
        estimator.coef_ = estimator.coef_[0]
    if (y.ndim == 1 and not hasattr(estimator, "classes_")) or not estimator.fit_intercept:
        estimator.intercept_ = estimator.intercept_[0]


class RidgeFit(Certified):
    alpha: Any
    tol: float

    def _tolerance(self) -> float:
        # scikit-learn's default is a direct solve, and further digits of a quadratic come cheaply.
        return min(super()._tolerance(), 1e-12) if self.tol <= 1e-4 else super()._tolerance()

    def _fit(self, problem: Problem, x: Any, y: Any) -> None:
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
        shape_ridge(self, x, y)


class Ridge(RidgeFit, linear_model.Ridge):
    """scikit-learn's `Ridge`, for one target or several.

    `solver` and `copy_X` are accepted, and change nothing: X is never written to. The rest is as for
    `pastur.LogisticRegression`.
    """

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "Ridge":
        """Minimises the sum of the weighted squared errors, plus alpha times the squared norm of `coef_`."""
        self._fit(*pose_ridge(self, X, y, sample_weight))
        return self


class RidgeClassifier(RidgeFit, linear_model.RidgeClassifier):
    """scikit-learn's `RidgeClassifier`. The rest is as for `pastur.Ridge`."""

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "RidgeClassifier":
        """Fits a ridge regression to 1 for the rows of each class, and -1 for the others."""
        self._fit(*pose_signs(self, X, y, sample_weight))
        return self

"""Logistic regression and the linear SVM."""

import inspect
import numbers
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn import linear_model, svm
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets, type_of_target

from ._certified import Certified
from ._problem import Problem, checked, pose, refuse

Estimator = TypeVar("Estimator", bound=type[Any])


def with_n_jobs(kind: Estimator) -> Estimator:
    """Adds that parameter where scikit-learn's class has lost it, since here it counts the threads."""
    plain = kind.__init__
    signature = inspect.signature(plain)
    if "n_jobs" in signature.parameters:
        return kind

    def initialize(self: Any, *arguments: Any, n_jobs: int | None = None, **named: Any) -> None:
        plain(self, *arguments, **named)
        self.n_jobs = n_jobs

    added = inspect.Parameter("n_jobs", inspect.Parameter.KEYWORD_ONLY, default=None)
    vars(initialize)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), added])
    kind.__init__ = initialize
    kind._parameter_constraints = kind._parameter_constraints | {"n_jobs": [None, numbers.Integral]}
    return kind


def pose_classes(
    estimator: Any, x: Any, y: Any, sample_weight: Any, losses: tuple[str, str]
) -> tuple[Problem, Any, Any]:
    """The problem, with the first loss for two classes and else the second; and the checked X and y."""
    x, y, weights = checked(estimator, x, y, sample_weight)
    classes = np.unique(y)
    # On tall data the full check would take a third as long as the fit.
    is_whole = classes.dtype.kind in "iub"
    if len(classes) > 20 or not (is_whole or type_of_target(classes) in ("binary", "multiclass")):
        check_classification_targets(y)
    places = (y == classes[1]).astype(np.intp) if len(classes) == 2 else np.searchsorted(classes, y)
    if len(classes) < 2:
        raise ValueError(
            f"a classifier needs at least 2 classes, but the data contain only one class: {classes[0]!r}"
        )
    if estimator.class_weight is not None:
        factors = compute_class_weight(estimator.class_weight, classes=classes, y=y, sample_weight=weights)[
            places
        ]
        weights = factors if weights is None else np.where(weights > 0, factors, 0) * weights
    estimator.classes_ = classes
    if len(classes) == 2:
        return (
            pose(estimator, x, 2.0 * places - 1, with_every_class(estimator, places, weights), losses[0]),
            x,
            y,
        )
    return (
        pose(estimator, x, places, with_every_class(estimator, places, weights), losses[1], len(classes)),
        x,
        y,
    )


def with_every_class(estimator: Any, places: Any, weights: Any) -> Any:
    """A class without weight has no best intercept. As in scikit-learn, its chance ends near zero."""
    if weights is None or not estimator.fit_intercept:
        return weights
    is_lost = np.bincount(places, weights) == 0
    return np.where(is_lost[places], 1e-14 * weights.max(), weights) if is_lost.any() else weights


def l1_ratio(estimator: Any, given: float | None) -> float:
    """The one that the deprecated `penalty` implies, or else that given."""
    penalty = getattr(estimator, "penalty", "deprecated")
    if penalty == "elasticnet" and given is None:
        raise ValueError("l1_ratio must be specified when penalty is elasticnet.")
    return {"l1": 1.0, "l2": 0.0, None: 0.0}.get(penalty, float(given or 0))


def check_intercept(estimator: Any) -> None:
    if estimator.intercept_scaling != 1 and estimator.fit_intercept:
        refuse(estimator, "intercept_scaling", "the intercept is never penalised, so it needs no scaling")


@with_n_jobs
class LogisticRegression(Certified, linear_model.LogisticRegression):
    """scikit-learn's `LogisticRegression`. Several classes are multinomial.

    `solver` and `dual` are accepted, and change nothing. `tol` squared is the relative gap to certify,
    `max_iter` counts Newton steps, and `n_jobs` threads. A fit adds `objective_`, `gap_bound_`,
    `effective_dimension_` and `lambda_`.
    """

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "LogisticRegression":
        """Minimises C times the sum of the weighted log losses, plus the penalty."""
        problem, x, _ = pose_classes(self, X, y, sample_weight, ("logistic", "multinomial"))
        problem = replace(problem, l1_ratio=l1_ratio(self, self.l1_ratio))
        check_intercept(self)
        lam = 0.0 if getattr(self, "penalty", "l2") is None else 1 / (self.C * problem.total_weight)
        fits = self._solve(problem, [lam], start=self._warm_start(problem, problem.classes or 1))
        self.n_iter_ = self._adopt(problem, fits)
        self._cast(x.dtype)
        return self


class LinearSVC(Certified, svm.LinearSVC):
    """scikit-learn's `LinearSVC` with the squared hinge. The intercept is not penalised.

    `dual` is accepted, and changes nothing. The rest is as for `pastur.LogisticRegression`.
    """

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "LinearSVC":
        """Minimises C times the sum of the weighted squared hinges, plus the penalty."""
        problem = pose_classes(self, X, y, sample_weight, ("squared-hinge", "squared-hinge"))[0]
        problem = replace(problem, l1_ratio=l1_ratio(self, None))
        check_intercept(self)
        if self.loss != "squared_hinge":
            refuse(self, "loss", "Newton's method needs the squared hinge")
        if self.multi_class != "ovr":
            refuse(self, "multi_class", "each class is fitted against the rest")
        parts = [problem]
        if problem.classes and self.class_weight is not None:
            parts = self._weighed_apart(problem, sample_weight)
        fits = [self._solve(part, [1 / (self.C * part.total_weight)])[0] for part in parts]
        self.n_iter_ = int(self._adopt(problem, fits).max())
        return self

    def _weighed_apart(self, problem: Problem, sample_weight: Any) -> list[Problem]:
        """LIBLINEAR weighs a class only in its own fit, and not where it is among the rest."""
        plain = np.broadcast_to(
            np.asarray(1.0 if sample_weight is None else sample_weight, float), problem.rows
        )
        own = [problem.targets == k for k in range(problem.classes)]
        return [
            replace(
                problem,
                targets=2.0 * rows - 1,
                classes=0,
                weights=np.where(rows, np.asarray(problem.weights), plain),
            )
            for rows in own
        ]

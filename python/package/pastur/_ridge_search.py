"""Ridge models that choose their own penalty."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config, linear_model
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, is_classifier
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV
from sklearn.utils import check_scalar

from . import _native
from ._certified import Certified
from ._problem import Array, Problem, flat, refuse
from ._ridge import Ridge, RidgeClassifier, each_target, pose_ridge, pose_signs, shape_ridge
from ._searches import choose, route, with_auto

# The most held-out scores that are kept at a time.
BATCH = 1 << 24


class Values(RegressorMixin, BaseEstimator):
    """Hands a scorer the predictions that it is given as X."""

    def predict(self, X: Array) -> Array:
        return X


class Scores(ClassifierMixin, BaseEstimator):
    """The same for a classifier's scores, where the classes are 0, 1 and so on."""

    def __init__(self, count: int) -> None:
        self.count, self.classes_ = count, np.arange(max(count, 2))

    def decision_function(self, X: Array) -> Array:
        return X if self.count > 1 else X[:, 0]

    def predict(self, X: Array) -> Any:
        return X.argmax(axis=1) if self.count > 1 else (X[:, 0] > 0).astype(int)


class RidgeSearch(Certified):
    alphas: Any
    alpha_: Any
    alpha_per_target: bool
    best_score_: Any
    cv: Any
    fit_intercept: bool
    scoring: Any
    store_cv_results: bool

    def _tolerance(self) -> float:
        return 1e-12

    def _fit(self, problem: Problem, x: Any, y: Any, params: dict[str, Any]) -> None:
        for name in ("store_cv_results", "alpha_per_target"):
            if getattr(self, name) and self.cv is not None:
                raise ValueError(f"cv!=None and {name}=True are incompatible")
        if problem.rows < 2:
            raise ValueError("holding out a row needs more than 1 sample")
        if isinstance(self.alphas, str):
            alphas, scores = self._choose(problem)
        else:
            grid = self._grid()
            table = (
                self._leave_out(problem, x, y, grid, params)
                if self.cv is None
                else self._fold(problem, x, y, grid, params)
            )
            alphas, scores = grid[np.nan_to_num(table, nan=-np.inf).argmax(axis=0)], np.fmax.reduce(table)
            self._refit(problem, alphas)
        self.alpha_, self.best_score_ = (
            (alphas, scores) if len(alphas) > 1 else (float(alphas[0]), float(scores[0]))
        )
        shape_ridge(self, x, y)

    def _grid(self) -> Array:
        for index, alpha in enumerate(given := np.ravel(np.asarray(self.alphas, object))):
            check_scalar(
                alpha,
                f"alphas[{index}]",
                numbers.Real,
                min_val=0.0,
                include_boundaries="left" if self.cv is not None else "neither",
            )
        if not len(given) or np.isnan(given := given.astype(float)).any():
            raise ValueError("alphas must be positive numbers; with cv, 0 is allowed too")
        return given

    def _choose(self, problem: Problem) -> tuple[Array, Array]:
        if self.store_cv_results:
            refuse(self, "store_cv_results", '"auto" keeps no error for each row')
        parts = each_target(problem) if self.alpha_per_target else [problem]
        fits = [choose(self, part, "neg_mean_squared_error") for part in parts]
        self._adopt(problem, fits)
        # scikit-learn's mean is over the rows and targets, whatever their weights.
        losses = np.array([min(loss for _, loss in fit["path"]) for fit in fits]) / len(parts[0].targets)
        return 0.5 * np.array(
            [fit["lam"] for fit in fits]
        ) * problem.total_weight, -losses * problem.total_weight

    def _leave_out(self, problem: Problem, x: Any, y: Any, grid: Array, params: dict[str, Any]) -> Array:
        """A row for each alpha, with its score, or one for each target."""
        targets, metadata = problem.targets.reshape(-1, problem.rows), route(self, problem.weights, params)[1]
        lambdas, step, table, results = (
            (2 * grid / problem.total_weight).clip(1e-280, 1e280),
            BATCH // targets.size + 1,
            [],
            [],
        )
        for first in range(0, len(grid), step):
            held = _native.hold_out(problem, lambdas[first : first + step].tolist()).reshape(
                -1, *targets.shape
            )
            # A row without weight has no score, and counts for nothing.
            np.copyto(held, targets, where=np.isnan(held))
            if self.scoring is None:
                held -= targets
                held *= held
                held *= 1 if problem.weights is None else problem.weights
                table += list(
                    -held.reshape(len(held), len(targets) if self.alpha_per_target else 1, -1).mean(axis=2)
                )
            else:
                table += [self._score(own.T, targets.T, y.ndim, metadata) for own in held]
            results += [own.T.astype(x.dtype) for own in held] if self.store_cv_results else []
        if results:
            stacked = np.stack(results, axis=-1)
            self.cv_results_ = stacked[:, 0] if y.ndim == 1 and not is_classifier(self) else stacked
        return np.array(table)

    def _score(self, held: Array, targets: Array, dimensions: int, metadata: dict[str, Any]) -> list[float]:
        scorer = get_scorer(self.scoring)
        if is_classifier(self):
            classes = Scores(targets.shape[1])
            return [scorer(classes, held, classes.predict(targets), **metadata)]
        if self.alpha_per_target or dimensions == 1:
            return [scorer(Values(), *pair, **metadata) for pair in zip(held.T, targets.T, strict=True)]
        return [scorer(Values(), held, targets, **metadata)]

    def _fold(self, problem: Problem, x: Any, y: Any, grid: Array, params: dict[str, Any]) -> Array:
        model = (RidgeClassifier if is_classifier(self) else Ridge)(fit_intercept=self.fit_intercept)
        if get_config()["enable_metadata_routing"]:
            model.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        search = GridSearchCV(model, {"alpha": grid}, cv=self.cv, scoring=self.scoring, refit=False)
        search.fit(x, y, **params, **({} if problem.weights is None else {"sample_weight": problem.weights}))
        return np.array(search.cv_results_["mean_test_score"])[:, None]

    def _refit(self, problem: Problem, alphas: Array) -> None:
        """Targets with one alpha share a fit."""
        targets = problem.targets.reshape(-1, problem.rows)
        alphas = np.broadcast_to(alphas, len(targets))
        fits = [
            self._solve(
                replace(problem, targets=flat(targets[alphas == alpha])), [2 * alpha / problem.total_weight]
            )[0]
            for alpha in np.unique(alphas)
        ]
        self._adopt(problem, fits)
        places = alphas.argsort(kind="stable").argsort()
        self.coef_, self.intercept_ = self.coef_[places], self.intercept_[places]


class RidgeCV(RidgeSearch, linear_model.RidgeCV):
    """scikit-learn's `RidgeCV`. On very large data, leave-one-out comes from a sketch or from five folds.

    With `alphas="auto"` it finds its own range. `gcv_mode` is accepted; the rest is as for `pastur.Ridge`.
    """

    _parameter_constraints = with_auto(linear_model.RidgeCV._parameter_constraints, "alphas")

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any) -> "RidgeCV":
        """Scores each alpha on held-out rows, and fits all rows at the best."""
        self._fit(*pose_ridge(self, X, y, sample_weight), params)
        return self


class RidgeClassifierCV(RidgeSearch, linear_model.RidgeClassifierCV):
    """scikit-learn's `RidgeClassifierCV`. The rest is as for `pastur.RidgeCV`."""

    _parameter_constraints = with_auto(linear_model.RidgeClassifierCV._parameter_constraints, "alphas")

    def fit(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any
    ) -> "RidgeClassifierCV":
        """Scores each alpha on held-out rows, and fits all rows at the best."""
        self._fit(*pose_signs(self, X, y, sample_weight), params)
        return self

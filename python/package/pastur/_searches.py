"""Estimators that choose their own penalty."""

import copy
import numbers
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import linear_model
from sklearn.metrics import check_scoring
from sklearn.model_selection import GridSearchCV, check_cv
from sklearn.utils._param_validation import StrOptions

from . import _native
from ._certified import Certified, penalty
from ._classifiers import LogisticRegression, check_penalty, pose_classes, with_every_class
from ._problem import Array, Problem, refuse
from ._regressors import Ridge, each_target, pose_ridge, shape_ridge

if TYPE_CHECKING:
    from ._native import Fit


def with_auto(constraints: dict[str, Any], name: str) -> dict[str, Any]:
    return constraints | {name: [*constraints[name], StrOptions({"auto"})]}


def choose(estimator: Any, problem: Problem, score: str) -> "Fit":
    """The fit at the best of a path that finds its own range."""
    if estimator.scoring not in (None, "warn", score):
        refuse(estimator, "scoring", f'"auto" goes by {score}')
    if not (estimator.cv is None or isinstance(estimator.cv, numbers.Integral)):
        refuse(estimator, "cv", '"auto" takes a number of folds, or None for leave-one-out')
    fit: Fit = estimator._solve(problem, [], estimator.cv)[0]
    if fit["lam"] in (fit["path"][0][0], fit["path"][-1][0]):
        warnings.warn("the best penalty is at an end of the path", stacklevel=3)
    return fit


def refuse_routing(parameters: dict[str, Any]) -> None:
    if parameters:
        raise TypeError(
            f"pastur routes no metadata, such as {', '.join(parameters)}; give cv the splits themselves"
        )


class LogisticRegressionCV(Certified, linear_model.LogisticRegressionCV):
    """scikit-learn's `LogisticRegressionCV`, with its grid, folds and scores.

    With `Cs="auto"` it finds its own range, and goes by the leave-one-out log loss, or by `cv` folds. That
    takes the time of a few fits. `scores_` then has one row for all folds, and there is no `coefs_paths_`.
    The rest is as for `pastur.LogisticRegression`.
    """

    _parameter_constraints = with_auto(linear_model.LogisticRegressionCV._parameter_constraints, "Cs")
    C_: Any
    l1_ratio_: Any
    scores_: Any

    def fit(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any
    ) -> "LogisticRegressionCV":
        """Scores each C on held-out rows, and fits all rows at the best."""
        refuse_routing(params)
        problem, x, labels = pose_classes(self, X, y, sample_weight, ("logistic", "multinomial"))
        check_penalty(self)
        if not self.refit:
            refuse(self, "refit", "a mean of the folds' fits has no certificate")
        if isinstance(self.Cs, str):
            fit = choose(self, problem, "neg_log_loss")
            lambdas, losses = np.array(fit["path"]).T
            self.Cs_, scores, paths = 1 / (lambdas * problem.total_weight), -losses[None], None
            steps = np.ones(scores.shape, np.int32)
        else:
            self.Cs_ = (
                np.logspace(-4, 4, self.Cs)
                if isinstance(self.Cs, numbers.Integral)
                else np.asarray(self.Cs, float)
            )
            if not (self.Cs_.ndim == 1 and len(self.Cs_) and np.all(self.Cs_ > 0)):
                raise ValueError("Cs must be a list of positive numbers")
            # By default five, unless no class has that many rows.
            count = int(np.bincount(problem.targets.clip(0).astype(int)).max().clip(2, 5))
            folds = check_cv(count if self.cv is None else self.cv, labels, classifier=True).split(x, labels)
            found = [self._fold(problem, x, labels, sample_weight, *fold) for fold in folds]
            scores, paths, steps = (np.array(part) for part in zip(*found, strict=True))
        best = float(self.Cs_[scores.sum(axis=0).argmax()])
        self._adopt(
            problem, [fit] if paths is None else self._solve(problem, [1 / (best * problem.total_weight)])
        )
        self._report(best, scores, paths, steps)
        return self

    def _fold(
        self, problem: Problem, x: Any, y: Any, given: Any, train: Any, test: Any
    ) -> tuple[list[float], list[Array], list[int]]:
        """For each C: the score, the weights with any intercept, and the steps."""
        rows = np.arange(problem.rows)
        weights = np.bincount(rows[train], minlength=len(rows)) * (
            1.0 if problem.weights is None else problem.weights
        )
        places = problem.targets.clip(0).astype(int)
        part = replace(problem, weights=with_every_class(self, places, weights))
        model, scorer = (
            LogisticRegression(),
            check_scoring(LogisticRegression(), None if self.scoring == "warn" else self.scoring),
        )
        model.classes_, model.n_features_in_ = self.classes_, problem.columns
        held = (
            {}
            if given is None
            else {"sample_weight": np.broadcast_to(np.asarray(given, float), len(rows))[test]}
        )
        scores, paths, steps, unseen = [], [], [], x[test]
        for fit in self._solve(part, [1 / (c * part.total_weight) for c in self.Cs_]):
            steps.append(int(model._adopt(part, [fit])[0]))
            scores.append(scorer(model, unseen, y[test], **held))
            paths.append(np.c_[model.coef_, model.intercept_] if self.fit_intercept else model.coef_)
        return scores, paths, steps

    def _report(self, best: float, scores: Array, paths: Array | None, steps: Any) -> None:
        """In either of scikit-learn's layouts."""
        ratios = getattr(self, "l1_ratios", None)
        has_ratios = ratios is not None and not isinstance(ratios, str)
        self.l1_ratios_ = np.array([0.0 if has_ratios else None])
        if not getattr(self, "use_legacy_attributes", False):
            self.C_, self.l1_ratio_, self.scores_, self.n_iter_ = best, 0.0, scores[:, None], steps[:, None]
            found: Any = None if paths is None else paths[:, None]
        else:
            keys = self.classes_[-len(self.coef_) :]
            tail = (lambda values: np.expand_dims(values, 2)) if has_ratios else copy.copy
            self.C_, self.l1_ratio_ = np.full(len(keys), best), np.repeat(self.l1_ratios_, len(keys))
            self.scores_, self.n_iter_ = {key: tail(scores) for key in keys}, tail(steps)[None]
            found = None if paths is None else {key: tail(paths[:, :, k]) for k, key in enumerate(keys)}
        self.coefs_paths_ = found
        if found is None:
            del self.coefs_paths_


class RidgeCV(Certified, linear_model.RidgeCV):
    """scikit-learn's `RidgeCV`. On large data, leave-one-out comes from a sketch or else from five folds.

    With `alphas="auto"` it finds its own range. `gcv_mode` is accepted; the rest is as for `pastur.Ridge`.
    """

    _parameter_constraints = with_auto(linear_model.RidgeCV._parameter_constraints, "alphas")
    alpha_: Any
    best_score_: Any

    def _tolerance(self) -> float:
        return 1e-12

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any) -> "RidgeCV":
        """Scores each alpha on held-out rows, and fits all rows at the best."""
        refuse_routing(params)
        problem, x, targets = pose_ridge(self, X, y, sample_weight)
        if self.store_cv_results:
            refuse(self, "store_cv_results", "it keeps no error for each row")
        if self.alpha_per_target and self.cv is not None:
            raise ValueError("cv!=None and alpha_per_target=True are incompatible")
        if problem.rows < 2:
            raise ValueError("holding out a row needs more than 1 sample")
        parts = each_target(problem) if self.alpha_per_target else [problem]
        fits, scores = zip(*(self._search(part, x, targets) for part in parts), strict=True)
        self._adopt(problem, list(fits))
        alphas = np.array([0.5 * fit["lam"] * problem.total_weight for fit in fits])
        if not isinstance(self.alphas, str):
            grid = np.ravel(self.alphas).astype(float)
            alphas = grid[np.abs(alphas[:, None] - grid).argmin(axis=1)]
        self.alpha_, self.best_score_ = (
            (alphas, np.array(scores)) if len(parts) > 1 else (float(alphas[0]), scores[0])
        )
        shape_ridge(self, x, targets)
        return self

    def _search(self, problem: Problem, x: Any, y: Any) -> tuple["Fit", float]:
        # scikit-learn's mean is over the rows and targets, whatever their weights.
        scale = -problem.total_weight / len(problem.targets)
        if isinstance(self.alphas, str):
            fit = choose(self, problem, "neg_mean_squared_error")
            return fit, scale * min(loss for _, loss in fit["path"])
        alphas = np.ravel(self.alphas).astype(float)
        if not (len(alphas) and np.all(alphas > 0 if self.cv is None else alphas >= 0)):
            raise ValueError("alphas must be positive numbers; with cv, 0 is allowed too")
        lambdas = [penalty(2 * alpha / problem.total_weight) for alpha in alphas]
        if self.cv is not None:
            grid = GridSearchCV(
                Ridge(fit_intercept=self.fit_intercept),
                {"alpha": alphas},
                cv=self.cv,
                scoring=self.scoring,
                refit=False,
            )
            scores = grid.fit(
                x, y, **({} if problem.weights is None else {"sample_weight": problem.weights})
            ).cv_results_["mean_test_score"]
        elif self.scoring in (None, "neg_mean_squared_error"):
            scores = scale * np.array(_native.hold_out(problem, lambdas))
        else:
            refuse(self, "scoring", "leave-one-out goes by the squared error; give cv for another score")
        best = int(np.argmax(np.nan_to_num(scores, nan=-np.inf)))
        return self._solve(problem, [lambdas[best]])[0], float(scores[best])

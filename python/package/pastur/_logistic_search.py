"""Logistic regression that chooses its own penalty."""

import copy
import inspect
import numbers
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import linear_model
from sklearn.metrics import get_scorer
from sklearn.model_selection import check_cv

from ._certified import Certified
from ._classifiers import LogisticRegression, check_intercept, l1_ratio, pose_classes, with_every_class
from ._problem import Array, Problem, on_rows, refuse
from ._searches import choose, of_rows, route, with_auto

if TYPE_CHECKING:
    from ._native import Fit


def scorer_for(scoring: Any, classes: Any) -> Any:
    """A fold may lack a class, so the metric is told of all. The second of two is the positive one."""
    scorer = get_scorer(scoring)
    names = inspect.signature(scorer._score_func).parameters if hasattr(scorer, "_score_func") else {}
    if "labels" in names:
        known = {"labels": classes} | (
            {"pos_label": classes[-1]} if "pos_label" in names and len(classes) == 2 else {}
        )
        scorer = copy.copy(scorer)
        scorer._kwargs = known | scorer._kwargs
    return scorer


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
        problem, x, labels = pose_classes(self, X, y, sample_weight, ("logistic", "multinomial"))
        for_splitter, for_scorer = route(self, sample_weight, params)
        check_intercept(self)
        parts = [replace(problem, l1_ratio=l1_ratio(self, given)) for given in self._ratios()]
        if isinstance(self.Cs, str):
            self._choose(parts)
            return self
        self.Cs_ = (
            np.logspace(-4, 4, self.Cs)
            if isinstance(self.Cs, numbers.Integral)
            else np.asarray(self.Cs, float)
        )
        if not (self.Cs_.ndim == 1 and len(self.Cs_) and np.all(self.Cs_ > 0)):
            raise ValueError("Cs must be a list of positive numbers")
        # By default five, unless no class has that many rows.
        count = int(np.bincount(problem.targets.clip(0).astype(int)).max().clip(2, 5))
        splitter = check_cv(count if self.cv is None else self.cv, labels, classifier=True)
        folds = list(splitter.split(x, labels, **for_splitter))
        # All fits come first, since the threads of BLAS spin for a while after each score.
        fitted = [[self._fit_fold(on_rows(part, train)) for part in parts] for train, _ in folds]
        found = [
            [
                self._score_fold(*own, x[test], labels[test], of_rows(for_scorer, len(labels), test))
                for own in fitted.pop(0)
            ]
            for _, test in folds
        ]
        # Each by fold, ratio and C.
        scores, paths, steps = (np.array([[own[k] for own in fold] for fold in found]) for k in range(3))
        totals = scores.sum(axis=0, keepdims=True) if self.refit else scores
        places, ratios = np.divmod(totals.swapaxes(1, 2).reshape(len(totals), -1).argmax(axis=1), len(parts))
        best, ratio = self.Cs_[places].mean(), np.mean([parts[k].l1_ratio for k in ratios])
        if self.refit:
            self._adopt(parts[ratios[0]], self._solve(parts[ratios[0]], [1 / (best * problem.total_weight)]))
        else:
            self._average(
                replace(problem, l1_ratio=float(ratio)), paths[np.arange(len(paths)), ratios, places], best
            )
        self._report(float(best), float(ratio), scores, paths, steps)
        return self

    def _ratios(self) -> list[Any]:
        given = self.l1_ratios
        if given is None or isinstance(given, str):
            return [None]
        if not (len(given) and all(isinstance(own, numbers.Real) and 0 <= float(own) <= 1 for own in given)):
            raise ValueError(
                f"l1_ratios must be an array-like of numbers between 0 and 1; got (l1_ratios={given!r})"
            )
        return list(given)

    def _choose(self, parts: list[Problem]) -> None:
        if len(parts) > 1 or not self.refit:
            refuse(self, "l1_ratios" if self.refit else "refit", '"auto" fits all rows, at one ratio')
        fit = choose(self, parts[0], "neg_log_loss")
        lambdas, losses = np.array(fit["path"]).T
        self.Cs_, scores = 1 / (lambdas * parts[0].total_weight), -losses[None, None]
        self._adopt(parts[0], [fit])
        self._report(
            float(self.Cs_[losses.argmin()]), parts[0].l1_ratio, scores, None, np.ones(scores.shape, np.int32)
        )

    def _fit_fold(self, part: Problem) -> tuple[Problem, list["Fit"]]:
        """The problem that was solved, and its fit at each C."""
        part = replace(part, weights=with_every_class(self, part.targets.clip(0).astype(int), part.weights))
        return part, self._solve(part, [1 / (c * part.total_weight) for c in self.Cs_])

    def _score_fold(
        self, part: Problem, fits: list["Fit"], x: Any, y: Any, metadata: dict[str, Any]
    ) -> tuple[list[float], list[Array], list[int]]:
        """For each C: the score on X and y, the weights with any intercept, and the steps."""
        scorer = None if self.scoring in (None, "warn") else scorer_for(self.scoring, self.classes_)
        model = LogisticRegression()
        model.classes_, model.n_features_in_ = self.classes_, part.columns
        scores, paths, steps = [], [], []
        for model.C, fit in zip(self.Cs_, fits, strict=True):
            steps.append(int(model._adopt(part, [fit])[0]))
            paths.append(np.c_[model.coef_, model.intercept_] if self.fit_intercept else model.coef_)
            if scorer is None:
                own = x @ model.coef_.T + model.intercept_
                guesses = self.classes_[own.argmax(axis=1) if part.classes else (own[:, 0] > 0).astype(int)]
                scores.append(float(np.average(guesses == y, weights=metadata.get("sample_weight"))))
            else:
                scores.append(scorer(model, x, y, **metadata))
        return scores, paths, steps

    def _average(self, problem: Problem, folds: Array, c: float) -> None:
        """The mean of the folds' best fits, which is no optimum and has no certificate."""
        mean = folds.mean(axis=0)
        self.coef_ = mean[:, : problem.columns]
        self.intercept_ = mean[:, -1] if self.fit_intercept else np.zeros(len(mean))
        self.objective_ = self.gap_bound_ = self.effective_dimension_ = np.nan
        self.lambda_, self._loss_name, self._has_net = (
            1 / (c * problem.total_weight),
            problem.loss,
            problem.l1_ratio > 0,
        )

    def _report(self, best: float, ratio: float, scores: Array, paths: Array | None, steps: Any) -> None:
        """In either of scikit-learn's layouts."""
        self.l1_ratios_ = np.array(self._ratios())
        has_ratios = self.l1_ratios_[0] is not None
        if not getattr(self, "use_legacy_attributes", True):
            self.C_, self.l1_ratio_, self.scores_, self.n_iter_ = best, ratio, scores, steps
            found: Any = paths
        else:

            def legacy(values: Any) -> Any:
                return values.swapaxes(1, 2).copy() if has_ratios else values[:, 0].copy()

            keys = self.classes_[-len(self.coef_) :]
            self.C_ = np.full(len(keys), best)
            self.l1_ratio_ = np.full(len(keys), ratio if has_ratios or not self.refit else None)
            self.scores_, self.n_iter_ = {key: legacy(scores) for key in keys}, legacy(steps)[None]
            found = None if paths is None else {key: legacy(paths[..., k, :]) for k, key in enumerate(keys)}
        self.coefs_paths_ = found
        if found is None:
            del self.coefs_paths_

"""The lasso and the elastic net for least squares."""

import numbers
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import linear_model
from sklearn.model_selection import check_cv
from sklearn.utils import check_scalar, column_or_1d

from ._certified import Certified
from ._problem import Array, Problem, on_rows
from ._ridge import pose_ridge, shape_ridge
from ._searches import choose, route, with_auto

if TYPE_CHECKING:
    from ._native import Fit


class Sparse(Certified):
    """scikit-learn halves the squared loss, so lambda is twice its alpha."""

    dual_gap_: Any
    n_iter_: Any

    def _finish(self, problem: Problem, fit: "Fit", x: Any, y: Any) -> None:
        steps, gaps = (
            self._adopt(problem, [fit]).tolist(),
            np.array([0.5 * own[3] for own in fit["outputs"]], x.dtype),
        )
        self.n_iter_, self.dual_gap_ = (steps, gaps) if len(steps) > 1 else (steps[0], gaps[0])
        shape_ridge(self, x, y)


class SparseFit(Sparse):
    alpha: float
    l1_ratio: float

    def fit(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, check_input: bool = True
    ) -> Any:
        """Minimises half the weighted mean squared error, plus alpha times the penalty."""
        problem, x, targets = pose_ridge(self, X, y, sample_weight)
        problem = replace(problem, l1_ratio=float(self.l1_ratio))
        start = self._warm_start(problem, len(problem.targets) // problem.rows)
        self._finish(problem, self._solve(problem, [2 * self.alpha], start=start)[0], x, targets)
        return self


class ElasticNet(SparseFit, linear_model.ElasticNet):
    """scikit-learn's `ElasticNet`.

    `precompute`, `selection` and `copy_X` are accepted, and change nothing. The rest is as for
    `pastur.LogisticRegression`.
    """


class Lasso(SparseFit, linear_model.Lasso):
    """scikit-learn's `Lasso`. The rest is as for `pastur.ElasticNet`."""


class SparseSearch(Sparse):
    alphas: Any
    cv: Any
    eps: float

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, **params: Any) -> Any:
        """Scores each alpha on held-out rows, and fits all rows at the best."""
        problem, x, targets = pose_ridge(self, X, y, sample_weight)
        if len(problem.targets) > problem.rows:
            raise ValueError(f"For multi-task outputs, use MultiTask{type(self).__name__}")
        targets, ratios = column_or_1d(targets, warn=True), np.ravel(getattr(self, "l1_ratio", 1.0))
        if not (len(ratios) and np.all((ratios >= 0) & (ratios <= 1))):
            raise ValueError("each l1_ratio must lie between 0 and 1")
        parts, for_splitter = (
            [replace(problem, l1_ratio=float(own)) for own in ratios],
            route(self, sample_weight, params)[0],
        )
        if isinstance(self.alphas, str):
            fits = [choose(self, part, "the squared error") for part in parts]
            best = int(np.argmin([min(loss for _, loss in fit["path"]) for fit in fits]))
            fit, (lambdas, losses) = fits[best], np.array(fits[best]["path"]).T
            self.alpha_, self.alphas_, self.mse_path_ = fit["lam"] / 2, lambdas / 2, losses[:, None]
        else:
            folds = list(check_cv(self.cv).split(x, targets, **for_splitter))
            grids = np.array([self._grid(part, x) for part in parts])
            errors = np.array(
                [self._errors(part, x, grid, folds) for part, grid in zip(parts, grids, strict=True)]
            )
            best, place = divmod(int(errors.mean(axis=1).argmin()), grids.shape[1])
            self.alpha_, self.mse_path_ = grids[best, place], np.squeeze(errors.swapaxes(1, 2))
            self.alphas_ = grids if isinstance(self.alphas, numbers.Integral) and len(grids) > 1 else grids[0]
            fit = self._solve(parts[best], [2 * self.alpha_])[0]
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = ratios[best]
        self._finish(parts[best], fit, x, targets)
        return self

    def _grid(self, problem: Problem, x: Any) -> Array:
        """The alphas that are given, or so many from the least that zeroes all weights. They fall."""
        if not isinstance(self.alphas, numbers.Integral):
            for index, alpha in enumerate(self.alphas):
                check_scalar(alpha, f"alphas[{index}]", numbers.Real, min_val=0.0)
            return np.sort(np.asarray(self.alphas, float))[::-1]
        if problem.l1_ratio == 0:
            raise ValueError("Automatic alpha grid generation is not supported for l1_ratio=0; give alphas")
        shares = (1 if problem.weights is None else problem.weights) / problem.total_weight
        slopes = shares * (problem.targets - problem.intercept * np.sum(shares * problem.targets))
        pulls = x.T @ slopes if sparse.issparse(x) else np.einsum("ij,i", x, slopes)
        top, least = (
            np.max(pulls if problem.positive else np.abs(pulls)) / problem.l1_ratio,
            np.finfo(float).resolution,
        )
        return (
            np.geomspace(top, top * self.eps, int(self.alphas))
            if top > least
            else np.full(int(self.alphas), least)
        )

    def _errors(self, problem: Problem, x: Any, alphas: Array, folds: list[Any]) -> list[Any]:
        """The mean squared error of each fold at each alpha."""
        paths = (
            self._solve(on_rows(problem, train), (2 * alphas).tolist(), is_fold=True) for train, _ in folds
        )
        errors = []
        # After a dense product the threads of BLAS spin for a while, which would slow the next fit.
        for fits, (_, test) in zip(paths if sparse.issparse(x) else list(paths), folds, strict=True):
            values = x[test] @ np.array([fit["weights"] for fit in fits]).T
            values += np.array([fit["intercepts"][0] for fit in fits]) - problem.targets[test, None]
            weights = None if problem.weights is None else problem.weights[test]
            errors.append(np.average(values**2, axis=0, weights=weights))
        return errors


class ElasticNetCV(SparseSearch, linear_model.ElasticNetCV):
    """scikit-learn's `ElasticNetCV`, with its grid and folds.

    With `alphas="auto"` it finds its own range, and goes by approximate leave-one-out, or by `cv` folds.
    `mse_path_` then has one column. The rest is as for `pastur.ElasticNet`.
    """

    _parameter_constraints = with_auto(linear_model.ElasticNetCV._parameter_constraints, "alphas")


class LassoCV(SparseSearch, linear_model.LassoCV):
    """scikit-learn's `LassoCV`. The rest is as for `pastur.ElasticNetCV`."""

    _parameter_constraints = with_auto(linear_model.LassoCV._parameter_constraints, "alphas")

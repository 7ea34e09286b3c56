"""Generalised linear models."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import linear_model

from ._certified import Certified
from ._problem import checked, pose, refuse

# A start whose means are off by e to this is worse than none.
FARTHEST_SCORE = 20


class Glm(Certified):
    alpha: float

    def _family(self) -> tuple[str, float | None]:
        """The name of its loss, and any parameter."""
        raise NotImplementedError

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Any:
        """Minimises half the weighted mean deviance, plus alpha/2 times the squared norm of `coef_`."""
        x, targets, weights = checked(self, X, y, sample_weight, y_numeric=True)
        loss, parameter = self._family()
        problem = replace(pose(self, x, targets, weights, loss), loss_parameter=parameter)
        start = self._warm_start(problem, 1)
        if start and loss != "squared":
            level = np.log(max(problem.targets.mean(), 1e-300)) if problem.intercept else 0
            start = start if np.abs(x @ start[0] + start[1] - level).max() <= FARTHEST_SCORE else None
        # The squared loss is not halved.
        lam = self.alpha * (2 if loss == "squared" else 1)
        self.n_iter_ = int(self._adopt(problem, self._solve(problem, [lam], start=start))[0])
        self._cast(x.dtype)
        self.coef_, self.intercept_ = self.coef_[0], self.intercept_[0]
        # `predict` and `score` need it.
        self._base_loss = self._get_loss()  # type: ignore[attr-defined]
        return self


class PoissonRegressor(Glm, linear_model.PoissonRegressor):
    """scikit-learn's `PoissonRegressor`. `solver` and the rest are as for `pastur.LogisticRegression`."""

    def _family(self) -> tuple[str, float | None]:
        return "poisson", None


class GammaRegressor(Glm, linear_model.GammaRegressor):
    """scikit-learn's `GammaRegressor`. `solver` and the rest are as for `pastur.LogisticRegression`."""

    def _family(self) -> tuple[str, float | None]:
        return "gamma", None


class TweedieRegressor(Glm, linear_model.TweedieRegressor):
    """scikit-learn's `TweedieRegressor`, where its loss is convex.

    That is for the power 0 with the identity link, and from 1 to 2 with the log link.
    """

    def _family(self) -> tuple[str, float | None]:
        if not (self.power == 0 or 1 <= self.power <= 2):
            refuse(self, "power", "the loss is convex only for 0, and from 1 to 2")
        if self.link == ("log" if self.power == 0 else "identity"):
            refuse(self, "link", "the power 0 has the identity link, and the others the log link")
        named = {0: "squared", 1: "poisson", 2: "gamma"}.get(self.power)
        return (named, None) if named else ("tweedie", float(self.power))

"""Standard errors for a fitted estimator, with the names of statsmodels' results."""

import copy
import zlib
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _native
from ._certified import Certified
from ._classifiers import pose_classes
from ._problem import Array, Problem, checked, flat, lend, pose
from ._ridge import pose_ridge

IS_EXACT = {"auto": None, "exact": True, "sketched": False}


class Inference:
    """How sure a fit is. Arrays have a row for each output where there are several.

    Attributes
    ----------
    params, bse, tvalues, pvalues : ndarray
        The intercept, if there is one, and the weights; their standard errors; z; and its two-sided p.
        Without a penalty a redundant column is held at 0, and has NaN for z and p.
    names : list of str
        Of those entries.
    accuracy : float or None
        The typical relative error of a standard error, where they are sketched.
    scale, deviance, aic, degrees_of_freedom : float
        As in the command's summary, where `scale` is the dispersion. NaN where there is none.
    """

    def __init__(self, estimator: Any, problem: Problem, wishes: dict[str, Any]) -> None:
        self._estimator, self._problem, self._wishes = estimator, problem, wishes
        self._checksum = checksum(problem)
        self._inferred = _native.infer(problem, wishes | {"influence": False})
        self._figures = figures = self._inferred.figures()
        self.params, self.bse, self.tvalues, self.pvalues = np.moveaxis(self._table(0.95)[..., :4], -1, 0)
        columns = getattr(estimator, "feature_names_in_", [f"x{k + 1}" for k in range(problem.columns)])
        self.names = ["const"] * problem.intercept + [str(name) for name in columns]
        self.accuracy, self.deviance = figures["accuracy"], figures["deviance"]
        self.scale = alone(np.array(figures["dispersions"], float))
        self.aic = np.nan if figures["aic"] is None else figures["aic"]
        self.degrees_of_freedom = figures["degrees_of_freedom"]

    def _table(self, level: float) -> Array:
        table = self._inferred.table(level).reshape(-1, self._problem.columns + 1, 6)
        return alone(table[:, 0 if self._problem.intercept else 1 :])

    def conf_int(self, alpha: float = 0.05) -> Array:
        """The ends of each interval, which misses with the chance `alpha`."""
        return self._table(1 - alpha)[..., 4:]

    def summary(self, alpha: float = 0.05) -> str:
        """The usual table, as text."""
        wishes, width = self._wishes, max(map(len, self.names))
        kind = "clustered" if wishes["clusters"] is not None else "robust" if wishes["is_robust"] else "model"
        way = "exact" if self.accuracy is None else f"sketched, typically within {self.accuracy:.1%}"
        lines = [f"{self._problem.loss} loss, lambda {wishes['lam']:.3g}, {kind} standard errors ({way})"]
        head = ["coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        tables = self._table(1 - alpha).reshape(-1, len(self.names), 6)
        for label, table in zip(
            getattr(self._estimator, "classes_", range(len(tables))), tables, strict=False
        ):
            lines += ["", f"for {label}"] if len(tables) > 1 else [""]
            lines.append(" " * width + "".join(f"{word:>12}" for word in head))
            for name, row in zip(self.names, table, strict=True):
                lines.append(name.ljust(width) + "".join(f"{value:>12.4g}" for value in row))
        return "\n".join(lines + self._figures["notes"])

    def _intervals(self, x: Any, alpha: float) -> Array:
        x = validate_data(
            self._estimator, x, reset=False, accept_sparse="csr", dtype=[np.float64, np.float32]
        )
        found = self._inferred.intervals(lend(x), 1 - alpha, self._problem.threads)
        return alone(found.reshape(x.shape[0], -1, 4).swapaxes(0, 1))

    def predict_interval(self, X: Any, alpha: float = 0.05) -> Array:
        """For each row, the ends of an interval for its mean or probability.

        That is the second class's of two, and else the predicted class's.
        """
        return self._intervals(X, alpha)[..., 2:]

    def score_errors(self, X: Any) -> Array:
        """The standard error of each row's score; of several classes, of the predicted one's log-odds."""
        return self._intervals(X, 0.05)[..., 1]

    @cached_property
    def _influences(self) -> Array:
        """These can cost more than the errors, so they wait until they are wanted."""
        if checksum(self._problem) != self._checksum:
            raise ValueError("X, y or sample_weight has changed since inference was called; call it again")
        outputs = len(self._figures["dispersions"])
        found = _native.infer(self._problem, self._wishes | {"influence": True}).influences()
        found, table = found.reshape(outputs, -1, 5), np.zeros((outputs, self._problem.rows, 4))
        table[:, :, 1:3] = np.nan
        table[:, found[0, :, 0].astype(np.intp)] = found[:, :, 1:]
        return alone(table)

    @property
    def leverages(self) -> Array:
        """How much of its own score each training row decides."""
        return self._influences[..., 0]

    @property
    def held_out_losses(self) -> Array:
        """Each training row's loss in the fit without it. NaN for a row without weight."""
        return self._influences[..., 2]

    @property
    def cooks_distances(self) -> Array:
        """How far each training row moves the fit."""
        return self._influences[..., 3]


def checksum(problem: Problem) -> list[int]:
    """Of the arrays, which may be the caller's own."""
    arrays = (problem.features.values, *(problem.features.compressed or ()), problem.targets, problem.weights)
    return [zlib.crc32(np.ascontiguousarray(one).data) for one in arrays if isinstance(one, np.ndarray)]


def alone(outputs: Array) -> Array:
    """Without the first axis, where there is one output."""
    only: Array = outputs[0]
    return only if len(outputs) == 1 else outputs


def pose_again(estimator: Any, x: Any, y: Any, sample_weight: Any) -> Problem:
    if hasattr(estimator, "classes_"):
        losses = ("squared-hinge",) * 2 if "hinge" in estimator._loss_name else ("logistic", "multinomial")
        return pose_classes(estimator, x, y, sample_weight, losses)[0]
    if estimator._loss_name == "squared":
        return pose_ridge(estimator, x, y, sample_weight)[0]
    problem = pose(estimator, *checked(estimator, x, y, sample_weight, y_numeric=True), estimator._loss_name)
    return replace(problem, loss_parameter=estimator._loss_parameter)


def is_unpenalized(estimator: Any) -> bool:
    """Also where a slight penalty has stood in for none."""
    asked = getattr(estimator, "alpha", 1 / getattr(estimator, "C", 1))
    return bool(estimator.lambda_ <= 1e-40 or not np.any(asked) or getattr(estimator, "penalty", "") is None)


def inference(
    estimator: Any,
    X: Any,
    y: ArrayLike,
    errors: str | None = None,
    cluster: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    method: str = "auto",
) -> Inference:
    """Standard errors for one of pastur's estimators, given the data and weights that it was fitted on.

    `errors` is "model" or "robust". The default is "model", or "robust" with `cluster`, which has a label for
    each row. `method` is "auto", "exact" or "sketched". The estimator is not changed.
    """
    if not isinstance(estimator, Certified):
        raise TypeError(f"inference needs one of pastur's estimators, not {type(estimator).__name__}")
    check_is_fitted(estimator)
    if estimator._has_net or (hasattr(estimator, "classes_") and estimator._loss_name == "squared"):
        raise ValueError(
            "inference has no errors for an L1 penalty, for positive=True or for a ridge classifier"
        )
    if errors not in (None, "model", "robust"):
        raise ValueError(f'errors must be "model" or "robust", not {errors!r}')
    if method not in IS_EXACT:
        raise ValueError(f'method must be "auto", "exact" or "sketched", not {method!r}')
    if len(np.unique(getattr(estimator, "alpha_", getattr(estimator, "alpha", 0)))) > 1:
        raise ValueError("inference needs one alpha for all targets; fit them one by one")
    own = copy.copy(estimator)
    problem, clusters = pose_again(own, X, y, sample_weight), None
    if cluster is not None:
        labels = np.asarray(cluster)
        if labels.ndim != 1 or np.any(labels != labels):
            raise ValueError("cluster needs one label for each row, and none that is missing")
        clusters = flat(np.unique(labels, return_inverse=True)[1], np.uint32)
    wishes = {
        "lam": 0.0 if is_unpenalized(estimator) else float(estimator.lambda_),
        "is_robust": errors == "robust" or (errors is None and cluster is not None),
        "clusters": clusters,
        "is_exact": IS_EXACT[method],
    }
    found = Inference(own, problem, wishes)
    # The fit is made again, and the estimator's certificate tells whether it is the same one.
    best, own_value = found._figures["objective"], getattr(estimator, "objective_", np.nan)
    slack = 1e-6 * best + 1e-20
    if own_value < best - slack or own_value > best + slack + getattr(estimator, "gap_bound_", np.inf):
        raise ValueError("the estimator was not fitted on this X, y and sample_weight")
    return found

"""Models from the command's file."""

import json
import warnings
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_array

from . import _native
from ._classifiers import LinearSVC, LogisticRegression
from ._glm import PoissonRegressor
from ._problem import Array, lend, threads
from ._ridge import Ridge

FILLER = "(pastur)"
ESTIMATORS = {
    "logistic": LogisticRegression,
    "multinomial": LogisticRegression,
    "poisson": PoissonRegressor,
    "squared": Ridge,
    "squared-hinge": LinearSVC,
}


def labels(classes: list[str]) -> NDArray[Any]:
    """Numbers and truth values where all are such, and else text."""
    if classes == ["False", "True"]:
        return np.array([False, True])
    for kind in (int, float):
        try:
            numbers = np.array([kind(label) for label in classes])
        except ValueError:
            continue
        if numbers.dtype != object and np.all(np.diff(numbers) > 0):
            return numbers
    return np.array(classes)


class StoredModel:
    """A model of the command that no estimator can express. It predicts as `pastur predict` does.

    Such a model has random features, text columns, dates, amounts, its own words for a missing cell,
    an offset, logistic classes each against the rest, or a loss that no estimator here has.
    X is an array, or for a model of a table a pandas or polars frame.
    """

    def __init__(self, text: str) -> None:
        model = json.loads(text)
        self._text, self._loss, self._lists = text, model["loss"], len(model["weights"])
        self._is_table = "table" in model["input"]
        if model["classes"]:
            self.classes_ = labels(model["classes"])

    def _answers(self, x: Any) -> list[Array]:
        if self._is_table and hasattr(x, "columns"):
            has_names = all(own["name"] for own in json.loads(self._text)["input"]["table"]["columns"])
            # A further column keeps the last rows from being empty, since those of a file are ignored.
            if hasattr(x, "write_csv"):
                rows = (x.with_row_index(FILLER) if has_names else x).write_csv()
            else:
                rows = (x.assign(**{FILLER: 0}) if has_names else x).to_csv(index=False)
        else:
            rows = lend(check_array(x, accept_sparse="csr", dtype=[np.float64, np.float32]))
        answers, notices = _native.predict(self._text, rows, threads())
        for notice in notices:
            warnings.warn(notice, stacklevel=3)
        if isinstance(rows, str) and len(answers[0]) != self._lists * len(x):
            raise ValueError("the frame ends in empty rows or totals, or repeats its header; take those out")
        return answers

    def decision_function(self, X: Any) -> Array:
        """The score of each row, or its scores."""
        scores = self._answers(X)[0]
        return scores if self._lists == 1 else scores.reshape(-1, self._lists)

    def predict(self, X: Any) -> NDArray[Any]:
        """The class or the value of each row."""
        if not hasattr(self, "classes_"):
            values = self._answers(X)[1]
            return values if self._lists == 1 else values.reshape(-1, self._lists)
        scores = self.decision_function(X)
        if np.isnan(scores).any():
            raise ValueError("a row has a missing cell, and this model gives it no class")
        return np.asarray(
            self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)]
        )

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class, for a logistic or multinomial model."""
        if self._loss not in ("logistic", "multinomial"):
            raise ValueError(f"the {self._loss} loss gives no probabilities")
        return self._answers(X)[1].reshape(-1, len(self.classes_))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the model file again."""
        _native.save_model(self._text, path)


def load(path: str | PathLike[str]) -> Any:
    """Reads a model file of the `pastur` command or of an estimator's `save`.

    Returns a fitted estimator, with any standardisation folded into `coef_`; or a `StoredModel` where
    none can express it. The file has `lambda_` and not the number of rows, so `C` or `alpha` stays at its
    default.
    """
    text = _native.load_model(path)
    model = json.loads(text)
    table = model["input"].get("table", {})
    loss, classes, columns = model["loss"], model["classes"], table.get("columns", [])
    weights, intercepts, lam = (
        np.array(model["weights"], float),
        np.array(model["intercepts"], float),
        model["lambda"],
    )
    is_several = len(weights) > 1 and loss in ("logistic", "poisson")
    is_encoded = any(column.keys() & {"categories", "time", "amount"} for column in columns)
    is_plain = not (model["rbf"] or model.get("offset") or is_several or is_encoded or "na" in table)
    if not (is_plain and loss in ESTIMATORS):
        return StoredModel(text)
    if model["scaling"]:
        weights /= model["scaling"]["scales"]
        intercepts -= weights @ model["scaling"]["centres"]
    if "indices" in model:
        listed, weights = (
            weights,
            np.zeros((len(weights), len(columns) or model["input"]["indexed"]["features"])),
        )
        weights[:, model["indices"]] = listed
    if loss == "multinomial" and len(classes) == 2:
        weights, intercepts, loss, lam = np.diff(weights, axis=0), np.diff(intercepts), "logistic", lam / 2

    estimator: Any = ESTIMATORS[loss]()
    estimator.coef_, estimator.intercept_, estimator.n_features_in_ = weights, intercepts, weights.shape[1]
    estimator.lambda_, estimator._loss_name = lam, loss
    if classes:
        estimator.classes_ = labels(classes)
    elif len(weights) == 1:
        estimator.coef_, estimator.intercept_ = weights[0], float(intercepts[0])
    if loss == "poisson":
        estimator.alpha, estimator._base_loss = lam, estimator._get_loss()
    if columns and all(column["name"] for column in columns):
        estimator.feature_names_in_ = np.array([column["name"] for column in columns], object)
    return estimator

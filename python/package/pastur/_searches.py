"""What the estimators that choose their own penalty share."""

import importlib
import numbers
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn import get_config
from sklearn.utils._param_validation import StrOptions
from sklearn.utils.metadata_routing import process_routing

from ._problem import Problem, refuse

if TYPE_CHECKING:
    from ._native import Fit


def __getattr__(name: str) -> Any:
    """A pickle may look for these classes here."""
    if name not in ("LogisticRegressionCV", "RidgeCV"):
        raise AttributeError(name)
    return getattr(importlib.import_module("pastur"), name)


def with_auto(constraints: dict[str, Any], name: str) -> dict[str, Any]:
    return constraints | {name: [*constraints[name], StrOptions({"auto"})]}


def choose(estimator: Any, problem: Problem, score: str) -> "Fit":
    """The fit at the best of a path that finds its own range."""
    if getattr(estimator, "scoring", None) not in (None, "warn", score):
        refuse(estimator, "scoring", f'"auto" goes by {score}')
    if not (estimator.cv is None or isinstance(estimator.cv, numbers.Integral)):
        refuse(estimator, "cv", '"auto" takes a number of folds, or None for leave-one-out')
    fit: Fit = estimator._solve(problem, [], estimator.cv)[0]
    if fit["lam"] in (fit["path"][0][0], fit["path"][-1][0]):
        warnings.warn("the best penalty is at an end of the path", stacklevel=3)
    return fit


def route(
    estimator: Any, sample_weight: Any, params: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The metadata for the splitter and for the scorer."""
    given = params | ({} if sample_weight is None else {"sample_weight": sample_weight})
    if get_config()["enable_metadata_routing"]:
        routed = process_routing(estimator, "fit", **given)
        return dict(routed.get("splitter", {}).get("split", {})), dict(
            routed.get("scorer", {}).get("score", {})
        )
    if params:
        raise ValueError(
            f"Passing {', '.join(params)} to fit is only supported if enable_metadata_routing=True"
        )
    return {}, given


def of_rows(metadata: dict[str, Any], rows: int, test: Any) -> dict[str, Any]:
    """Each entry that has a value for every row, cut down to some."""
    if isinstance(metadata.get("sample_weight"), numbers.Number):
        metadata = metadata | {"sample_weight": np.full(rows, metadata["sample_weight"])}
    arrays = {key: np.asarray(own) for key, own in metadata.items()}
    return metadata | {key: own[test] for key, own in arrays.items() if own.shape[:1] == (rows,)}

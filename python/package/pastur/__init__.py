"""Fast linear models, each with a certificate of its accuracy.

The estimators stand in for scikit-learn's of the same names. `inference` gives their standard errors,
`path` fits sparse models, and `minimize` takes any convex function.
"""

from importlib.metadata import version

from ._classifiers import LinearSVC, LogisticRegression
from ._inference import Inference, inference
from ._law import MarchenkoPastur, effective_dimension
from ._loading import StoredModel, load
from ._minimize import minimize
from ._path import Path, path
from ._regressors import PoissonRegressor, Ridge
from ._searches import LogisticRegressionCV, RidgeCV

__version__ = version("pastur")
__all__ = [
    "Inference",
    "LinearSVC",
    "LogisticRegression",
    "LogisticRegressionCV",
    "MarchenkoPastur",
    "Path",
    "PoissonRegressor",
    "Ridge",
    "RidgeCV",
    "StoredModel",
    "effective_dimension",
    "inference",
    "load",
    "minimize",
    "path",
]

"""Every public name."""

from ._classifiers import LinearSVC, LogisticRegression
from ._frames import Fit, fit
from ._glm import GammaRegressor, PoissonRegressor, TweedieRegressor
from ._inference import Inference, inference
from ._lasso import ElasticNet, ElasticNetCV, Lasso, LassoCV
from ._law import MarchenkoPastur, effective_dimension
from ._loading import StoredModel, load
from ._logistic_search import LogisticRegressionCV
from ._minimize import minimize
from ._path import Path, path
from ._ridge import Ridge, RidgeClassifier
from ._ridge_search import RidgeClassifierCV, RidgeCV

__all__ = [
    "ElasticNet",
    "ElasticNetCV",
    "Fit",
    "GammaRegressor",
    "Inference",
    "Lasso",
    "LassoCV",
    "LinearSVC",
    "LogisticRegression",
    "LogisticRegressionCV",
    "MarchenkoPastur",
    "Path",
    "PoissonRegressor",
    "Ridge",
    "RidgeCV",
    "RidgeClassifier",
    "RidgeClassifierCV",
    "StoredModel",
    "TweedieRegressor",
    "effective_dimension",
    "fit",
    "inference",
    "load",
    "minimize",
    "path",
]

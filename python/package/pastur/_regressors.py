"""The old home of these classes, where a pickle looks for them."""

from ._glm import PoissonRegressor
from ._ridge import Ridge

__all__ = ["PoissonRegressor", "Ridge"]

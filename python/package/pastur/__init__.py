"""Fast linear models, each with a certificate of its accuracy.

The estimators stand in for scikit-learn's of the same names. `fit` takes a data frame as it is, `inference`
gives standard errors, `path` fits sparse models, and `minimize` takes any convex function.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        """Imports on first use, so that the command starts without scikit-learn."""
        from importlib import import_module

        if name == "__version__":
            return import_module("importlib.metadata").version("pastur")
        if name == "__all__" or not name.startswith("_"):
            api = import_module("._api", __name__)
            globals().update({key: getattr(api, key) for key in [*api.__all__, "__all__"]})
        if name not in globals():
            raise AttributeError(f"module 'pastur' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), "__version__", *globals()})

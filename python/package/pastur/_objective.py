"""A user's callbacks, as the native side calls them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._problem import Array


@dataclass
class Objective:
    fun: Callable[..., Any]
    # `None` where `fun` returns the gradient too.
    jac: Callable[..., Any] | None
    hessp: Callable[..., Any]
    args: tuple[Any, ...]
    dim: int
    calls: tuple[int, int, int] = (0, 0, 0)
    # There, the last point and what `fun` returned for it.
    last: tuple[bytes, Any] = (b"", None)

    def value(self, x: Array) -> float:
        if self.jac is not None:
            self._count(0)
        return float(np.asarray(self._both(x)[0] if self.jac is None else self.fun(x, *self.args)).item())

    def gradient(self, x: Array, _: Array) -> Array:
        self._count(1)
        return self._vector("jac", self._both(x)[1] if self.jac is None else self.jac(x, *self.args))

    def _both(self, x: Array) -> Any:
        point, last = x.tobytes(), self.last
        if last[0] != point:
            self._count(0)
            value, gradient = self.fun(x, *self.args)
            self.last = last = (point, (value, np.array(gradient)))
        return last[1]

    def product(self, x: Array, vector: Array) -> Array:
        self._count(2)
        return self._vector("hessp", self.hessp(x, vector, *self.args))

    def _count(self, kind: int) -> None:
        values, gradients, products = self.calls
        self.calls = (values + (kind == 0), gradients + (kind == 1), products + (kind == 2))

    def _vector(self, name: str, values: Any) -> Array:
        vector = np.require(values, np.float64, ["C", "A", "E"]).reshape(-1)
        if len(vector) != self.dim:
            raise ValueError(f"{name} returned {len(vector)} numbers, where x has {self.dim}")
        return vector

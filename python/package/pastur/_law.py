"""The effective dimension, and the law of a sketch's eigenvalues."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from . import _native
from ._objective import Objective
from ._problem import Array, flat

# An operator with no more columns is formed: its sketches would take as many products.
SMALL = 500


def eigenvalues(h: ArrayLike) -> Array:
    """Those of a symmetric matrix, or the list itself."""
    h = np.asarray(h, float)
    if h.ndim == 1:
        return flat(h)
    if (
        h.ndim != 2
        or h.shape != h.T.shape
        or not h.size
        or not np.all(np.abs(h - h.T) <= 1e-6 * np.abs(h).max())
    ):
        raise ValueError("H must be a finite symmetric matrix, or the list of its eigenvalues")
    values = np.linalg.eigvalsh(h)
    # What is zero but for rounding may be slightly negative.
    return flat(np.where(np.abs(values) <= 1e-15 * len(h) * np.abs(values).max(), 0, values))


def effective_dimension(H: Any, lam: float, seed: int = 0) -> float:
    """tr H(H + lam I)^-1 for a positive semi-definite H.

    It is exact for an array, or for a list of eigenvalues. For a large `LinearOperator` or sparse matrix
    it is estimated from sketches, without forming H.
    """
    if not (isinstance(H, LinearOperator) or sparse.issparse(H)):
        return _native.effective_dimension(eigenvalues(H), lam)
    h = aslinearoperator(H)
    if h.shape[0] != h.shape[1]:
        raise ValueError("H must be square")
    if h.shape[0] <= SMALL:
        return effective_dimension(h @ np.eye(h.shape[0]), lam)
    quadratic = Objective(lambda x: x @ (h @ x) / 2, h.matvec, lambda _, v: h.matvec(v), (), h.shape[0])
    return _native.sketched_dimension(quadratic, h.shape[0], lam, seed)


class MarchenkoPastur:
    """The law of the eigenvalues of S H S', for a sketch S of m rows whose entries have the variance 1/m.

    H is a positive semi-definite matrix, or the list of its eigenvalues. `atom` is the mass at zero, and
    `intervals` are those on which the density is positive. The methods have the names of `scipy.stats`.
    """

    def __init__(self, H: ArrayLike, m: int) -> None:
        if operator.index(m) < 1:
            raise ValueError("m must be positive")
        self.eigenvalues, self.m = eigenvalues(H).copy(), int(m)
        self.atom, self.intervals = _native.law_support(self.eigenvalues, self.m)

    def _at(self, function: str, x: ArrayLike) -> Any:
        return np.reshape(_native.law_at(self.eigenvalues, self.m, function, flat(x).tolist()), np.shape(x))[
            ()
        ]

    def pdf(self, x: ArrayLike) -> Any:
        """The density, without the atom."""
        return self._at("density", np.clip(np.asarray(x, float), -1, 2 * self.support()[1] + 1))

    def cdf(self, x: ArrayLike) -> Any:
        """The mass up to x, with the atom."""
        return self._at("distribution", np.clip(np.asarray(x, float), -1, 2 * self.support()[1] + 1))

    def sf(self, x: ArrayLike) -> Any:
        """The mass above x."""
        return 1 - self.cdf(x)

    def ppf(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`."""
        low, high = self.support()

        def quantile(share: float) -> float:
            if not 0 <= share <= 1:
                return np.nan
            if share <= self.cdf(low) or share >= self.cdf(high):
                return low if share <= self.cdf(low) else high
            return float(optimize.brentq(lambda x: self.cdf(x) - share, low, high, xtol=1e-14 * high))

        return np.vectorize(quantile, otypes=[float])(q)[()]

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Independent draws."""
        return self.ppf(np.random.default_rng(random_state).random(size))

    def support(self) -> tuple[float, float]:
        """The least and the largest value."""
        return (0.0 if self.atom > 0 else self.intervals[0][0]), (
            self.intervals[-1][1] if self.intervals else 0.0
        )

    def mean(self) -> float:
        """tr H/m."""
        return float(self.eigenvalues.sum() / self.m)

    def var(self) -> float:
        """tr H^2/m."""
        return float((self.eigenvalues**2).sum() / self.m)

    def std(self) -> float:
        """The root of `var`."""
        return float(np.sqrt(self.var()))

    def stieltjes(self, z: ArrayLike) -> Any:
        """The mean of 1/(x - z), for z < 0."""
        return self._at("stieltjes", z)

    def debiased_shift(self, lam: ArrayLike) -> Any:
        """lam (1 - d_H/m): the shift at which a worker's estimate is unbiased. It needs m > d_H."""
        return self._at("debiased_shift", lam)

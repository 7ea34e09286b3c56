from collections.abc import Callable
from os import PathLike
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

class NoOptimum(ValueError): ...

class Fit(TypedDict):
    lam: float
    weights: _Array
    intercepts: list[float]
    outputs: list[tuple[str, int, float, float]]
    effective_dimension: float | None
    path: list[tuple[float, float]]

class Figures(TypedDict):
    objective: float
    accuracy: float | None
    degrees_of_freedom: float
    dispersions: list[float | None]
    deviance: float
    aic: float | None
    notes: list[str]

class Inferred:
    def figures(self) -> Figures: ...
    def table(self, level: float) -> _Array: ...
    def influences(self) -> _Array: ...
    def intervals(self, features: Any, level: float, threads: int) -> _Array: ...

def infer(problem: object, wishes: dict[str, Any]) -> Inferred: ...

class Point(TypedDict):
    lam: float
    outputs: list[tuple[str, float, float]]
    intercepts: list[float]
    places: list[int]
    weights: list[float]

def path(
    problem: object,
    penalty: tuple[float, list[float], list[list[float]]],
    lambdas: list[float] | None,
    down: tuple[int, float],
    limits: tuple[float, int],
) -> list[Point]: ...
def fit(
    problem: object,
    lambdas: list[float],
    folds: int | None,
    limits: tuple[float, int],
    start: tuple[_Array, list[float]] | None,
) -> list[Fit]: ...
def needs_sorting(starts: NDArray[np.uintp], indices: NDArray[np.uint32]) -> bool: ...
def hold_out(problem: object, lambdas: list[float]) -> _Array: ...
def minimize(
    objective: object,
    start: list[float],
    settings: dict[str, Any],
    rounds: Callable[[bytes, int, Callable[[], bool]], list[bytes]] | None,
) -> dict[str, Any]: ...
def answer(objective: object, dim: int, round: bytes, index: int) -> bytes: ...
def effective_dimension(eigenvalues: _Array, lam: float) -> float: ...
def sketched_dimension(objective: object, dim: int, lam: float, seed: int) -> float: ...
def law_at(eigenvalues: _Array, size: int, function: str, points: list[float]) -> list[float]: ...
def law_support(eigenvalues: _Array, size: int) -> tuple[float, list[tuple[float, float]]]: ...
def load_model(path: str | PathLike[str]) -> str: ...
def save_model(json: str, path: str | PathLike[str]) -> None: ...
def predict(json: str, rows: Any, threads: int) -> tuple[list[_Array], list[str]]: ...
def run_command(arguments: list[str]) -> int: ...

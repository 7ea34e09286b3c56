"""The command's fit, on a data frame."""

import html
import json
import warnings
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sklearn.exceptions import ConvergenceWarning

from . import _command, _native
from ._loading import StoredModel

NOT_CONVERGED = 3
# The entries of the summary that a notebook shows, and the weights for each output.
SHOWN = [
    "status",
    "rows",
    "features",
    "target",
    "loss",
    "lambda",
    "objective",
    "gap_bound",
    "accuracy",
    "rmse",
]
WEIGHTS = 10


@dataclass(frozen=True)
class Fit:
    """What `pastur.fit` returns.

    Attributes
    ----------
    model : StoredModel
        It predicts for frames, and `save` writes the command's file.
    summary : dict
        That of `pastur fit --json`.
    weights : list of dict
        The `outputs` of `pastur inspect --json`. Empty for random features.
    plots : dict
        SVG text: "fit" is that of `pastur fit --plot`, and "weights" that of `pastur inspect --plot`.
    notes : list of str
        What was guessed about the table.
    """

    model: StoredModel
    summary: dict[str, Any]
    weights: list[dict[str, Any]] = field(repr=False)
    plots: dict[str, str] = field(repr=False)
    notes: list[str]

    def _repr_html_(self) -> str:
        rows = [(key, self.summary[key]) for key in SHOWN if self.summary.get(key) is not None]
        for output in self.weights:
            for own in output["weights"][:WEIGHTS]:
                name = own["column"] + ("" if own["category"] is None else f" = {own['category']}")
                rows.append((f"{output['output']}: {name}", own["weight"]))
        cells = [
            [html.escape(f"{own:.6g}" if isinstance(own, float) else str(own)) for own in row] for row in rows
        ]
        return (
            "<table>"
            + "".join(f"<tr><th>{key}</th><td>{value}</td></tr>" for key, value in cells)
            + "</table>"
        )


def fit(frame: Any, target: str | list[str] | None = None, **options: Any) -> Fit:
    """Fits a pandas or polars frame as `pastur fit` fits a table, with its rules for text, dates and gaps.

    The options are the command's, with `_` for `-` and `lam` for `--lambda`: `standardize=True`,
    `lam="auto"`, `drop=["name", "id"]`. The index of a pandas frame is not used. In a notebook or on a
    terminal, a fit that takes over a second shows its progress; `progress` overrules that.
    """
    with TemporaryDirectory(prefix="pastur-") as folder:
        data, saved = Path(folder, "frame"), Path(folder, "model")
        if hasattr(frame, "write_parquet"):
            frame.write_parquet(data, compression="uncompressed")
        elif not hasattr(frame, "to_parquet"):
            raise TypeError(f"fit needs a pandas or polars frame, not {type(frame).__name__}")
        elif find_spec("pyarrow"):
            frame.rename(columns=str).to_parquet(data, index=False, compression=None)
        else:
            frame.to_csv(data, index=False)
            options = {"header": True, "delimiter": ",", **options}
        is_shown = options.pop("progress", _command.is_watched() and not options.get("quiet"))
        given = _command.flags({"target": target, **options})
        done = _command.run(
            folder, ["fit", "frame", "--json", "-o", "model", "--plot", "fit.svg", *given], is_shown
        )
        lines = done.stderr.splitlines()
        if done.returncode not in (0, NOT_CONVERGED):
            causes = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
            raise ValueError(causes[0] if causes else f"the fit ended with the status {done.returncode}")
        for line in lines:
            if line.startswith("warning: "):
                kind = ConvergenceWarning if "not converged" in line else UserWarning
                warnings.warn(line.removeprefix("warning: "), kind, stacklevel=2)
        listed = _command.run(folder, ["inspect", "model", "--json", "--plot", "weights.svg"])
        return Fit(
            StoredModel(_native.load_model(saved)),
            json.loads(done.stdout),
            json.loads(listed.stdout)["outputs"] if listed.returncode == 0 else [],
            {own.stem: own.read_text("utf-8") for own in Path(folder).glob("*.svg")},
            [line.removeprefix("note: ") for line in lines if line.startswith("note: ")],
        )
